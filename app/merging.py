"""Merging frames into a file, for both the command line and the window."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ..imaging import Merged, Picture, merge
from ..imaging.burst.frames.inputs import is_video
from ..imaging.files.original import output_name
from ..imaging.files.storage import shortened_stem
from ..imaging.runtime.progress import Cancel, Report
from .settings import Settings

STAGES = {
    "reading": "Reading the frames",
    "aligning": "Aligning the frames",
    "estimating": "Finding the blur",
    "comparing": "Comparing the frames",
    "restoring": "Restoring",
    "matching": "Matching exposure and motion",
    "merging": "Merging",
}
"""Words for the stages of a merge's `Progress`."""


def merged_with(
    frames: Sequence[Path | Picture],
    reference: Path | int | None,
    settings: Settings,
    progress: Report | None,
    cancel: Cancel | None = None,
) -> Merged:
    """Merge under those of the settings that are not about one photo's blur."""
    options = asdict(settings.recipe) | asdict(settings.finish)
    return merge(frames, reference=reference, set_aside=settings.set_aside, progress=progress, cancel=cancel, **options)


def merged_name(frame: Path, picture: Picture | None = None) -> str:
    """The name of a merge that is called after this frame."""
    name = Path(f"{frame.stem}.png" if is_video(frame) else output_name(frame, picture))
    return shortened_stem(name.stem, "-merged", name.suffix) + name.suffix


def account_of(merged: Merged) -> str:
    """A sentence on what was done."""
    used, name = sum(frame.used for frame in merged.frames), Path(merged.reference.name).name
    if used == 1:
        return f"No other frame adds detail, so {name} {'was restored alone' if merged.is_changed else 'is unchanged'}."
    way = "by undoing their blurs together" if merged.method == "joint" else "by taking each part where it is sharpest"
    return f"Merged {used} frames in the view of {name}, {way}."


def record_of(merged: Merged) -> dict[str, Any]:
    frames = [
        {
            "input": str(frame.path),
            "frame": frame.number,
            "used": frame.used,
            "reason": frame.reason and frame.reason.name.lower(),
            "message": None if frame.used else frame.sentence,
        }
        for frame in merged.frames
    ]
    return {
        "reference": str(merged.reference.path),
        "reference_frame": merged.reference.number,
        "method": merged.method,
        "verdict": merged.estimate.verdict,
        "cause": merged.estimate.cause,
        "steps": merged.steps,
        "seconds": merged.seconds,
        "frames": frames,
    }
