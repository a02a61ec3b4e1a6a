"""The sizes and formats of figures. It loads no Matplotlib, so options can be checked at once."""

from __future__ import annotations

from pathlib import Path

from ....solvers.algebra.scalars import Array

WIDTHS = {"page": 7.0, "column": 3.4}
"""The widths of a figure, in inches."""
FIGURE_SUFFIXES = (".png", ".svg", ".pdf")

Captioned = tuple[str, Array]
"""A picture's pixels under their caption."""


def figure_format(path: Path) -> str:
    """Matplotlib's name for the format that a file's name asks for. Another ending raises `ValueError`."""
    if path.suffix.lower() not in FIGURE_SUFFIXES:
        raise ValueError(f"A figure is saved as {', '.join(FIGURE_SUFFIXES)}, not as {path.name}.")
    return path.suffix.lower()[1:]
