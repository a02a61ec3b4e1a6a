"""`quatdeblur merge`."""

from __future__ import annotations

import os
from argparse import Namespace
from collections import Counter, defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ...imaging import Progress
from ...imaging.files.formats import SUFFIXES, format_for
from ...imaging.files.original import Original
from ...imaging.files.storage import make_folder, require_apart, require_writable
from ...imaging.runtime.limits import keep_freed_memory
from ..folders import Listing
from ..jobs import Orders
from ..merging import STAGES, account_of, merged_name, merged_with, record_of
from ..messages import EXPECTED, describe, plain
from ..output import Output
from ..settings import Settings
from .arguments import WrongCall, wrong_call
from .check import checked_records
from .inputs import expanded, tell_passed_over
from .terminal import print_json, progress_bar, tell

OPTIONS = "quality", "prior", "strength", "amount", "grain", "linear", "set_aside"
STATUSES = "merged", "unchanged", "skipped", "failed"


class Burst(NamedTuple):
    frames: list[Path]
    target: Path


def _merged(burst: Burst, reference: Path | None, orders: Orders) -> dict[str, Any]:
    """Merge and save, tell the user of what was left out, and return the record for JSON."""
    require_writable(burst.target, orders.force)
    originals = {path: Original.at(path) for path in burst.frames}
    with progress_bar() as update:

        def show(progress: Progress) -> None:
            update(f"{burst.target.name}: {STAGES[progress.stage]}", progress.fraction)

        merged = merged_with(burst.frames, reference, orders.settings, show)
    original = None if merged.is_changed or merged.reference.number else originals[merged.reference.path or Path()]
    losses = orders.output.save(merged.picture, burst.target, orders.force, original)
    messages = [*merged.picture.notes, *merged.messages, *losses]
    for message in messages:
        tell(message)
    status = "merged" if merged.is_changed else "unchanged"
    return {
        "output": str(burst.target),
        "status": status,
        **record_of(merged),
        "messages": [account_of(merged), *messages],
    }


def _print(record: dict[str, Any]) -> None:
    if "seconds" in record:
        print(plain(f"{record['output']}: {record['messages'][0]} It took {record['seconds']:.1f} s."), flush=True)


def _bursts(listing: Listing, folder: Path) -> list[Burst]:
    """The groups of near-duplicates, as `check` finds them. The other pictures are added to those passed over."""
    within, groups = dict(listing.pictures), defaultdict[int, list[Path]](list)
    for path, record in zip(within, checked_records(list(within)), strict=True):
        if record["error"]:
            listing.passed_over[path] = "unreadable"
        else:
            groups[record["group"]].append(path)
    listing.passed_over |= {frames[0]: "in no group" for frames in groups.values() if len(frames) == 1}
    bursts = [Burst(each, folder / within[each[0]] / merged_name(each[0])) for each in groups.values() if each[1:]]
    if not bursts:
        raise ValueError(f"No two pictures in {listing.inputs[0]} are frames of one scene, so nothing was merged.")
    for target, count in Counter(burst.target for burst in bursts).items():
        if count > 1:
            raise ValueError(f"Two groups would both be saved as {target}; merge their folders apart.")
    return bursts


def _in_batch(burst: Burst, orders: Orders) -> dict[str, Any]:
    try:
        make_folder(burst.target.parent)
        if orders.force or not os.path.isfile(burst.target):
            return _merged(burst, None, orders)
        status, message = "skipped", f"{burst.target} exists already, so it was skipped."
    except EXPECTED as error:
        status, message = "failed", describe(error)
    tell(message if status == "skipped" else f"quatdeblur: {burst.target.name}: {message}")
    frames = [{"input": str(path), "used": False} for path in burst.frames]
    return {"output": str(burst.target), "status": status, "frames": frames, "messages": [message]}


def _merge_groups(inputs: Sequence[Path], options: Namespace, orders: Orders) -> int:
    if options.reference:
        raise WrongCall("--reference belongs to one burst; name its frames, and not their folder.")
    listing, records = Listing.of(inputs, options.recursive, results=Path(options.out)), []
    listing.require_pictures()
    bursts = _bursts(listing, Path(options.out))
    require_apart([burst.target for burst in bursts], [path for path, _ in listing.pictures])
    for burst in bursts:
        records.append(_in_batch(burst, orders))
        if not options.json:
            _print(records[-1])
    counts = {status: sum(record["status"] == status for record in records) for status in STATUSES}
    if options.json:
        passed_over = [{"input": str(path), "reason": reason} for path, reason in listing.passed_over.items()]
        print_json({"groups": records, "counts": counts, "passed_over": passed_over})
    tell_passed_over(listing.passed_over)
    tell(", ".join(f"{count} {status}" for status, count in counts.items()) + ".")
    return int(counts["failed"] > 0)


def run(options: Namespace) -> int:
    keep_freed_memory()
    with wrong_call():
        settings = Settings(**{name: value for name in OPTIONS if (value := getattr(options, name)) is not None})
        orders = Orders(settings, options.force, Output(options.strip_metadata, options.jpeg_quality, options.resize))
    inputs, out = [path for given in options.inputs for path in expanded(given)], Path(options.out)
    into_folder = os.path.isdir(out) or options.out.endswith(("/", os.sep))
    if any(map(os.path.isdir, inputs)) and (into_folder or out.suffix.lower() not in SUFFIXES):
        return _merge_groups(inputs, options, orders)

    listing = Listing.of(inputs, options.recursive)
    listing.require_pictures()
    frames = [path for path, _ in listing.pictures]
    target = out / merged_name(options.reference or frames[0]) if into_folder else out
    require_apart([target], frames)
    with wrong_call():
        format_for(target)
    if into_folder:
        make_folder(out)
    record = _merged(Burst(frames, target), options.reference, orders)
    if options.json:
        print_json(record)
    else:
        _print(record)
    tell_passed_over(listing.passed_over)
    return 0
