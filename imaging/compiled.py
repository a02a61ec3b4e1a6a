"""Inner loops that Numba compiles. It is slow to import, so its users are imported only when they are needed."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from numba import njit


def compiled(function: Callable[..., None]) -> Callable[..., None]:
    """With only those liberties that give the same values however the loops are optimised, from a cache or not."""
    compile_loops = partial(njit, nogil=True, fastmath={"nnan", "ninf", "nsz", "contract"}, error_model="numpy")
    try:
        return compile_loops(cache=True)(function)
    except RuntimeError:  # there is no folder that a cache could be written to
        return compile_loops()(function)
