"""Settings of the whole process that keep its workers from holding the interpreter while the window waits for it."""

from __future__ import annotations

import sys
from contextlib import suppress

from PIL import Image

from ...imaging.runtime.weights import runtime

SWITCH_INTERVAL = 5e-4  # seconds. After each call into Qt, the window can wait so long for a thread that is at work.
# Bytes. Pillow clears a picture's blocks while it holds the interpreter, but the system hands large ones over clear.
PILLOW_BLOCK = 2**30


def stay_responsive() -> None:
    """Keep workers from holding the interpreter for long. Call it before the window is shown."""
    sys.setswitchinterval(SWITCH_INTERVAL)
    Image.core.set_block_size(PILLOW_BLOCK)
    with suppress(ImportError, OSError):  # whatever needs a network tells of that
        runtime()  # it holds the interpreter for much of its import
