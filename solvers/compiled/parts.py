"""Quaternions in compiled loops, where each is a tuple of four."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..algebra.scalars import Array
from .decorators import inlined

Parts = Any
ZERO = 0.0, 0.0, 0.0, 0.0


@inlined
def plus_product(s: Parts, a: Parts, b: Parts) -> Parts:
    """s + a b."""
    return (
        s[0] + a[0] * b[0] - a[1] * b[1] - a[2] * b[2] - a[3] * b[3],
        s[1] + a[0] * b[1] + a[1] * b[0] + a[2] * b[3] - a[3] * b[2],
        s[2] + a[0] * b[2] - a[1] * b[3] + a[2] * b[0] + a[3] * b[1],
        s[3] + a[0] * b[3] + a[1] * b[2] - a[2] * b[1] + a[3] * b[0],
    )


@inlined
def read(values: Array, at: int, stride: int) -> Parts:
    """Read a quaternion's four parts.

    Unsigned places spare the test for negative ones, which would keep a loop from becoming SIMD code.
    """
    first, step = np.uint64(at), np.uint64(stride)
    return values[first], values[first + step], values[first + step + step], values[first + step + step + step]


@inlined
def write(values: Array, at: int, stride: int, q: Parts) -> None:
    first, step = np.uint64(at), np.uint64(stride)
    values[first], values[first + step], values[first + step + step], values[first + step + step + step] = q


@inlined
def add(values: Array, at: int, stride: int, q: Parts) -> None:
    s = read(values, at, stride)
    write(values, at, stride, (s[0] + q[0], s[1] + q[1], s[2] + q[2], s[3] + q[3]))


@inlined
def negative(q: Parts) -> Parts:
    return -q[0], -q[1], -q[2], -q[3]


@inlined
def conjugate(q: Parts) -> Parts:
    return q[0], -q[1], -q[2], -q[3]
