"""From a picture and a known blur to a sharp picture."""

from .deconvolution import SCHEDULES, load_shrinkage
from .job import Job, trial

__all__ = ["SCHEDULES", "Job", "load_shrinkage", "trial"]
