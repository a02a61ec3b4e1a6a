"""Aligning a frame with the reference: quarter turns and a shift, then a homography.

It works on grey overviews with values from 0 to 1. Dense Inverse Search (Kroeger et al., 2016) gives the optical
flow, and RANSAC fits the camera's turn to it, so that people who move do not count.
"""

from __future__ import annotations

import math

import cv2
import numpy as np

from ...solvers.algebra.scalars import Array
from .filters import dilated, local_mean, reduced, resampled, smoothed
from .warps import Warp, enlargement, translation

THUMBNAIL = 64  # pixels on its longer side
FIRST_SIDE = 200  # pixels. The first homography is fitted at about this size.
PATCH, PATCH_STRIDE, SAMPLE_STRIDE, LEAST_SAMPLES = 16, 6, 6, 12
ROUGH_ERROR = 2.0  # pixels that an inlier may be off, under different blurs
MOST_ZOOM = 2.0  # in area, beyond what the frames' sizes explain
DETAIL_WAVES = 150  # detail is compared at this fraction of the longer side, where shake has left it
ALIKE = 0.35  # the correlation of that detail. Frames with a large moving subject had 0.4 and more.
POLISHES, WEIGHT_SIDE = 4, 5
USUAL_SHIFT, OUTLIER = 0.25, 5.0  # pixels; the multiple of the expected squared error at which a pixel counts half
SHADING_SIGMA = 5.0  # pixels, over which a difference is one of exposure
LEAST_ERROR = 0.004  # a deviation under this is noise


def warped(plane: Array, warp: Warp, shape: tuple[int, ...]) -> tuple[Array, Array]:
    """A plane in the reference's view, and the mask of where it reaches."""
    pixels, is_inside = warp.applied(plane, np.s_[0 : shape[0], 0 : shape[1]])
    return pixels[..., 0], is_inside


def detail_of(plane: Array, sigma: float) -> Array:
    """A band of the plane, with about the same contrast everywhere."""
    band = smoothed(plane, sigma) - smoothed(plane, 3 * sigma)
    energy = smoothed(band**2, 6 * sigma)
    return band / np.sqrt(energy + 0.1 * energy.mean() + 1e-10)


def _quarter_turns(shape: tuple[int, ...], turns: int) -> Array:
    """The homography from the places of `np.rot90(plane, turns)` to the plane's own."""
    matrix, (height, width) = np.eye(3), shape
    for _ in range(turns):
        matrix, height, width = matrix @ np.array([[0, -1, width - 1], [1, 0, 0], [0, 0, 1]]), width, height
    return matrix


def _turned_and_shifted(reference: Array, frame: Array) -> Warp:
    """The best of the four quarter turns, each at its best shift."""

    def thumbnail(plane: Array) -> tuple[Array, float]:
        factor = max(plane.shape) / THUMBNAIL
        return detail_of(resampled(plane, tuple(max(round(size / factor), 1) for size in plane.shape)), 1), factor

    (fixed, fixed_factor), (moving, factor) = thumbnail(reference), thumbnail(frame)
    # The whole of both is compared, since the middle alone may hold only someone who walks by.
    border, matches = THUMBNAIL // 2, []  # so a turned thumbnail with it holds the other
    for turns in range(4):
        surround = np.pad(np.rot90(moving, turns), border)
        products = cv2.matchTemplate(surround, fixed, cv2.TM_CCORR)
        _, peak, _, (across, down) = cv2.minMaxLoc(products)
        matches.append((peak, _quarter_turns(moving.shape, turns) @ translation(across - border, down - border)))
    _, homography = max(matches, key=lambda match: match[0])
    return Warp(homography).enlarged(fixed_factor, factor)


def optical_flow(reference: Array, frame: Array) -> Array:
    """The optical flow across and down, between planes of one size."""
    search = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_MEDIUM)
    search.setPatchSize(PATCH)
    search.setPatchStride(PATCH_STRIDE)
    search.setVariationalRefinementIterations(0)
    padding = [(0, max(4 * PATCH - size, 0)) for size in reference.shape]  # it needs a few patches each way
    first, second = (
        cv2.convertScaleAbs(np.pad(each, padding, "edge"), alpha=255 / max(float(each.max()), 1e-6))
        for each in (reference, frame)
    )
    flow = search.calc(first, second, None)  # pyright: ignore[reportArgumentType, reportCallIssue]
    return flow[: len(reference), : reference.shape[1]].transpose(2, 0, 1)


