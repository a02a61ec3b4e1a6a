"""A thread for a user's code, which can be given up, and after which the process is put back as it was."""

from __future__ import annotations

import ctypes
import os
import queue
import sys
import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from time import monotonic
from typing import Any, TypeVar

from ..runtime.progress import Cancel, Cancelled

T = TypeVar("T")
POLL, GRACE = 0.05, 0.5  # seconds: between two looks at `cancel`, and for code that is given up to end by itself


class _GivenUp(BaseException):
    """Ends code that has been given up. No `except Exception` catches it."""


class _Suspension(BaseException):
    """Suspends code that has caught `_GivenUp`. Python makes the instance on that code's thread, which never ends."""

    def __init__(self) -> None:
        threading.Event().wait()


class Overdue(Exception):
    def __init__(self, frames: traceback.StackSummary) -> None:
        self.frames = frames
        """Where the code was when its time ran out."""


class GuestThread:
    """Runs calls one after another. It is a daemon, since code that waits inside a library cannot be stopped."""

    def __init__(self, cancel: Cancel) -> None:
        self._cancel, self._is_working = cancel, False
        self.clean_up: Callable[[], object] = lambda: None
        """The thread's last call."""
        self._folder, self._streams = os.getcwd(), (sys.stdout, sys.stderr)
        self._calls: queue.SimpleQueue[Callable[[], Any] | None] = queue.SimpleQueue()
        self._answers: queue.SimpleQueue[tuple[Any, BaseException | None]] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._serve, name="own-solver", daemon=True)
        self._thread.start()

    def _serve(self) -> None:
        with suppress(BaseException):
            while work := self._calls.get():
                try:
                    self._answers.put((work(), None))
                except BaseException as error:
                    self._answers.put((None, error))
            self.clean_up()

    def call(self, work: Callable[[], T], patience: float) -> T:
        """The result of `work`, or its error. It raises `Overdue` after `patience` seconds, and `Cancelled`."""
        deadline, self._is_working = monotonic() + patience, True
        self._calls.put(work)
        while not self._cancel():
            with suppress(queue.Empty):
                answer, error = self._answers.get(timeout=POLL)
                self._is_working = False
                if error:
                    raise error
                return answer
            if monotonic() > deadline:
                frame = sys._current_frames().get(self._thread.ident or 0)
                raise Overdue(traceback.extract_stack(frame) if frame else traceback.StackSummary())
        raise Cancelled

    def _interrupt(self, error: type[BaseException]) -> None:
        ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(self._thread.ident or 0), ctypes.py_object(error))

    @property
    def has_changed_folder(self) -> bool:
        return not os.path.samefile(os.curdir, self._folder)

    def close(self) -> None:
        """End the thread, and put back the working folder and the standard streams."""
        if self._is_working:
            self._interrupt(_GivenUp)
        self._calls.put(None)
        self._thread.join(GRACE)
        if self._thread.is_alive():
            self._interrupt(_Suspension)
            self._thread.join(POLL)
        sys.stdout, sys.stderr = self._streams
        if self.has_changed_folder:
            os.chdir(self._folder)
