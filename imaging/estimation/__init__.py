"""Finding a blur that nobody knows."""

from .verdict import MOST_CANDIDATES, Estimate, Request, estimate

__all__ = ["MOST_CANDIDATES", "Estimate", "Request", "estimate"]
