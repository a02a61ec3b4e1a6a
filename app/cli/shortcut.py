"""`quatdeblur shortcut`."""

from __future__ import annotations

from argparse import Namespace

from ..messages import plain
from ..shortcuts import this_desktop


def run(options: Namespace) -> int:
    desktop = this_desktop()
    if not options.remove:
        desktop.add()
        print(plain(f"Added {desktop.path}."))
    elif desktop.remove():
        print(plain(f"Removed {desktop.path}."))
    else:
        print("There is no shortcut to remove.")
    return 0
