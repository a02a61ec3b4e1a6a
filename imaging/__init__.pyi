from .blurs.estimate import Estimate
from .blurs.estimate_file import read_estimate, write_estimate
from .blurs.observation import Observation, observe, read_observation, write_observation
from .burst.frames.outcome import FrameUse, Merged
from .estimation import Check
from .experiments.metrics import Scores, score
from .experiments.reports.tables import write_table
from .experiments.results import Race
from .experiments.running import Run
from .experiments.sweep import compare, race
from .files import Picture, read_picture, write_picture
from .gain_maps import restore_gain_map
from .merged_photo import merge
from .photo import Summary, check_photo, estimate_blur, restore
from .picture.pixels import to_quaternion, to_rgb
from .runtime.progress import Cancelled, Progress

__all__ = [
    "Cancelled",
    "Check",
    "Estimate",
    "FrameUse",
    "Merged",
    "Observation",
    "Picture",
    "Progress",
    "Race",
    "Run",
    "Scores",
    "Summary",
    "check_photo",
    "compare",
    "estimate_blur",
    "merge",
    "observe",
    "race",
    "read_estimate",
    "read_observation",
    "read_picture",
    "restore",
    "restore_gain_map",
    "score",
    "to_quaternion",
    "to_rgb",
    "write_estimate",
    "write_observation",
    "write_picture",
    "write_table",
]
