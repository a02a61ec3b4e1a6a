"""Why a row of the paper's tables has no figure of ours, or another than the published one."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

# The first four begin with headings of docs/method.md's "Where we differ from the paper".
SYLVESTER = "Algorithms 6 and 7 do not solve A X + X B = C: the paper's steps are to an estimate, ours to a true 1e-6."
TWINS = "Global and stacked methods give the same picture: the paper's gap cannot come from the algorithms."
SINGULAR = "The blur matrices are singular: the score turns on the picture, and on the step at which 1e-6 is reached."
REAL_FORM = "The real baselines take fewer steps than published: so does SciPy's gmres, and the paper gives no cause."
RANDOM = "The right-hand side is random, so the steps differ a little."
PRECONDITIONED = "The paper has no preconditioner, so there is no published figure."
OTHER_PICTURE = "The paper did not use this picture, so there is no published figure."
UNFINISHED = "Stopped before its end, by --seconds or Ctrl-C; --seconds 0 lets it finish."

CLOSE_STEPS, CLOSE_DECIBELS = 0.05, 0.5


def _departs(measured: Mapping[str, Any], published: Mapping[str, Any]) -> bool:
    if "psnr" in published:
        return abs(measured["psnr"] - published["psnr"]) > CLOSE_DECIBELS
    if published["iterations"] is None:
        return measured["status"] == "converged"
    return abs(measured["iterations"] / published["iterations"] - 1) > CLOSE_STEPS


def _cause(table: int, solver: str) -> str:
    if table >= 3:
        return SINGULAR if solver.startswith("gl-") else TWINS
    if solver in ("gl-fom", "gl-gmres"):
        return REAL_FORM
    return SYLVESTER if table == 2 else RANDOM


def notes(record: Mapping[str, Any]) -> list[str]:
    """What a reader must know of a measured row."""
    table, solver, published = record["table"], record["solver"], record["published"]
    unfinished = record["status"] == "skipped"
    told = [UNFINISHED] if unfinished else []
    if not published:
        told.append(PRECONDITIONED if record["preconditioned"] else OTHER_PICTURE)
    elif _cause(table, solver) == SYLVESTER or (not unfinished and _departs(record, published)):
        told.append(_cause(table, solver))
    return told
