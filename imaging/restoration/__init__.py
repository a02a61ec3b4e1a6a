"""From a picture and a known blur to a sharp picture."""

from .curves import is_textbook
from .patches import spread_boxes
from .plan import Plan
from .planning import make_plan, sketch
from .priors.bursts import BurstPrior
from .priors.local import local_change
from .priors.stabilising import stabilise
from .recipe import MAX_STRENGTH, Recipe
from .tiles import Tile, Tiling, in_order, run_tiles

__all__ = [
    "MAX_STRENGTH",
    "BurstPrior",
    "Plan",
    "Recipe",
    "Tile",
    "Tiling",
    "in_order",
    "is_textbook",
    "local_change",
    "make_plan",
    "run_tiles",
    "sketch",
    "spread_boxes",
    "stabilise",
]
