"""Experiments that each teach one thing: ours, and those that a teacher saves."""

from __future__ import annotations

import base64
import io
import json
import os
from collections.abc import Callable
from dataclasses import fields, replace
from importlib import resources
from pathlib import Path
from typing import Any, NamedTuple

import imagecodecs
import numpy as np
from PIL import PngImagePlugin

from .... import assets
from ....imaging import Picture
from ....imaging.blurs.specs import parse_blur
from ....imaging.experiments.experiment import PAPER_SOLVERS, Experiment, file_and_name
from ....imaging.files.storage import replacing
from ....imaging.picture.pixels import from_float
from ....imaging.runtime.limits import require_picture_fits
from ...json_files import as_named_in, read_versioned

FORMAT_VERSION, SUFFIX = 1, ".lesson"
TABS = ("Convergence", "Blur matrix", "Ritz values", "L-curve", "Picard plot", "Four parts")
SWITCHES = ("against_seconds", *(field.name for field in fields(Experiment) if isinstance(field.default, bool)))


class Subject(NamedTuple):
    """The sharp picture."""

    name: str
    picture: Picture
    path: Path | None = None


class Lesson(NamedTuple):
    title: str
    text: str
    experiment: Experiment
    against_seconds: bool = False
    tab: str = TABS[0]
    subject: Subject | None = None
    """With none, it takes the picture that is open."""


def _with_files(experiment: Experiment, moved: Callable[[str], str]) -> Experiment:
    def solver(name: Any) -> Any:
        found = file_and_name(name)
        return f"{moved(found[0])}:{found[1]}" if found else name

    blur = replace(experiment.blur, path=moved(experiment.blur.path)) if experiment.blur.path else experiment.blur
    return replace(experiment, blur=blur, solvers=tuple(map(solver, experiment.solvers)))


def _subject(record: dict[str, Any]) -> Subject:
    data = base64.b64decode(record["png"])
    require_picture_fits("Its picture", *PngImagePlugin.PngImageFile(io.BytesIO(data)).size, 8)
    return Subject(str(record["name"]), Picture.of(imagecodecs.png_decode(data)))


def _lesson(record: dict[str, Any]) -> Lesson:
    settings: dict[str, Any] = {"solvers": PAPER_SOLVERS, **record["settings"]}
    if unknown := settings.keys() - {field.name for field in fields(Experiment)}:
        raise ValueError(f"there is no setting {min(unknown)!r}")
    for name, value in (settings | record).items():
        if name in SWITCHES and not isinstance(value, bool):
            raise ValueError(f"{name} must be true or false, not {value!r}")
    settings |= {"blur": parse_blur(settings["blur"]), "solvers": tuple(settings["solvers"])}
    experiment, tab = Experiment(**settings), record.get("tab", TABS[0])
    if tab not in TABS:
        raise ValueError(f"there is no tab {tab!r}")
    subject = _subject(record["picture"]) if "picture" in record else None
    return Lesson(
        str(record["title"]), str(record["text"]), experiment, bool(record.get("against_seconds")), tab, subject
    )


def read_lesson(path: Path) -> Lesson:
    """Read a lesson, which runs no code. A solver's or a kernel's file is sought from the lesson's own folder."""
    stored = read_versioned(path, "a lesson", FORMAT_VERSION)
    try:
        lesson = _lesson(stored)
    except KeyError as error:
        raise ValueError(f"{path} is a damaged lesson: it has no {error}.") from error
    except (TypeError, ValueError, AttributeError, SyntaxError, RuntimeError, OSError) as error:
        raise ValueError(f"{path} is a damaged lesson ({str(error).rstrip('.')}).") from error
    folder = path.absolute().parent
    return lesson._replace(
        experiment=_with_files(lesson.experiment, lambda file: str(folder / os.path.expanduser(file)))
    )


def write_lesson(path: Path, lesson: Lesson) -> None:
    """Save a lesson, with its picture inside. Files in its folder can be handed out with it."""
    experiment = _with_files(lesson.experiment, lambda file: as_named_in(path, file))
    record = {"format_version": FORMAT_VERSION, "title": lesson.title, "text": lesson.text}
    record |= {"settings": vars(experiment) | {"blur": str(experiment.blur)}}
    record |= {"against_seconds": lesson.against_seconds, "tab": lesson.tab}
    if lesson.subject:
        pixels = lesson.subject.picture.pixels
        png = imagecodecs.png_encode(
            np.ascontiguousarray(pixels if pixels.dtype.kind == "u" else from_float(pixels, np.uint16))
        )
        record["picture"] = {"name": lesson.subject.name, "png": base64.b64encode(png).decode()}
    with replacing(path, force=True) as file:
        file.write(json.dumps(record, indent=2).encode() + b"\n")


LESSONS = tuple(map(_lesson, json.loads(resources.files(assets).joinpath("lessons.json").read_text("utf-8"))))
