"""From a picture and a known blur to a sharp picture."""

from .defocus import FocusJob
from .plan import Job
from .priors.classic import load_shrinkage
from .recipe import MAX_STRENGTH, Recipe

__all__ = ["MAX_STRENGTH", "FocusJob", "Job", "Recipe", "load_shrinkage"]
