"""`quatdeblur restore`."""

from __future__ import annotations

import os
from argparse import Namespace
from dataclasses import replace
from pathlib import Path

from ...imaging import Progress
from ...imaging.blurs.kernels import read_kernel
from ...imaging.files.writing import SUFFIXES, format_for
from ..jobs import FileReport, Task, plan_batch, restore_batch, restore_file
from ..messages import plain
from ..settings import Settings, read_settings
from .arguments import WrongCall, wrong_call
from .terminal import print_json, progress_bar, tell


def _settings(options: Namespace) -> Settings:
    stored = read_settings(options.settings) if options.settings else Settings()
    given = {name: getattr(options, name) for name in ("blur", "quality", "prior", "strength", "linear", "region")}
    with wrong_call():
        settings = replace(stored, **{name: value for name, value in given.items() if value is not None})
    if options.region and settings.blur != "auto":
        raise WrongCall("--region says where to estimate the blur, so it goes only with --blur auto.")
    if settings.blur.startswith("psf:"):
        read_kernel(settings.blur[4:])  # a bad kernel is told once, not for every file
    return settings


def _announce(outcome: FileReport) -> None:
    source = str(outcome.task.source)
    for message in outcome.messages:
        tell(
            ("quatdeblur: " if outcome.status == "failed" else "")
            + (message if plain(source) in message else f"{source}: {message}")
        )


def run(options: Namespace) -> int:
    settings, out = _settings(options), Path(options.out)
    many = len(options.inputs) > 1 or os.path.isdir(options.inputs[0])
    into_folder = os.path.isdir(out) or options.out.endswith(("/", os.sep))
    if many and not into_folder and out.suffix.lower() in SUFFIXES:
        raise WrongCall(f"Several pictures cannot be saved as the one file {out}; give a folder after -o.")
    if many or into_folder:
        tasks = plan_batch(options.inputs, out, options.force)
    else:
        with wrong_call():
            format_for(out)
        tasks = [Task(options.inputs[0], out)]

    outcomes = []
    with progress_bar() as update:

        def show(index: int, progress: Progress) -> None:
            count = f" ({index + 1} of {len(tasks)})" * many
            update(f"{progress.stage.capitalize()} {tasks[index].source.name}{count}", progress.fraction)

        flags = options.force, options.strip_metadata
        for outcome in (
            restore_batch(tasks, settings, *flags, show)
            if many
            else [restore_file(tasks[0], settings, *flags, lambda progress: show(0, progress), None)]
        ):
            _announce(outcome)
            outcomes.append(outcome)
    if options.json:
        print_json({"files": [outcome.record(settings) for outcome in outcomes]})
    else:
        for outcome in outcomes:
            if outcome.summary:
                print(plain(f"{outcome.task.target}: {outcome.status} in {outcome.summary.seconds:.1f} s"))
    if failed := sum(outcome.status == "failed" for outcome in outcomes):
        tell(f"quatdeblur: {failed} of {len(tasks)} files failed.")
    return int(failed > 0)
