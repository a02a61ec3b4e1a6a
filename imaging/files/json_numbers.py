"""Parsing the JSON of stored files, in which no number may be so large that arithmetic on it overflows."""

from __future__ import annotations

import json
from functools import partial
from typing import Any

LARGEST = 2**63


def _number(kind: type[int | float], text: str) -> float:
    if not abs(float(text)) < LARGEST:  # nor is NaN
        raise OverflowError(f"the number {float(text):g} is out of range")
    return kind(text)


def parsed_json(text: str | bytes) -> Any:
    """As `json.loads`, but a number that is huge, infinite or NaN raises `OverflowError`."""
    real = partial(_number, float)
    return json.loads(text, parse_int=partial(_number, int), parse_float=real, parse_constant=real)
