"""Finding a blur that nobody knows."""

from .verdict import Estimate, estimate

__all__ = ["Estimate", "estimate"]
