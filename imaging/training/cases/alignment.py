"""No photo tells where its blur's middle lies, so a result and its truth are compared at the shift that fits best."""

from __future__ import annotations

import numpy as np

from ....solvers.algebra.scalars import Array
from ...blurs.fourier import from_spectrum, laplacian_spectrum, spectrum
from ...blurs.power import taper

FRACTIONS = np.linspace(-0.5, 0.5, 9)  # of a pixel
KNEE = 0.02  # on the Laplacian's spectrum


def aligned(planes: Array, target: Array) -> Array:
    """One plane or several, at the shift at which their mean fits the target plane best."""
    luma, window = planes.reshape(-1, *target.shape).mean(axis=0), taper(target.shape, 0.15)
    matches = spectrum((target - target.mean()) * window) * spectrum((luma - luma.mean()) * window).conj()
    laplacian = laplacian_spectrum(target.shape)
    matches *= laplacian / (laplacian + KNEE)  # the longest waves are mostly the window, which pulls towards no shift
    whole = np.unravel_index(from_spectrum(matches.copy(), target.shape).argmax(), target.shape)
    paces = np.fft.fftfreq(len(target)), np.fft.rfftfreq(target.shape[1])
    rows, columns = (np.exp(2j * np.pi * np.outer(at + FRACTIONS, f)) for at, f in zip(whole, paces, strict=True))
    matches[:, 1:] *= 2  # a half spectrum stands for both halves
    row, column = np.unravel_index(np.real(rows @ matches @ columns.T).argmax(), (len(FRACTIONS),) * 2)
    return from_spectrum(spectrum(planes) * np.outer(rows[row], columns[column]).conj(), target.shape)
