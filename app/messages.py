"""What a user is told when something fails."""

from __future__ import annotations

import unicodedata
from dataclasses import is_dataclass

EXPECTED = (ValueError, OSError, MemoryError)
"""The errors that bad input or a full machine cause. Their text is a sentence for the user."""

_UNMAPPED = "failed to map segment"  # how glibc says that a library does not fit
_DIRECTION_MARKS = "\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069"


def plain(text: object) -> str:
    """Text with its control characters spelt out, so that a file's name cannot steer a terminal."""
    return "".join(
        repr(letter)[1:-1] if unicodedata.category(letter) in ("Cc", "Cs") or letter in _DIRECTION_MARKS else letter
        for letter in str(text)
    )


def facts_of(error: BaseException) -> object:
    """The record from `imaging.runtime.problems` that an error carries, or None."""
    return next(filter(is_dataclass, error.args), None)


def describe(error: BaseException) -> str:
    """One sentence on an error, for the command line."""
    if isinstance(error, MemoryError) and not facts_of(error):
        return "There is not enough memory for this job."
    if _UNMAPPED in f"{error} {error.__context__}":
        return "There is not enough memory to load the program's libraries."
    if isinstance(error, ImportError):  # NumPy wraps its cause in a page of advice
        return f"A library cannot be loaded ({plain(error.__cause__ or error)}); install it, or quatdeblur again."
    if isinstance(error, EXPECTED):
        return plain(error)
    return f"A fault in quatdeblur stopped the work ({type(error).__name__}: {plain(error)})."
