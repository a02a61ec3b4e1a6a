"""What a user is told when something fails."""

from __future__ import annotations

import re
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


# What the command line says, and what a photographer reads in the window.
_IN_THE_WINDOW = {
    "Its soft parts can be sharpened too, with --blur local.": "Its soft parts can be sharpened too.",
    "use --force to replace it": "choose another name",
    "use --prior classic, which needs no weights": "take the detail from the photo alone, under Expert settings",
    "give the blur with --blur": "set the blur yourself",
    "give a radius with --blur defocus": "set the blur yourself",
    "The learned prior's weights": "The weights for learned detail",
    "the learned prior": "learned detail",
    "the classic prior": "detail from the photo alone",
    "Kernels:": "Shapes:",
    "Kernel:": "Size:",
    "kernel": "blur shape",
}
_WORDS = re.compile("|".join(rf"(?<![\w/\\]){re.escape(each)}(?![\w/\\]|\.\w)" for each in _IN_THE_WINDOW))


def for_photographers(text: str) -> str:
    return _WORDS.sub(lambda found: _IN_THE_WINDOW[found[0]], text)
