"""From a picture and a known blur to a sharp picture."""

from .classic import load_shrinkage
from .focus import FocusJob
from .job import Job
from .recipe import MAX_STRENGTH, Recipe

__all__ = ["MAX_STRENGTH", "FocusJob", "Job", "Recipe", "load_shrinkage"]