def fitted_homography(reference: Array, frame: Array, usable: Array, error: float) -> Array:
    """The homography that most of the flow follows, where the reference has corners. Without any, the identity."""
    grid = np.s_[SAMPLE_STRIDE // 2 :: SAMPLE_STRIDE, SAMPLE_STRIDE // 2 :: SAMPLE_STRIDE]
    corners = (cv2.cornerMinEigenVal(smoothed(reference, 1), PATCH) * ~dilated(~usable, PATCH // 2))[grid]
    chosen = corners > np.quantile(corners, 0.4)
    if chosen.sum() < LEAST_SAMPLES:
        return np.eye(3)
    places = np.argwhere(chosen)[:, ::-1] * SAMPLE_STRIDE + np.float32(SAMPLE_STRIDE // 2)
    moves = optical_flow(reference, frame).transpose(1, 2, 0)[grid][chosen]
    homography, _ = cv2.findHomography(places, places + moves, cv2.RANSAC, error)
    return homography if is_plausible(homography, reference.shape) else np.eye(3)


def is_plausible(homography: Array | None, shape: tuple[int, ...]) -> bool:
    """Whether it changes areas little in every corner. RANSAC can fit a fold to flow that means nothing."""
    if homography is None:
        return False
    depths = np.array([[x, y, 1] for x in (0, shape[1]) for y in (0, shape[0])]) @ homography[2]
    determinant = np.linalg.det(homography)
    return bool(np.all((depths**3 < MOST_ZOOM * determinant) & (determinant < MOST_ZOOM * depths**3)))


def _correlation(reference: Array, frame: Array, is_inside: Array) -> float:
    sigma = max(max(reference.shape) / DETAIL_WAVES, 1)
    first, second = detail_of(reference, sigma), detail_of(frame, sigma) * is_inside
    return float(np.vdot(first, second) / (np.linalg.norm(first) * np.linalg.norm(second) + 1e-6))


def roughly_aligned(reference: Array, frame: Array) -> Warp | None:
    """The warp to within about a pixel, whatever the frames' blurs. None if they do not show the same scene."""
    warp, coarsest = _turned_and_shifted(reference, frame), math.ceil(max(reference.shape) / FIRST_SIDE)
    for factor in (coarsest, math.ceil(coarsest / 2)):
        moved, is_inside = warped(frame, warp, reference.shape)
        first, second, inside = (reduced(each, factor) for each in (reference, moved, np.float32(1) * is_inside))
        step = fitted_homography(first, second, inside == 1, ROUGH_ERROR)
        warp = warp.after(enlargement(factor) @ step @ np.linalg.inv(enlargement(factor)))
    return warp if _correlation(reference, *warped(frame, warp, reference.shape)) > ALIKE else None


def polished(homography: Array, reference: Array, frame: Array, usable: Array) -> Array:
    """A better homography, by robust Gauss-Newton steps on every other pixel (Lucas and Kanade, 1981)."""
    (height, width), grid = reference.shape, np.s_[::2, ::2]
    half = max(height, width) / 2
    to_pixels = translation(width / 2, height / 2) @ np.diag([half, half, 1])
    y, x = ((np.arange(0, size, 2, dtype=np.float32) - size / 2) / half for size in (height, width))
    y = y[:, None]
    across, down = (cv2.Sobel(reference, -1, *axis, scale=1 / 8)[grid] for axis in ((1, 0), (0, 1)))
    slopes, counted = np.abs(local_mean(across**2 + down**2, WEIGHT_SIDE)), ~dilated(~usable, 4)[grid]
    if not counted.any():
        return homography
    radial = -(x * across + y * down)
    terms = x * across, y * across, across, x * down, y * down, down, x * radial, y * radial
    jacobian = half * np.stack([term[counted] for term in terms])
    for _ in range(POLISHES):
        errors = (reference - warped(frame, Warp(homography), reference.shape)[0])[grid]
        errors -= smoothed(errors, SHADING_SIGMA)  # what the exposure's match has left
        squares = np.abs(local_mean(errors**2, WEIGHT_SIDE))[counted]
        expected = np.median(squares) + USUAL_SHIFT**2 * slopes[counted] + LEAST_ERROR**2 / 100
        weighted = jacobian / ((squares + expected) * (1 + squares / (OUTLIER * expected)))
        change = np.linalg.solve((weighted @ jacobian.T).astype(float) + np.eye(8), weighted @ errors[counted])
        homography = (
            homography @ to_pixels @ (np.eye(3) + np.append(change, 0).reshape(3, 3)) @ np.linalg.inv(to_pixels)
        )
    return homography
