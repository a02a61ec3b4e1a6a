"""What every proposer takes and gives."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from scipy import ndimage

from ....solvers.algebra.scalars import Array
from ...blurs.fourier import fast_shape, from_spectrum, spectrum
from ...blurs.kernels import trimmed
from ...blurs.models.model import Frame, OpticalBlur
from ...blurs.models.uniform import Uniform
from ...blurs.support import moments, zoomed
from ...runtime.progress import Monitor
from ..decision.trials import Crop, Trial
from ..views import Scene


class Proposal:
    """A free-form kernel, in the photo's pixels and centred on its centroid. Other proposals know more."""

    spec: str | None = None
    cause = "shake"
    shows_zeros = False
    """Whether it is a model whose zeros show in the photo's spectrum."""
    evidence_of_variation = 0.0
    """How much better it explains the spectra of the whole frame than the best single kernel does."""

    def __init__(self, kernel: Array) -> None:
        self.blur: OpticalBlur = Uniform(kernel)

    @staticmethod
    def free(kernel: Array, scale: float) -> Proposal:
        """From a kernel on pixels that are `scale` of the photo's wide."""
        kernel = zoomed(kernel, scale, moments(kernel)[0])
        kernel = trimmed(kernel * (kernel > 1e-3 * kernel.max()))
        return Proposal(kernel / kernel.sum())

    @property
    def kernel(self) -> Array:
        return self.blur.kernel

    def trial(self, crop: Crop) -> Trial:
        """A quick restoration of a crop, for the scorer."""
        return crop.trial(self.blur)

    def enlarged(self, scale: float, frame: Frame) -> Proposal:
        """From a reduced photo to the photo itself."""
        return Proposal.free(self.kernel, scale)

    def refitted(self, scene: Scene) -> Proposal | None:
        """To the finer detail of the photo itself, if it can do that alone."""
        return None


Proposer = Callable[[Scene, Sequence[Proposal], Monitor], list[Proposal]]
"""Takes the photo, the proposals of earlier rounds with the best first, and a monitor whose whole work is 1."""


def correlation(first: Array, second: Array) -> float:
    """The best correlation of two slightly smoothed kernels over all shifts; 1 if they are the same."""
    a, b = (ndimage.gaussian_filter(np.pad(kernel, 3), 0.8) for kernel in (first, second))
    grid = fast_shape(*np.add(a.shape, b.shape).tolist())
    return float(
        from_spectrum(spectrum(a, grid) * spectrum(b, grid).conj(), grid).max() / np.linalg.norm(a) / np.linalg.norm(b)
    )
