"""A digest of the program that restores, so that no result of another release or build is taken for its own."""

from __future__ import annotations

import sys
from functools import cache
from importlib import metadata
from pathlib import Path

from .identity import digest_of

ROOT = Path(__file__).parents[2]
SOURCES = "solvers/**/*.py", "imaging/**/*.py", "app/jobs.py", "app/shoot/results.py", "assets/*.sha256"
LIBRARIES = "numba", "numpy", "onnxruntime", "pillow", "scipy"


@cache
def program_digest() -> str:
    """A hash of the code, the weights, and the releases of the libraries that do the arithmetic."""
    paths = sorted(path for pattern in SOURCES for path in ROOT.glob(pattern))
    if getattr(sys, "frozen", False):  # a bundle's executable holds all its Python code, and the libraries' too
        return digest_of(path.read_bytes() for path in (*paths, Path(sys.executable)))
    return digest_of([*map(Path.read_bytes, paths), *map(metadata.version, LIBRARIES)])
