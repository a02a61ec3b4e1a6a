"""The signals on which the program clears up and ends."""

from __future__ import annotations

import signal

NAMES = "SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"  # no system has all four


def interruptions() -> list[signal.Signals]:
    """Those that this system has, but for any that the process was told to ignore, as by `nohup`."""
    return [each for each in signal.Signals if each.name in NAMES and signal.getsignal(each) is not signal.SIG_IGN]
