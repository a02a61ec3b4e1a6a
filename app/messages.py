"""What a user is told when something fails."""

from __future__ import annotations

import unicodedata

EXPECTED = (ValueError, OSError, MemoryError)
"""The errors that bad input or a full machine cause. Their text is a sentence for the user."""

_DIRECTION_MARKS = "\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069"


def plain(text: object) -> str:
    """Text with its control characters spelt out, so that a file's name cannot steer a terminal."""
    return "".join(
        repr(letter)[1:-1] if unicodedata.category(letter) in ("Cc", "Cs") or letter in _DIRECTION_MARKS else letter
        for letter in str(text)
    )


def describe(error: BaseException) -> str:
    text = plain(error)
    if isinstance(error, MemoryError) and "is free" not in text:
        return "There is not enough memory for this job."
    return (
        text
        if isinstance(error, EXPECTED)
        else f"A fault in quatdeblur stopped the work ({type(error).__name__}: {text})."
    )
