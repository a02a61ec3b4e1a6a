"""What every proposer takes and gives."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import ndimage

from ....solvers.algebra.scalars import Array
from ...blurs.fourier import fast_shape, from_spectrum, spectrum
from ...blurs.kernels import trimmed
from ...blurs.models.model import Frame, OpticalBlur
from ...blurs.models.uniform import Uniform
from ...blurs.support import moments, recentred, zoomed
from ...runtime.limits import MAX_KERNEL_SIDE
from ...runtime.progress import Monitor
from ..decision.trials import Crop, Trial
from ..views import Scene


class Proposal:
    """A free-form kernel, in the photo's pixels and centred on its centroid. Other proposals know more."""

    spec: str | None = None
    causes: tuple[str, ...] = "shake", "focus"
    """Those that a blur of this form can have, with the usual one first."""
    is_confirmed = False
    """Whether more than its trial speaks for it: a model's zeros in the spectrum, or a figure in the map."""
    is_certain = False
    """Whether the spectrum shows it to be the true blur, so that it falls short of none."""
    may_ring = True
    """Whether a kernel is undone. If that is wrong it does harm, where a network that falls short only does less."""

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

    def fitting(self, frame: Frame) -> Proposal:
        """Cut down to a size that this frame, and a restoration, can take."""
        most = min(*frame, MAX_KERNEL_SIDE)
        return Proposal(recentred(self.kernel, most, most)) if max(self.blur.shape) > most else self

    def refitted(self, scene: Scene) -> Proposal | None:
        """To the finer detail of the photo itself, if it can do that alone."""
        return None


Proposer = Callable[[Scene, Proposal, Monitor], list[Proposal]]
"""Takes the photo, the best kernel so far, and a monitor whose whole work is 1."""


def correlation(first: Array, second: Array) -> float:
    """The best correlation of two slightly smoothed kernels over all shifts; 1 if they are the same."""
    a, b = (ndimage.gaussian_filter(np.pad(kernel, 3), 0.8) for kernel in (first, second))
    grid = fast_shape(*np.add(a.shape, b.shape).tolist())
    return float(
        from_spectrum(spectrum(a, grid) * spectrum(b, grid).conj(), grid).max() / np.linalg.norm(a) / np.linalg.norm(b)
    )
