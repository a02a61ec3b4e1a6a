"""How close a restoration is to the original. Values are fractions of full scale."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from skimage import metrics

from ...solvers import QuaternionMatrix
from ...solvers.algebra.scalars import EPSILON, norm
from ..files import Picture
from ..picture.pixels import to_quaternion, to_rgb


def psnr(original: QuaternionMatrix, restored: QuaternionMatrix) -> float:
    """The paper's 10 log₁₀(3mn d² / ‖X − X_k‖²), unclipped. An exact match gives 313 dB, not infinity."""
    error = norm(original.parts - restored.parts) / math.sqrt(3 * math.prod(original.shape))
    return -20 * math.log10(max(error, EPSILON))


def relative_error(original: QuaternionMatrix, restored: QuaternionMatrix) -> float:
    """‖X − X_k‖ / ‖X‖, which the paper's Tables 3 to 5 call RR."""
    return norm(original.parts - restored.parts) / (original.norm() or 1.0)


def ssim_global(original: QuaternionMatrix, restored: QuaternionMatrix) -> float:
    """The paper's SSIM: one formula over all pixels and channels."""
    x, y = original.parts[1:], restored.parts[1:]
    covariance = np.mean((x - x.mean()) * (y - y.mean()))
    brightness = (2 * x.mean() * y.mean() + 0.01**2) / (x.mean() ** 2 + y.mean() ** 2 + 0.01**2)
    return float(brightness * (2 * covariance + 0.03**2) / (x.var() + y.var() + 0.03**2))


def ssim(original: QuaternionMatrix, restored: QuaternionMatrix) -> float:
    """The usual SSIM, a mean over 7 × 7 windows, of the pictures as they are shown."""
    window = min(7, (min(original.shape) - 1) // 2 * 2 + 1)
    if window < 3:
        return ssim_global(original, restored)
    x, y = (np.clip(to_rgb(matrix), 0, 1) for matrix in (original, restored))
    return float(np.mean(metrics.structural_similarity(x, y, win_size=window, data_range=1.0, channel_axis=2)))


@dataclass(frozen=True)
class Scores:
    psnr: float
    ssim: float
    ssim_global: float
    relative_error: float


def _as_matrix(picture: QuaternionMatrix | Picture | ArrayLike) -> QuaternionMatrix:
    if isinstance(picture, QuaternionMatrix):
        return picture
    return to_quaternion(picture.in_rgb().pixels if isinstance(picture, Picture) else picture)


def score(original: QuaternionMatrix | Picture | ArrayLike, restored: QuaternionMatrix | Picture | ArrayLike) -> Scores:
    """Compare a restored picture with its original: the PSNR in decibels, two forms of SSIM, and the relative error.

    It raises `ValueError` if their shapes differ.

    >>> round(score(np.full((8, 8, 3), 0.5), np.full((8, 8, 3), 0.6)).psnr)
    20
    """
    original, restored = _as_matrix(original), _as_matrix(restored)
    if original.shape != restored.shape:
        raise ValueError(f"Pictures of shapes {original.shape} and {restored.shape} cannot be compared.")
    return Scores(*(metric(original, restored) for metric in (psnr, ssim, ssim_global, relative_error)))
