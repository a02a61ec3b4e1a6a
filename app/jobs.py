"""Restoring a picture or a file, for both the command line and the window."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..imaging import (
    Estimate,
    Observation,
    Picture,
    Progress,
    Summary,
    read_observation,
    read_picture,
    restore,
    restore_gain_map,
)
from ..imaging.blurs.given import BlurLike
from ..imaging.files.arrays import is_npz
from ..imaging.files.formats import TIFF, format_for
from ..imaging.files.original import Original
from ..imaging.files.storage import require_writable
from ..imaging.picture.pixels import from_float
from ..imaging.picture.retouching import Touch, retouched
from ..imaging.runtime.progress import Cancel, Report
from .output import Output
from .settings import Settings


def blur_of(settings: Settings, estimate: Estimate | None = None) -> BlurLike:
    if settings.is_automatic and estimate:
        return estimate
    return np.array(settings.kernel) if settings.spec is None else settings.spec


def _of_stack(summaries: list[Summary]) -> Summary:
    """A stack's summary: that of the first plane that was restored, with the cost of all."""
    first = next((each for each in summaries if each.noise is not None), summaries[0])
    return replace(first, steps=sum(each.steps for each in summaries), seconds=sum(each.seconds for each in summaries))


def with_touches(photo: Picture, restored: Picture, touches: Sequence[Touch]) -> Picture:
    """One restored plane and its gain map, under these strokes."""
    gain_map = restored.gain_map
    if touches and gain_map and photo.gain_map:
        factor = photo.size[0] / gain_map.size[0]
        gain_map = gain_map.with_pixels(retouched(photo.gain_map.pixels, gain_map.pixels, touches, factor))
    return replace(restored, pixels=retouched(photo.pixels, restored.pixels, touches), gain_map=gain_map)


def restore_picture(
    source: Picture | Observation,
    settings: Settings,
    estimate: Estimate | None = None,
    progress: Report | None = None,
    cancel: Cancel | None = None,
    found: Callable[[Estimate], object] | None = None,
    executor: Executor | None = None,
    blur: BlurLike | None = None,
) -> tuple[Picture, Summary]:
    """Restore every plane of a picture.

    `estimate` spares `auto` its search in the first plane, and `found` is told of that plane's estimate alone.

    `blur` stands in for that of the settings, where its file cannot be read.
    """
    planes = (source,) if isinstance(source, Observation) else source.planes
    summaries: list[Summary] = []
    results: list[Picture] = []

    def report(step: Progress) -> None:
        if progress:
            overall = (len(results) + step.fraction) / len(planes)
            progress(replace(step, fraction=overall, kernel=None if results else step.kernel))

    mask, recipe = settings.mask and settings.mask.values(), settings.recipe
    options: dict[str, Any] = {"mask": mask, "set_aside": settings.set_aside, "executor": executor, "cancel": cancel}
    for plane in planes:
        its_blur = blur_of(settings, estimate) if blur is None else blur
        pixels = restore(
            plane,
            its_blur,
            **options,
            **asdict(recipe),
            **asdict(settings.finish),
            progress=report,
            estimate_from=settings.region,
            candidate=settings.candidate,
            found=None if results else found,
            summary=summaries.append,
        )
        if isinstance(plane, Observation):
            results.append(Picture(from_float(pixels, np.uint8)))
        else:
            gain_map, summary = plane.gain_map, summaries[-1]
            if summary.noise is not None:
                shared = {"strength": recipe.strength, "prior": recipe.prior, "amount": settings.amount}
                gain_map = restore_gain_map(plane, summary.estimate or its_blur, **options, **shared)
            restored = replace(plane, pixels=pixels, gain_map=gain_map, quantisation=None, notes=())
            results.append(with_touches(plane, restored, settings.touches))
        estimate = summaries[0].estimate if settings.share_estimate else None
    return replace(results[0], later_planes=tuple(results[1:])), _of_stack(summaries)


def sentences(summary: Summary) -> tuple[str, ...]:
    """Sentences for the user on the blur that was found, and on what was set aside."""
    return tuple(filter(None, dict.fromkeys([summary.estimate.message if summary.estimate else "", summary.message])))


def options_to_try(estimate: Estimate | None) -> tuple[str, ...]:
    """What the command line adds to an estimate's own message. The window has a button for it."""
    return ("Give --blur local for that.",) if estimate and estimate.sharp_in_part else ()


@dataclass(frozen=True)
class Task:
    source: Path
    target: Path


@dataclass(frozen=True)
class FileReport:
    task: Task
    status: str
    """One of "restored", "unchanged", "skipped" and "failed"."""
    messages: tuple[str, ...] = ()
    summary: Summary | None = None
    losses: tuple[str, ...] = ()
    """The messages that name something that the output lacks."""

    def record(self, settings: Settings) -> dict[str, Any]:
        record: dict[str, Any] = {
            "input": str(self.task.source),
            "output": str(self.task.target),
            "status": self.status,
        }
        if summary := self.summary:
            record |= {"blur": summary.blur, "noise": summary.noise, "strength": settings.strength}
            record |= {"quality": settings.quality, "steps": summary.steps, "seconds": summary.seconds}
            record |= {"prior": summary.prior, "linear": summary.linear}
            record |= {"verdict": summary.estimate and summary.estimate.verdict}
            record |= {"cause": summary.estimate and summary.estimate.cause}
            record |= {"amount": settings.amount, "grain": settings.grain, "set_aside": list(summary.set_aside)}
        return record | {"messages": list(self.messages)}


@dataclass(frozen=True)
class Orders:
    """The settings and output options that hold for every file of a run."""

    settings: Settings
    force: bool = False
    output: Output = Output()  # noqa: RUF009


class FileJob:
    """A file that has been read, and whose result is known to have a place."""

    def __init__(self, task: Task, orders: Orders) -> None:
        format_for(task.target)
        require_writable(task.target, orders.force)
        self._task, self._orders, self._original = task, orders, Original.at(task.source)
        self.source = read_observation(task.source) if is_npz(task.source) else read_picture(task.source)
        self._notes: tuple[str, ...] = ()
        self._spared: tuple[Picture, ...] = ()
        if isinstance(self.source, Picture):
            self._notes = self.source.notes
            if format_for(task.target, self.source.pixels.shape) is not TIFF:  # the writer will name their loss
                self._spared, self.source = self.source.later_planes, replace(self.source, later_planes=())

    def save(self, picture: Picture, summary: Summary) -> FileReport:
        orders, unchanged = self._orders, summary.noise is None
        picture = replace(picture, later_planes=picture.later_planes or self._spared)
        original = self._original if unchanged else None
        losses = orders.output.save(picture, self._task.target, orders.force, original)
        found = *sentences(summary), *options_to_try(summary.estimate if unchanged else None)
        status = "unchanged" if unchanged else "restored"
        return FileReport(self._task, status, (*self._notes, *found, *losses), summary, tuple(losses))


def restore_file(
    task: Task, orders: Orders, progress: Report | None, cancel: Cancel | None, executor: Executor | None = None
) -> FileReport:
    job = FileJob(task, orders)
    return job.save(*restore_picture(job.source, orders.settings, None, progress, cancel, executor=executor))
