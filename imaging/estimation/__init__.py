"""Finding a blur that nobody knows."""

from .verdict import MOST_CANDIDATES, Request, estimate

__all__ = ["MOST_CANDIDATES", "Request", "estimate"]
