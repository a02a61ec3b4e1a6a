"""The `quatdeblur` command. Exit status 0 is success, 1 a failure and 2 a wrong call."""

from __future__ import annotations

import atexit
import gc
import importlib
import os
import signal
import sys
import threading
from collections.abc import Sequence
from types import ModuleType

from ...imaging.runtime.limits import require_memory_to_start
from ..messages import EXPECTED, describe
from ..signals import interruptions
from .arguments import WrongCall, parse
from .terminal import discard, is_unseen, show_in_a_box, tell


def _command(name: str) -> ModuleType:
    """Import a command's module. Each loads only what it needs, so that Qt is imported for the window alone."""
    module = f"{__name__}.{name}"
    if module not in sys.modules:
        gc.disable()  # imports make no garbage, and each collection would visit all that they have made
        try:
            importlib.import_module(module)
        finally:
            gc.freeze()
            gc.enable()
    return sys.modules[module]


def _prepare_streams() -> None:
    for name in ("stdout", "stderr"):
        if (stream := getattr(sys, name)) is None:
            discard(name)
        elif reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors="backslashreplace")


def main(arguments: Sequence[str] | None = None) -> int:
    needs_box = is_unseen()
    _prepare_streams()

    def fail(message: str, status: int) -> int:
        tell(f"quatdeblur: {message}")
        if needs_box:
            show_in_a_box(message)
        return status

    if threading.current_thread() is threading.main_thread():
        for interruption in interruptions():  # so that temporary files are cleared away
            signal.signal(interruption, signal.default_int_handler)
    atexit.register(gc.freeze)  # the last collections would visit every object of the libraries
    try:
        options = parse(sys.argv[1:] if arguments is None else arguments)
        require_memory_to_start()
        return _command(options.command).run(options)
    except WrongCall as error:
        return fail(str(error), 2)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (*EXPECTED, ImportError) as error:
        return fail(describe(error), 1)
    except Exception as error:
        if needs_box:
            show_in_a_box(describe(error))
        raise
    except KeyboardInterrupt:
        tell("quatdeblur: Interrupted. Every file that was written is whole.")
        return 130
