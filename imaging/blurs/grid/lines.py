"""Filters for a field of motions. Square windows overlap by half, and each takes the line of its mean motion."""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ....solvers.algebra.scalars import Array
from ..fourier import from_spectrum, laplacian_spectrum, spectrum
from ..models.field import CELL, doubled, undoubled

HOP = 4 * CELL
WINDOW = 2 * HOP, 2 * HOP
LAPLACIAN = laplacian_spectrum(WINDOW)
_RAMP = np.sin(np.pi * (np.arange(2 * HOP, dtype=np.float32) + 0.5) / (2 * HOP))
_TAPER = np.outer(_RAMP, _RAMP)


def _windows(plane: Array, hop: int, mode: str = "constant") -> Array:
    """Squares that overlap by half, so that each pixel is in four."""
    padded = np.pad(plane, [(hop, hop + -size % hop) for size in plane.shape], mode)  # pyright: ignore
    return sliding_window_view(padded, (2 * hop, 2 * hop))[::hop, ::hop]


def _overlap_added(windows: Array, shape: tuple[int, ...]) -> Array:
    halves = windows[1:, :, :HOP] + windows[:-1, :, HOP:]
    quarters = halves[:, 1:, :, :HOP] + halves[:, :-1, :, HOP:]
    return quarters.swapaxes(1, 2).reshape(len(quarters) * HOP, -1)[: shape[0], : shape[1]]


def line_transfers(motions: Array, weights: Array) -> tuple[Array, Array]:
    """For each window: the mean of its cells' weights, and the transfer function of the mean motion under them."""
    hop = HOP // CELL
    taper = _TAPER[CELL // 2 :: CELL, CELL // 2 :: CELL] ** 2 / hop**2
    share, total = (
        np.tensordot(_windows(each, hop, "edge"), taper, 2) for each in (weights, weights * doubled(motions))
    )
    mean = undoubled(total / (share + 1e-6)).astype(np.complex64)[..., None, None]
    down, across = np.fft.fftfreq(2 * HOP).astype(np.float32)[:, None], np.fft.rfftfreq(2 * HOP).astype(np.float32)
    return share.astype(np.float32)[..., None, None], np.sinc(np.imag(mean) * down + np.real(mean) * across)


def filtered_in_windows(plane: Array, gains: Array) -> Array:
    """The plane with each window under its own gains."""
    windows = from_spectrum(spectrum(_windows(plane, HOP) * _TAPER) * gains, WINDOW)
    return _overlap_added(windows * _TAPER, plane.shape)
