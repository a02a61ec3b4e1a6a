"""`quatdeblur check`."""

from __future__ import annotations

from argparse import Namespace
from collections import Counter
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

from ...imaging import Check, check_photo
from ...imaging.estimation.bursts import Groups, best_of_groups, numbered
from ...imaging.restoration.tiles import in_order
from ...imaging.runtime.limits import cores, keep_freed_memory
from ..folders import Listing
from ..messages import EXPECTED, describe
from .inputs import expanded, tell_passed_over
from .terminal import print_json, print_table, progress_bar, tell

MOST_THREADS = 8  # each holds a decoded photo


def _checked(path: Path, threads: int) -> Check | str:
    """A photo's check, or a sentence on why it cannot be checked."""
    try:
        return check_photo(path, threads=threads)
    except EXPECTED as error:
        return describe(error)


def _check_all(paths: Sequence[Path]) -> list[Check | str]:
    at_once, outcomes = min(cores(), len(paths), MOST_THREADS), []
    tasks = (partial(_checked, path, max(cores() // at_once, 1)) for path in paths)
    with ThreadPoolExecutor(at_once, "quatdeblur-check") as pool, progress_bar() as update:
        for outcome in in_order(pool, tasks, 4 * at_once, lambda: None):
            outcomes.append(outcome)
            update(f"Checking {len(outcomes)} of {len(paths)}", len(outcomes) / len(paths))
    return outcomes


def checked_records(paths: Sequence[Path]) -> list[dict[str, Any]]:
    """Each photo's verdict and group, or its error."""
    outcomes = _check_all(paths)
    checks, groups = [each for each in outcomes if isinstance(each, Check)], Groups()
    for check in checks:
        groups.add(check.signature)
    numbers = numbered(groups.firsts)
    places = zip(numbers, best_of_groups(numbers, [check.sharpness for check in checks]), strict=True)
    records = []
    for path, outcome in zip(paths, outcomes, strict=True):
        if isinstance(outcome, Check):
            (group, is_best), verdict = next(places), {"verdict": outcome.verdict, "sharpness": outcome.sharpness}
            records.append({"input": str(path), **verdict, "group": group, "best": is_best, "error": None})
        else:
            unknown = dict.fromkeys(("verdict", "sharpness", "group"))
            records.append({"input": str(path), **unknown, "best": False, "error": outcome})
    return records


def _print(records: list[dict[str, Any]]) -> None:
    sizes, rows = Counter(record["group"] for record in records), []
    for record in records:
        if record["error"]:
            rows.append([record["input"], "unreadable", "", "", ""])
        else:
            best = f"best of {sizes[record['group']]}" if record["best"] and sizes[record["group"]] > 1 else ""
            rows.append([record["input"], record["verdict"], f"{record['sharpness']:.1f}", str(record["group"]), best])
    print_table(("Photo", "Verdict", "Sharpness", "Group", "Best"), rows, text_columns=2)


def run(options: Namespace) -> int:
    keep_freed_memory()
    listing = Listing.of([path for given in options.inputs for path in expanded(given)], options.recursive)
    listing.require_pictures()
    paths = list(dict.fromkeys(path for path, _ in listing.pictures))
    records = checked_records(paths)
    if options.json:
        passed_over = [{"input": str(path), "reason": reason} for path, reason in listing.passed_over.items()]
        print_json({"files": records, "passed_over": passed_over})
    else:
        _print(records)
    errors = [record["error"] for record in records if record["error"]]
    for error in errors:
        tell(f"quatdeblur: {error}")
    tell_passed_over(listing.passed_over)
    return int(bool(errors))
