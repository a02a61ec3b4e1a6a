"""Experiments that each teach one thing."""

from __future__ import annotations

import json
from importlib import resources
from typing import Any, NamedTuple

from ... import assets
from ...imaging.blurs.specs import parse_blur
from ...imaging.experiments.comparison import Experiment


class Lesson(NamedTuple):
    title: str
    text: str
    experiment: Experiment
    against_seconds: bool
    tab: str


def _lesson(entry: dict[str, Any]) -> Lesson:
    settings = {name: tuple(value) if isinstance(value, list) else value for name, value in entry["settings"].items()}
    experiment = Experiment(**{**settings, "blur": parse_blur(entry["settings"]["blur"])})
    return Lesson(
        entry["title"], entry["text"], experiment, entry.get("against_seconds", False), entry.get("tab", "Convergence")
    )


LESSONS = tuple(map(_lesson, json.loads(resources.files(assets).joinpath("lessons.json").read_text("utf-8"))))
