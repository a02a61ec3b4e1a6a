"""`quatdeblur restore`."""

from __future__ import annotations

import os
import sys
import threading
from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import fields, replace
from functools import cache, partial
from pathlib import Path

from ...imaging import Progress
from ...imaging.blurs.given import loaded
from ...imaging.files.formats import SUFFIXES, format_for
from ...imaging.files.storage import require_apart
from ...imaging.restoration.priors.classic import load_shrinkage
from ...imaging.runtime.limits import keep_freed_memory
from ..batch import Plan, counts, plan_batch, restore_batch, tally
from ..cluster import connected, restore_batch_on
from ..jobs import FileReport, Orders, Task, restore_file
from ..masks import Mask
from ..messages import plain
from ..output import Output
from ..settings import Settings, read_settings
from .arguments import WrongCall, wrong_call
from .inputs import expanded, tell_passed_over
from .terminal import print_json, progress_bar, tell

OPTIONS = [field.name for field in fields(Settings) if field.name not in ("kernel", "mask", "touches")]
SWITCH_INTERVAL = 2e-4  # seconds that a thread may wait for the interpreter, after each of its array operations


def _settings(options: Namespace) -> Settings:
    stored = read_settings(options.settings) if options.settings else Settings()
    given = {name: getattr(options, name) for name in OPTIONS} | {"mask": options.mask and Mask.read(options.mask)}
    with wrong_call():
        settings = replace(stored, **{name: value for name, value in given.items() if value is not None})
    if options.region and not settings.is_automatic:
        raise WrongCall("--region says where to estimate the blur, so it goes only with --blur auto.")
    if options.candidate and not settings.is_automatic:
        raise WrongCall("--candidate chooses among estimated blurs, so it goes only with --blur auto.")
    if settings.spec:
        with wrong_call():
            settings.spec.model_type.require_prior(settings.prior)
        loaded(settings.spec)  # a bad file is told once, not for every photo
    return settings


def _announce(outcome: FileReport) -> None:
    source = str(outcome.task.source)
    for message in outcome.messages:
        tell(
            ("quatdeblur: " if outcome.status == "failed" else "")
            + (message if plain(source) in message else f"{source}: {message}")
        )


def _plan(options: Namespace, settings: Settings) -> tuple[Plan, bool]:
    """The files to restore, and whether they are a batch, in which one that fails does not stop the rest."""
    inputs, out = [path for given in options.inputs for path in expanded(given)], Path(options.out)
    into_folder = os.path.isdir(out) or options.out.endswith(("/", os.sep))
    names_a_file = not into_folder and out.suffix.lower() in SUFFIXES
    many = len(inputs) > 1 or os.path.isdir(inputs[0]) or (inputs != options.inputs and not names_a_file)
    if many and names_a_file:
        raise WrongCall(f"Several pictures cannot be saved as the one file {out}; give a folder after -o.")
    other_inputs = [*settings.files, *filter(None, [options.settings])]
    if many or into_folder:
        return plan_batch(inputs, out, options.recursive, other_inputs), many
    require_apart([out], [*inputs, *other_inputs])
    with wrong_call():
        format_for(out)
    return Plan([Task(inputs[0], out)]), False


@cache
def _load_meanwhile() -> None:
    """Load the restoration's compiled loops while a search runs, since that seldom holds the interpreter's lock."""
    sys.setswitchinterval(SWITCH_INTERVAL)
    threading.Thread(target=load_shrinkage).start()


def _reports(tasks: Sequence[Task], many: bool, orders: Orders, address: str | None) -> Iterator[FileReport]:
    with ExitStack() as stack:
        client = None if address is None else stack.enter_context(connected(address))
        update = stack.enter_context(progress_bar())

        def show(index: int, progress: Progress) -> None:
            if progress.kernel is not None and progress.kernel.size > 1:  # a sharp photo ends with a point
                _load_meanwhile()
            count = f" ({index + 1} of {len(tasks)})" if many else ""
            update(f"{progress.stage.capitalize()} {tasks[index].source.name}{count}", progress.fraction)

        if not many:
            yield restore_file(tasks[0], orders, partial(show, 0), None, client)
        elif client:
            yield from restore_batch_on(client, tasks, orders, show)
        else:
            yield from restore_batch(tasks, orders, show)


def run(options: Namespace) -> int:
    keep_freed_memory()
    with wrong_call():
        output = Output(options.strip_metadata, options.jpeg_quality, options.resize)
    orders, reports = Orders(_settings(options), options.force, output), []
    plan, many = _plan(options, orders.settings)
    try:
        for report in _reports(plan.tasks, many, orders, options.cluster):
            _announce(report)
            reports.append(report)
    except (KeyboardInterrupt, OSError):
        if many and reports:
            tell(f"Stopped after {len(reports)} of {len(plan.tasks)}: {tally(reports)}.")
        raise
    if options.json:
        passed_over = [{"input": str(path), "reason": reason} for path, reason in plan.passed_over.items()]
        files = [report.record(orders.settings) for report in reports]
        print_json({"files": files, "counts": counts(reports), "passed_over": passed_over})
    else:
        for report in reports:
            if report.summary:
                print(plain(f"{report.task.target}: {report.status} in {report.summary.seconds:.1f} s"), flush=True)
    tell_passed_over(plan.passed_over)
    if many:
        tell(f"{tally(reports)}.")
    return int(counts(reports)["failed"] > 0)
