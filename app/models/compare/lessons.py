"""Experiments that each teach one thing: ours, and those that a teacher saves.

A lesson's file is JSON, with `format_version`, `title`, `text`, `settings`, `tab`, the plots' `against`, `residual` and
`score`, and perhaps a `picture` with its `name` and a `png` in Base64. The settings are the options of `compare`, with
`regularisation` for λ and `is_noise_relative`. Version 1 has only `against_seconds` for the plots, and calls the rule
`tikhonov` `discrepancy`.
"""

from __future__ import annotations

import base64
import io
import json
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
from ....imaging.experiments.history import COSTS
from ....imaging.files.storage import replacing, with_home
from ....imaging.picture.pixels import from_float
from ....imaging.runtime.limits import require_picture_fits
from ...json_files import as_named_in, read_with_version

FORMAT_VERSION, SUFFIX = 2, ".lesson"
TABS = ("Convergence", "Blur matrix", "Ritz values", "L-curve", "Picard plot", "Four parts")
SWITCHES = [field.name for field in fields(Experiment) if isinstance(field.default, bool)]
VIEWS = {
    "tab": TABS,
    "against": tuple(COSTS),
    "residual": ("residual", "normal_residual"),
    "score": ("psnr", "relative_error"),
}
"""A lesson's choices of what the charts show, each with its values. The first is the default."""


class Subject(NamedTuple):
    """The sharp picture."""

    name: str
    picture: Picture
    path: Path | None = None


class Lesson(NamedTuple):
    title: str
    text: str
    experiment: Experiment
    tab: str = TABS[0]
    against: str = "steps"
    residual: str = "residual"
    score: str = "psnr"
    subject: Subject | None = None
    """The lesson's own picture. With none, it takes the picture that is open."""
    path: Path | None = None
    """The file of a user's lesson."""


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
    for name, value in settings.items():
        if name in SWITCHES and not isinstance(value, bool):
            raise ValueError(f"{name} must be true or false, not {value!r}")
    settings |= {"blur": parse_blur(settings["blur"]), "solvers": tuple(settings["solvers"])}
    views = {name: record.get(name, values[0]) for name, values in VIEWS.items()}
    for name, value in views.items():
        if value not in VIEWS[name]:
            raise ValueError(f"there is no {name} {value!r}")
    subject = _subject(record["picture"]) if "picture" in record else None
    return Lesson(str(record["title"]), str(record["text"]), Experiment(**settings), subject=subject, **views)


def _from_version_1(record: dict[str, Any]) -> dict[str, Any]:
    """A record of version 1 in today's form. Its rule "discrepancy" is the one that is now named "tikhonov"."""
    settings, by_seconds = record["settings"], record.get("against_seconds", False)
    if not isinstance(by_seconds, bool):
        raise ValueError(f"against_seconds must be true or false, not {by_seconds!r}")
    if settings.get("stop") == "discrepancy":
        settings = settings | {"stop": "tikhonov"}
    return record | {"settings": settings, "against": "seconds" if by_seconds else "steps"}


def read_lesson(path: Path) -> Lesson:
    """Read a lesson, which runs no code. A solver's or a kernel's file is sought from the lesson's own folder."""
    version, stored = read_with_version(path, "a lesson", FORMAT_VERSION)
    try:
        lesson = _lesson(_from_version_1(stored) if version < 2 else stored)
    except KeyError as error:
        raise ValueError(f"{path} is a damaged lesson: it has no {error}.") from error
    except (TypeError, ValueError, AttributeError, SyntaxError, RuntimeError, OSError) as error:
        raise ValueError(f"{path} is a damaged lesson ({str(error).rstrip('.')}).") from error
    folder = path.absolute().parent
    return lesson._replace(
        experiment=_with_files(lesson.experiment, lambda file: str(folder / with_home(file))),
        path=path.absolute(),
    )


def write_lesson(path: Path, lesson: Lesson) -> None:
    """Save a lesson, with its picture inside. Files in its folder can be handed out with it."""
    experiment = _with_files(lesson.experiment, lambda file: as_named_in(path, file))
    record = {"format_version": FORMAT_VERSION, "title": lesson.title, "text": lesson.text}
    record |= {"settings": vars(experiment) | {"blur": str(experiment.blur)}}
    record |= {name: getattr(lesson, name) for name in VIEWS}
    if lesson.subject:
        pixels = lesson.subject.picture.pixels
        png = imagecodecs.png_encode(
            np.ascontiguousarray(pixels if pixels.dtype.kind == "u" else from_float(pixels, np.uint16))
        )
        record["picture"] = {"name": lesson.subject.name, "png": base64.b64encode(png).decode()}
    with replacing(path, force=True) as file:
        file.write(json.dumps(record, indent=2).encode() + b"\n")


LESSONS = tuple(map(_lesson, json.loads(resources.files(assets).joinpath("lessons.json").read_text("utf-8"))))
