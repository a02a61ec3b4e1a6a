"""Restoring files, one or many, for both the command line and the window."""

from __future__ import annotations

import os
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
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
    write_picture,
)
from ..imaging.blurs.specs import parse_blur
from ..imaging.files.arrays import is_npz
from ..imaging.files.reading import looks_like_picture
from ..imaging.files.storage import make_folder, require_writable
from ..imaging.files.writing import SUFFIXES, format_for
from ..imaging.photo import BlurLike
from ..imaging.pixels import from_float
from ..imaging.progress import Cancel, Report
from .messages import EXPECTED, describe
from .settings import Settings


def blur_of(settings: Settings, estimate: Estimate | None) -> BlurLike:
    if settings.blur == "auto" and estimate:
        return estimate
    return np.array(settings.kernel) if settings.blur == "kernel" else parse_blur(settings.blur)


def restore_picture(
    source: Picture | Observation,
    settings: Settings,
    estimate: Estimate | None = None,
    progress: Report | None = None,
    cancel: Cancel | None = None,
    found: Callable[[Estimate], object] | None = None,
) -> tuple[Picture, Summary]:
    """`estimate` spares `auto` its search, if the caller has made it with these settings already."""
    summaries: list[Summary] = []
    pixels = restore(
        source,
        blur_of(settings, estimate),
        quality=settings.quality,
        strength=settings.strength,
        linear=settings.linear,
        prior=settings.prior,
        progress=progress,
        cancel=cancel,
        estimate_from=settings.region,
        found=found,
        summary=summaries.append,
    )
    if isinstance(source, Observation):
        return Picture(from_float(pixels, np.uint8)), summaries[0]
    return replace(source, pixels=pixels, quantisation=None, notes=()), summaries[0]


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

    def record(self, settings: Settings) -> dict[str, Any]:
        record: dict[str, Any] = {
            "input": str(self.task.source),
            "output": str(self.task.target),
            "status": self.status,
        }
        if summary := self.summary:
            record |= {"blur": summary.blur, "noise": summary.noise, "strength": settings.strength}
            record |= {"quality": settings.quality, "steps": summary.steps, "seconds": summary.seconds}
            record |= {"prior": settings.prior, "linear": summary.linear}
            record |= {"verdict": summary.estimate and summary.estimate.verdict}
        return record | {"messages": list(self.messages)}


def same_file(first: Path, second: Path) -> bool:
    return os.path.exists(first) and os.path.exists(second) and first.samefile(second)


def _pictures_in(folder: Path) -> list[Path]:
    files = (path for path in sorted(folder.iterdir()) if path.is_file() and not path.name.startswith("."))
    found = [path for path in files if path.suffix.lower() in (*SUFFIXES, ".npz") or looks_like_picture(path)]
    if not found:
        raise ValueError(f"The folder {folder} holds no pictures.")
    return found


def _identity(path: Path) -> tuple[int, int] | None:
    try:
        facts = path.stat()
    except OSError:
        return None
    return facts.st_dev, facts.st_ino


def plan_batch(inputs: Sequence[Path], folder: Path, force: bool) -> list[Task]:
    """One output in `folder` for each picture, under its own name. Nothing is written if two would clash."""
    sources = [source for path in inputs for source in (_pictures_in(path) if os.path.isdir(path) else [path])]
    tasks: dict[str, Task] = {}
    for source in sources:
        target = folder / (source.name if source.suffix.lower() in SUFFIXES else f"{source.stem}.png")
        # Many disks take names that differ only in letter case or accent coding as one.
        earlier = tasks.setdefault(unicodedata.normalize("NFC", target.name).casefold(), Task(source, target))
        if earlier.source != source and not same_file(earlier.source, source):
            raise ValueError(f"{earlier.source} and {source} would both be saved as {target}; restore them apart.")
    originals = {_identity(source) for source in sources} - {None}
    for task in tasks.values():
        if not force and _identity(task.target) in originals:
            raise FileExistsError(f"{task.target} is an input; choose another folder, or use --force to replace it.")
    make_folder(folder)
    require_writable(folder / ".quatdeblur-trial", force=True)
    return list(tasks.values())


def restore_file(
    task: Task, settings: Settings, force: bool, strip_metadata: bool, progress: Report | None, cancel: Cancel | None
) -> FileReport:
    format_for(task.target)
    require_writable(task.target, force)
    source = read_observation(task.source) if is_npz(task.source) else read_picture(task.source)
    notes: tuple[str, ...] = ()
    if isinstance(source, Picture):
        format_for(task.target, source.pixels.shape)
        notes = source.notes
    picture, summary = restore_picture(source, settings, None, progress, cancel)
    losses = write_picture(task.target, picture.without_metadata() if strip_metadata else picture, force=force)
    found = (summary.estimate.message,) if summary.estimate else ()
    return FileReport(task, "unchanged" if summary.noise is None else "restored", (*notes, *found, *losses), summary)


def restore_batch(
    tasks: Sequence[Task],
    settings: Settings,
    force: bool = False,
    strip_metadata: bool = False,
    progress: Callable[[int, Progress], object] = lambda index, progress: None,
    cancel: Cancel | None = None,
) -> Iterator[FileReport]:
    """Outputs are whole or absent, so one that exists is done. A bad file does not stop the others."""
    for index, task in enumerate(tasks):
        if not force and os.path.isfile(task.target):
            yield FileReport(task, "skipped", (f"{task.target} exists already, so it was skipped.",))
            continue
        try:
            yield restore_file(task, settings, force, strip_metadata, lambda p, at=index: progress(at, p), cancel)
        except EXPECTED as error:
            yield FileReport(task, "failed", (describe(error),))
