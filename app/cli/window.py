"""`quatdeblur` without a command: the window, or its first comparison where there is no display."""

from __future__ import annotations

import itertools
import os
import sys
from argparse import Namespace

from ...imaging.blurs.specs import parse_blur
from . import compare
from .arguments import WrongCall, parse, wrong_call
from .inputs import expanded
from .terminal import tell

FOLDER = "quatdeblur-comparison"


def _has_display() -> bool:
    return sys.platform in ("win32", "darwin") or any(
        map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"))
    )


def run(options: Namespace) -> int:
    with wrong_call():
        blur = parse_blur(options.blur) if options.blur else None
    if _has_display():
        try:
            from ..gui.application import show_window
        except ImportError as error:
            raise OSError(
                f"Qt cannot start ({error}); on Debian or Ubuntu, install libegl1, libgl1 and libxcb-cursor0."
            ) from error
        return show_window([path for given in options.inputs for path in expanded(given)], blur)
    if options.inputs:
        raise OSError("There is no display for the window; use quatdeblur restore to deblur a photo here.")
    if blur and blur.is_automatic:
        raise WrongCall("The auto blur needs a photo.")
    tell("There is no display, so the comparison runs here instead of in the window.")
    names = (FOLDER + f"-{number}" * (number > 1) for number in itertools.count(1))
    folder = next(name for name in names if not os.path.exists(name))
    return compare.run(parse(["compare", "--out", folder, *(["--blur", str(blur)] if blur else [])]))
