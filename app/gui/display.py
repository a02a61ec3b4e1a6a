"""Qt aborts where it cannot reach the display. This says why in one sentence, and ends as a failure does."""

from __future__ import annotations

import ctypes
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from PySide6.QtCore import QtMsgType, qInstallMessageHandler

CURSOR = "libxcb-cursor.so.0"


def _cause(warnings: list[str]) -> str:
    if any("could not connect to display" in warning for warning in warnings):
        return f"no display answers at {os.environ.get('DISPLAY')!r}"
    if any("xcb-cursor" in warning for warning in warnings):
        try:
            ctypes.CDLL(CURSOR)
        except OSError:
            return "a library is missing; install libxcb-cursor0 on Debian or Ubuntu, or else xcb-util-cursor"
    return " ".join(warnings[-1].splitlines()[0].split()).rstrip(".") if warnings else "Qt cannot start"


@contextmanager
def failing_plainly() -> Iterator[None]:
    warnings: list[str] = []

    def handle(kind: QtMsgType, _context: object, message: str) -> None:
        if kind == QtMsgType.QtFatalMsg:
            print(f"quatdeblur: The window cannot open: {_cause(warnings)}.", file=sys.stderr, flush=True)
            os._exit(1)
        warnings.append(message)

    qInstallMessageHandler(handle)
    try:
        yield
    finally:
        qInstallMessageHandler(None)  # pyright: ignore[reportArgumentType]
