"""A print's screen: peaks in the spectrum that lie at the same frequencies all over a scan.

They are noise of unbounded power, so they must have no weight in any solve. A notch filter takes them out of the data.
"""

from __future__ import annotations

import itertools

import numpy as np
from scipy import fft, ndimage

from ...solvers.algebra.scalars import Array
from .pixels import from_float, to_float

BLOCK, BLOCKS = 64, 3  # pixels; along each side
LOWEST = 0.11  # cycles a pixel. A coarser pattern is the scene's own.
PEAK, SURROUNDINGS = 60, 11  # the power beside that of so many frequencies round it
LEAST_DEPTH = 0.006  # the deviation that the peaks must add, in full scale
# Stripes and fences have one direction. The sine of the angle to another, and the share of the peaks' power there.
LEAST_TURN, ACROSS = 0.5, 0.15
TOLERATED = 2.5  # times the power round it, from which a frequency is taken down
BAND = 512  # rows that are filtered at a time

_WINDOW = np.outer(*[np.hanning(BLOCK + 2)[1:-1]] * 2).astype(np.float32)
_FREQUENCIES = np.fft.fftfreq(BLOCK) + 1j * np.fft.fftfreq(BLOCK)[:, None]


def _powers(pixels: Array, count: int) -> Array:
    """The power spectra of `count` × `count` blocks, for each channel."""
    starts = (np.linspace(0, size - BLOCK, count + 2)[1:-1].astype(int) for size in pixels.shape[:2])
    blocks = [pixels[top : top + BLOCK, left : left + BLOCK] for top, left in itertools.product(*starts)]
    planes = to_float(np.array(blocks)).transpose(0, 3, 1, 2)
    planes = (planes - planes.mean(axis=(2, 3), keepdims=True)) * _WINDOW
    return np.abs(np.asarray(fft.fft2(planes))) ** 2 / np.sum(_WINDOW**2) + 1e-12


def _around(power: Array) -> Array:
    return np.asarray(ndimage.median_filter(power, SURROUNDINGS, mode="wrap"))


def has_a_screen(pixels: Array) -> bool:
    if min(pixels.shape[:2]) < 2 * BLOCK:
        return False
    power = np.median(_powers(pixels, BLOCKS).mean(axis=1), axis=0)
    around = np.exp(ndimage.uniform_filter(np.log(power), SURROUNDINGS, mode="wrap"))
    is_peak = (power > PEAK * around) & (np.abs(_FREQUENCIES) > LOWEST)
    if power[is_peak].sum() < (LEAST_DEPTH * BLOCK) ** 2:
        return False
    turns = _FREQUENCIES[is_peak] / np.abs(_FREQUENCIES[is_peak])
    is_across = np.abs(np.imag(turns / turns[power[is_peak].argmax()])) > LEAST_TURN
    return bool(np.average(is_across, weights=power[is_peak]) > ACROSS)


def descreened(pixels: Array) -> Array:
    """The pixels without their halftone screen.

    Each frequency is scaled by the share of its power that is no peak's, as in Wiener's filter.
    """
    power = _powers(pixels, 3 * BLOCKS).mean(axis=(0, 1))
    gains = np.where(np.abs(_FREQUENCIES) > LOWEST, np.minimum(TOLERATED * _around(power) / power, 1), 1)
    gains = ndimage.minimum_filter(gains, 3, mode="wrap")
    taps = np.fft.fftshift(np.real(np.asarray(fft.ifft2(gains))))[1:, 1:] * np.outer(*[np.hanning(BLOCK + 1)[1:-1]] * 2)
    taps, reach, result = (taps / taps.sum()).astype(np.float32), BLOCK // 2 - 1, np.empty_like(pixels)
    padded = np.pad(pixels, ((reach, reach), (reach, reach), (0, 0)), "reflect")
    for top in range(0, len(pixels), BAND):
        band = to_float(padded[top : top + BAND + 2 * reach]).transpose(2, 0, 1)
        grid = [fft.next_fast_len(size, real=True) for size in band.shape[1:]]
        filtered = np.asarray(fft.irfft2(np.asarray(fft.rfft2(band, grid)) * np.asarray(fft.rfft2(taps, grid)), grid))
        valid = filtered[:, 2 * reach : band.shape[1], 2 * reach : band.shape[2]]
        result[top : top + BAND] = from_float(valid.transpose(1, 2, 0), pixels.dtype)
    return result
