"""Pictures, blurs, restoration and blur estimation."""

from .estimation import Estimate, estimate_blur
from .files import Picture, read_picture, write_picture
from .metrics import Scores, score
from .observation import Observation, observe, read_observation, write_observation
from .photo import Summary, restore
from .pixels import to_quaternion, to_rgb
from .progress import Cancelled, Progress

__all__ = [
    "Cancelled",
    "Estimate",
    "Observation",
    "Picture",
    "Progress",
    "Scores",
    "Summary",
    "estimate_blur",
    "observe",
    "read_observation",
    "read_picture",
    "restore",
    "score",
    "to_quaternion",
    "to_rgb",
    "write_observation",
    "write_picture",
]
