"""No photo tells where its blur's middle lies, so a result and its truth are compared at the shift that fits best."""

from __future__ import annotations

import numpy as np

from ....solvers.algebra.scalars import Array
from ...blurs.fourier import from_spectrum, spectrum
from ...blurs.power import taper

FRACTIONS = np.linspace(-0.5, 0.5, 9)  # of a pixel


def aligned(planes: Array, target: Array) -> Array:
    """One plane or several, at the shift at which their mean fits the target plane best."""
    luma, window = planes.reshape(-1, *target.shape).mean(axis=0), taper(target.shape, 0.15)
    matches = spectrum((target - target.mean()) * window) * spectrum((luma - luma.mean()) * window).conj()
    whole = np.unravel_index(from_spectrum(matches.copy(), target.shape).argmax(), target.shape)
    paces = np.fft.fftfreq(len(target)), np.fft.rfftfreq(target.shape[1])
    rows, columns = (np.exp(2j * np.pi * np.outer(at + FRACTIONS, f)) for at, f in zip(whole, paces, strict=True))
    matches[:, 1:] *= 2  # a half spectrum stands for both halves
    row, column = np.unravel_index(np.real(rows @ matches @ columns.T).argmax(), (len(FRACTIONS),) * 2)
    return from_spectrum(spectrum(planes) * np.outer(rows[row], columns[column]).conj(), target.shape)
