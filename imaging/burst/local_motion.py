"""The fine warp of a frame: the camera's turn to a fraction of a pixel, then parallax and a subject's motion."""

from __future__ import annotations

import math
from dataclasses import replace

import cv2
import numpy as np

from ...solvers.algebra.scalars import Array
from .alignment import (
    FIRST_SIDE,
    LEAST_ERROR,
    detail_of,
    fitted_homography,
    is_plausible,
    optical_flow,
    polished,
    warped,
)
from .filters import dilated, length, reduced, smoothed
from .warps import Warp, translation

FINE_ERROR = 0.7  # pixels that an inlier may be off, under the same blur
FLOW_CELL, FLOW_SIGMA = 4, 5.0  # pixels
MOST_PARALLAX, LEAST_SUBJECT = 0.025, 0.02  # a share of the longer side; a share of the area
FLOW_GAIN, MOST_LEFT = 2.5, 10.0  # local motion must divide the squared error so, and leave at most so many usual ones


def _errors(reference: Array, frame: Array) -> Array:
    return smoothed((frame - reference) ** 2, FLOW_SIGMA) + LEAST_ERROR**2


def _parallax(reference: Array, frame: Array, usable: Array) -> Array:
    """The small flow that is left after the camera's turn."""
    flow = smoothed(optical_flow(reference, frame), FLOW_SIGMA / 2)
    return flow * (length(flow) < MOST_PARALLAX * max(reference.shape))


def _subject_motion(reference: Array, frame: Array, usable: Array) -> Array | None:
    """The flow of the one thing that has moved furthest from its place, as a whole."""
    if usable.mean() > 1 - LEAST_SUBJECT:
        return None
    factor = math.ceil(max(reference.shape) / FIRST_SIDE)
    first, second = (
        detail_of(reduced(each, factor), 1) * reduced(np.float32(1) * ~usable, factor) for each in (reference, frame)
    )
    border = max(first.shape) // 2
    across, down = cv2.minMaxLoc(cv2.matchTemplate(np.pad(second, border), first, cv2.TM_CCORR))[3]
    homography = translation(factor * (across - border), factor * (down - border))
    errors = _errors(reference, warped(frame, Warp(homography), reference.shape)[0])
    subject = ~usable & (errors < _errors(reference, frame) / FLOW_GAIN)
    if subject.mean() < LEAST_SUBJECT:
        return None
    homography = polished(homography, reference, frame, subject)
    if not is_plausible(homography, reference.shape):
        return None
    return (
        np.array(Warp(homography).places(np.s_[0 : len(usable), 0 : usable.shape[1]]))
        - np.indices(usable.shape, np.float32)[::-1]
    )


def _local_motion(reference: Array, frame: Array, usable: Array) -> Array | None:
    """Parallax and a subject's motion, each in the places where it clearly explains the difference."""
    least, total = _errors(reference, frame), np.zeros((2, *reference.shape), np.float32)
    usual = np.median(least[::4, ::4])
    for motion in (_parallax, _subject_motion):
        if (flow := motion(reference, frame, usable)) is None:
            continue
        errors = _errors(reference, warped(frame, Warp(np.eye(3), flow), reference.shape)[0])
        helps = (FLOW_GAIN * errors < least) & (errors < MOST_LEFT * usual)
        taken = dilated(helps, round(FLOW_SIGMA)) | (smoothed(helps.astype(np.float32), 3 * FLOW_SIGMA) > 0.5)
        total, least = np.where(taken, flow, total), np.where(taken, errors, least)
    return reduced(total, FLOW_CELL) if total.any() else None


def finely_aligned(warp: Warp, reference: Array, frame: Array, usable: Array) -> Warp:
    """The warp to a fraction of a pixel, from the reference and the warped frame under one and the same blur."""
    step = polished(fitted_homography(reference, frame, usable, FINE_ERROR), reference, frame, usable)
    frame, is_inside = warped(frame, Warp(step), reference.shape)
    flow = _local_motion(reference, np.where(is_inside, frame, reference), usable)
    return replace(warp.after(step), flow=flow, flow_cell=FLOW_CELL)
