"""One pass of the network that undoes local blurs: defocus that varies with depth, and things that moved."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ....solvers.algebra.scalars import Array
from ...picture.geometry import TURNS, Symmetry, in_symmetry
from ...runtime.weights import load_network
from ..colour import network_parts

STRIDE = 16  # of the network's coarsest level


def _in_view(values: Array, told: Array, view: Symmetry, threads: int) -> Array:
    photo, told = (np.ascontiguousarray(in_symmetry(each[None], view), np.float32) for each in (values, told))
    return in_symmetry(load_network("local", threads).run(None, {"photo": photo, "told": told})[0][0], view)


def _change_of_part(values: Array, coarser: Array, flags: Array, views: Sequence[Symmetry], threads: int) -> Array:
    told = np.concatenate([np.broadcast_to(coarser, (3, *coarser.shape[1:])), flags])
    photo = np.broadcast_to(values, (3, *values.shape[1:]))
    change = sum(_in_view(photo, told, view, threads) for view in views) / np.float32(len(views))
    is_grey = (values == values[0]).all()  # and then it stays grey
    return np.broadcast_to(np.mean(change, axis=0), values.shape) if is_grey else np.asarray(change)


def local_change(
    values: Array, coarser: Array | None, has_moved: bool, views: Sequence[Symmetry] = TURNS[:1], threads: int = 1
) -> Array:
    """What undoing their motion, or else their defocus, adds to these planes of grey, colour or CMYK.

    `coarser` is that change for the same planes at half their size, if it has been made. The result is the mean
    over those views.
    """
    count, height, width = values.shape
    values = np.pad(values.clip(0, 1), ((0, 0), (0, -height % STRIDE), (0, -width % STRIDE)), "edge")
    half = values.shape[1] // 2, values.shape[2] // 2
    flags = np.broadcast_to(np.array([has_moved, coarser is not None], np.float32)[:, None, None], (2, *half))
    if coarser is None:
        coarser = np.zeros((count, *half), np.float32)
    coarser = np.pad(coarser, ((0, 0), (0, half[0] - coarser.shape[1]), (0, half[1] - coarser.shape[2])), "edge")
    parts = zip(network_parts(values), network_parts(coarser), strict=True)
    return np.concatenate([_change_of_part(*each, flags, views, threads) for each in parts])[:, :height, :width]
