"""From a picture and a known blur to a sharp picture."""

from .curves import is_textbook
from .plan import Plan
from .planning import make_plan, sketch
from .recipe import MAX_STRENGTH, Recipe

__all__ = ["MAX_STRENGTH", "Plan", "Recipe", "is_textbook", "make_plan", "sketch"]
