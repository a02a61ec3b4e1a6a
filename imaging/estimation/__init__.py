"""Finding a blur that nobody knows."""

from .verdict import Estimate, estimate_blur

__all__ = ["Estimate", "estimate_blur"]
