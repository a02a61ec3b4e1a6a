"""Keeps BLAS on one thread where its threads would cost more than they give."""

from __future__ import annotations

import ctypes
import os
import sys
import threading
from contextlib import suppress
from functools import cache
from typing import Any

import scipy.linalg  # noqa: F401  (it loads the last BLAS that we use)

ACCELERATE = "/System/Library/Frameworks/Accelerate.framework/Accelerate"


class Accelerate:
    """Apple's BLAS, which threadpoolctl does not know. From macOS 15, each thread can choose one thread or all."""

    internal_api, SINGLE = "accelerate", 1

    def __init__(self, framework: Any) -> None:
        self._get, self._set = framework.BLASGetThreading, framework.BLASSetThreading

    def get_num_threads(self) -> int:
        return 1 if self._get() == self.SINGLE else os.cpu_count() or 1

    def set_num_threads(self, count: int) -> None:
        self._set(self.SINGLE if count == 1 else 0)


@cache
def blas_libraries() -> list[Any]:
    """The BLAS libraries that are loaded.

    The search takes longer than a small solve, so it is done as the loops load, before any is timed.
    """
    from threadpoolctl import ThreadpoolController

    found: list[Any] = list(ThreadpoolController().select(user_api="blas").lib_controllers)
    if sys.platform == "darwin":
        with suppress(OSError, AttributeError):
            found.append(Accelerate(ctypes.CDLL(ACCELERATE)))
    return found


def _limits_each_thread(library: Any) -> bool:
    """Whether a limit holds only for the thread that sets it, and not for the process."""
    return library.internal_api in ("mkl", "accelerate") or getattr(library, "threading_layer", None) == "openmp"


def _limit(library: Any, count: int) -> None:
    library.set_num_threads(count)
    # Recent threadpoolctl ignores all other threads for as long as the one that set OpenBLAS's limit lives,
    # unless that thread lets go.
    if let_go := getattr(library, "clear_controlling_thread", None):
        let_go()


def blas_threads() -> int:
    """How many threads BLAS may use now."""
    return min((library.get_num_threads() or 1 for library in blas_libraries()), default=1)


class _SerialBlas:
    """A context that any number of threads may be in. The last to leave restores the thread counts."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._depths: dict[int, int] = {}
        self._counts: list[int] = []

    def __enter__(self) -> None:
        with self._lock:
            thread = threading.get_ident()
            if not self._depths:
                self._counts = [library.get_num_threads() or 1 for library in blas_libraries()]
            if thread not in self._depths:
                for library in blas_libraries():
                    _limit(library, 1)
            self._depths[thread] = self._depths.get(thread, 0) + 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            thread = threading.get_ident()
            self._depths[thread] -= 1
            if self._depths[thread]:
                return
            del self._depths[thread]
            for library, count in zip(blas_libraries(), self._counts, strict=True):
                if not self._depths or _limits_each_thread(library):
                    _limit(library, count)


serial_blas = _SerialBlas()
