"""What is blurred in a photo, and by what."""

from .check import Check, check
from .findings import left_alone
from .mapping.selection import NumberedFigures, numbered_figures
from .verdict import MOST_CANDIDATES, Request, estimate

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
