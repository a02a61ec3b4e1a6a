"""The compiled loops, on demand. Numba takes a third of a second to load, which a sharp photo should not wait for."""

from __future__ import annotations

from functools import cache
from typing import Any

from .threads import blas_libraries


@cache
def compiled_loops() -> Any:
    from . import loops

    loops.load()
    compiled_rotations()
    return loops


@cache
def compiled_rotations() -> Any:
    """Load the compiled Givens rotations, which are all that a restoration's solves need."""
    from . import rotations

    rotations.load()
    blas_libraries()
    return rotations
