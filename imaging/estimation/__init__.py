"""What is blurred in a photo, and by what."""

from .check import Check, check
from .decision.rule import MOST_CANDIDATES, Request
from .findings import left_alone
from .mapping.selection import NumberedFigures, numbered_figures
from .verdict import estimate

__all__ = [
    "MOST_CANDIDATES",
    "Check",
    "NumberedFigures",
    "Request",
    "check",
    "estimate",
    "left_alone",
    "numbered_figures",
]
