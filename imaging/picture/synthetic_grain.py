"""Random noise with the spectrum, the colour and the strength of a photo's own, and with nothing of its scene.

Noise lies everywhere and the scene does not, so it is measured in the photo's plainest blocks.
"""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import fft

from ...solvers.algebra.scalars import Array
from .pixels import to_float

BLOCK, MOST_BLOCKS = 16, 48  # pixels; along each side of the photo
PLAINEST, CHANCE = 0.08, 2.0  # a quantile of the blocks' coarse power, and the multiple of it that noise alone reaches
RANGES, FEWEST_BLOCKS = 6, 40  # of brightness, with equally many blocks in each
MOST_RATIO, OUTLIER = 1.15, 1.6  # of deviations: a range's to the median range's, and a block's. More is texture.
LOWEST_RING = 2  # cycles a block. Coarser waves are the scene's, so the spectrum is taken to be level there.
PERIOD = 512  # pixels, after which the noise repeats

_WINDOW = np.outer(*[np.hanning(BLOCK + 2)[1:-1]] * 2).astype(np.float32)


def _frequencies(side: int) -> Array:
    """The radius of each term of a real transform, in cycles a block."""
    return BLOCK * np.hypot(np.fft.fftfreq(side)[:, None], np.fft.rfftfreq(side))


_RINGS = np.rint(_frequencies(BLOCK)).clip(max=BLOCK // 2)


def _blocks(pixels: Array) -> Array:
    """The photo's blocks that are not clipped, constant or NaN, as (count, channels, rows, columns)."""
    rows, columns = (
        np.linspace(0, size - BLOCK, min(size // BLOCK, MOST_BLOCKS)).astype(int)[:, None] + np.arange(BLOCK)
        for size in pixels.shape[:2]
    )
    blocks = to_float(pixels[rows[:, None, :, None], columns[:, None, :]]).reshape(-1, BLOCK, BLOCK, pixels.shape[2])
    blocks = np.ascontiguousarray(blocks.transpose(0, 3, 1, 2))
    luma = blocks.mean(axis=1)
    is_clipped = np.mean((luma == 0) | (luma == 1), axis=(1, 2)) > 0.5
    return blocks[(np.ptp(luma, axis=(1, 2)) > 0) & ~is_clipped]


def _spectra(blocks: Array) -> Array:
    """The blocks' spectra without means and slopes, scaled so that white noise has its variance at each frequency."""
    ramp = np.linspace(-1, 1, BLOCK, dtype=np.float32)
    blocks = blocks - blocks.mean(axis=(2, 3), keepdims=True)
    for slope in (ramp, ramp[:, None]):
        blocks -= slope * np.mean(blocks * slope, axis=(2, 3), keepdims=True) / np.mean(ramp**2)
    return np.asarray(fft.rfft2(blocks * (_WINDOW / np.linalg.norm(_WINDOW))))


@cache
def _white_spectra(channels: int) -> Array:
    return np.asarray(fft.rfft2(np.random.default_rng(0).standard_normal((channels, PERIOD, PERIOD), np.float32)))


def _noise_with(spectra: Array) -> Array:
    """A periodic square of noise that has these blocks' mean spectrum, along each principal axis of their colours."""
    terms = spectra[..., _RINGS >= LOWEST_RING].swapaxes(0, 1).reshape(spectra.shape[1], -1)
    axes = np.linalg.eigh(np.real(terms @ terms.conj().T))[1]
    powers = np.mean(np.abs(np.einsum("ca,bcij->baij", axes, spectra)) ** 2, axis=0)
    rings, radii = np.arange(LOWEST_RING, BLOCK // 2 + 1), _frequencies(PERIOD)
    gains = [np.interp(radii, rings, [np.sqrt(power[ring == _RINGS].mean()) for ring in rings]) for power in powers]
    planes = fft.irfft2(_white_spectra(len(axes)) * np.array(gains, np.float32), (PERIOD, PERIOD))
    return np.einsum("ca,aij->ijc", axes, np.asarray(planes))


class SyntheticGrain(NamedTuple):
    noise: Array
    """A periodic square of noise, at the photo's median strength."""
    brightnesses: Array
    strengths: Array
    """The noise's strength at each of the `brightnesses`, as a multiple of the median."""

    @staticmethod
    def like(pixels: Array) -> SyntheticGrain | None:
        """Grain like a picture's own noise, or None if no noise can be measured in it."""
        if not len(blocks := _blocks(pixels)):
            return None
        spectra, brightness = _spectra(blocks), blocks.mean(axis=(1, 2, 3))
        powers = np.mean(np.abs(spectra) ** 2, axis=1)
        # The scene is strongest at coarse frequencies. Choosing by all of them would pick blocks whose noise is weak.
        busyness, fine = powers[:, _RINGS <= LOWEST_RING].mean(axis=1), powers[:, _RINGS > LOWEST_RING].mean(axis=1)
        ranges = np.array_split(np.argsort(brightness), np.clip(len(blocks) // FEWEST_BLOCKS, 1, RANGES))
        plain = [each[busyness[each] <= CHANCE * np.quantile(busyness[each], PLAINEST)] for each in ranges]
        deviations = np.sqrt([np.median(fine[each]) for each in plain]) + 1e-12
        median = np.argsort(deviations)[(len(plain) - 1) // 2]
        typical = plain[median][fine[plain[median]] <= (OUTLIER * deviations[median]) ** 2]
        strengths = np.minimum(deviations / deviations[median], MOST_RATIO)
        return SyntheticGrain(
            _noise_with(spectra[typical]), np.array([brightness[each].mean() for each in plain]), strengths
        )

    def on(self, values: Array, top: int, left: int) -> Array:
        """The grain for these values, whose corner lies at that row and column of the photo."""
        rows, columns = (
            np.arange(start, start + size) % PERIOD for start, size in zip((top, left), values.shape, strict=False)
        )
        strength = np.interp(values.mean(axis=2), self.brightnesses, self.strengths).astype(np.float32)
        return self.noise[rows][:, columns] * strength[..., None]
