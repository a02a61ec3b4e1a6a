"""What the learned prior is told of how a photo was made. The constants are part of what it was trained for."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....solvers.algebra.scalars import Array
from ...blurs.fourier import laplacian_spectrum, transfer_function
from ...picture.geometry import Symmetry
from ..kernel_error import KNEE, MOST_SEVERITY

NOISE_RANGE = (7e-4, 0.12)
SEVERITY_NOISE = 0.004  # the deviation of gradients that a unit of severity stands for
USUAL_PENALTY = 25  # on gradients, in noise variances
RINGS, SECTORS, SURVEY_GRID = (0.04, 0.1, 0.2, 0.5), 4, (96, 96)
FIRST_SHARE = 5  # the place, in the conditioning, of what survives in the first sector


def conditioning_order(symmetry: Symmetry, count: int) -> Array:
    """The order of so many entries of the conditioning in a picture that is mirrored so."""
    (transposed, down, across), order = symmetry, np.arange(count)
    sectors = np.arange(SECTORS) * down * across
    sectors = SECTORS // 2 - sectors if transposed else sectors
    shares = order[FIRST_SHARE : FIRST_SHARE + SECTORS * (len(RINGS) - 1)].reshape(-1, SECTORS)
    shares[...] = shares[:, sectors % SECTORS]
    return order


@dataclass(frozen=True, eq=False)
class Degradation:
    noise: float
    """Luma's deviation, in stabilised values."""
    severity: float
    """Of the kernel's error: 0 if it is exact, about 1 for an estimate, and up to 2 for a doubtful one."""
    linear: bool
    jpeg_step: float
    white: float
    """Values from here up are clipped."""
    doubt: float = 0.0
    """The severity beyond that, of a blur that is only roughly known."""

    @property
    def sigma(self) -> float:
        return min(max(self.noise, NOISE_RANGE[0]), NOISE_RANGE[1])

    def variance(self, laplacian: Array) -> Array:
        """Of the noise and the kernel's error together, at each frequency."""
        severity = min(self.severity, MOST_SEVERITY) + self.doubt
        return self.sigma**2 + (SEVERITY_NOISE * severity) ** 2 / (laplacian + KNEE)

    def survival(self, kernel: Array, grid: tuple[int, int]) -> Array:
        """The share of a usual scene that a solve brings back, at each frequency of a half spectrum."""
        power, laplacian = np.abs(transfer_function(kernel, grid)) ** 2, laplacian_spectrum(grid)
        return power / (power + USUAL_PENALTY * self.variance(laplacian) * (laplacian + 0.01))

    def conditioning(self, kernel: Array) -> Array:
        """For the network: the fields above, and how much survives the blur in a dozen parts of the spectrum."""
        survives = self.survival(kernel, SURVEY_GRID)
        down, across = np.fft.fftfreq(SURVEY_GRID[0])[:, None], np.fft.rfftfreq(SURVEY_GRID[1])
        sector = np.rint(np.arctan2(down, across) * SECTORS / np.pi).astype(int) % SECTORS
        part = (np.digitize(np.hypot(down, across), RINGS) * SECTORS + sector).ravel()
        shares = np.bincount(part, survives.ravel()) / np.maximum(np.bincount(part), 1)
        severity = min(self.severity, MOST_SEVERITY)
        levels = [np.log(self.sigma / 0.008), severity, np.log1p(20 * severity), self.linear, np.log1p(self.jpeg_step)]
        return np.array([*levels, *(3 * shares[SECTORS : SECTORS * len(RINGS)] - 1.5)], np.float32)
