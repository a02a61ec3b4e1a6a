"""The signals on which the program clears up and ends."""

from __future__ import annotations

import signal

NAMES = "SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"  # no system has all four


def interruptions() -> list[signal.Signals]:
    """The signals to end on: those that this system has, but for any that the process ignores, as under `nohup`."""
    return [each for each in signal.Signals if each.name in NAMES and signal.getsignal(each) is not signal.SIG_IGN]
