"""What every proposer takes and gives."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ....solvers.scalars import Array
from ...blurs.fourier import fast_shape, from_spectrum, spectrum
from ...blurs.kernels import kernel_of, reduced, trimmed
from ...blurs.specs import Blur, parse_blur
from ...blurs.support import moments, zoomed
from ...blurs.turning import Turning
from ...progress import Monitor
from ..views import Scene, View

WIDEST_MODEL = 400  # pixels


class Proposal(NamedTuple):
    kernel: Array
    """In the photo's pixels, and centred on its centroid."""
    spec: str | None = None
    shows_zeros: bool = False
    """Whether it is a model whose zeros show in the photo's spectrum."""
    turning: Turning | None = None
    """The blur, if it varies. The kernel is then the middle's."""
    lead: float = 0.0
    """How much better such a blur explains the spectra of the whole frame than the best single kernel does."""

    @property
    def is_plain_disc(self) -> bool:
        return self.shows_zeros and (self.spec or "").startswith("defocus")

    @staticmethod
    def turned(turning: Turning, lead: float) -> Proposal:
        return Proposal(turning.kernel, turning=turning, lead=lead)

    @staticmethod
    def free(kernel: Array, scale: float) -> Proposal:
        """From a free-form kernel on pixels that are `scale` of the photo's wide."""
        kernel = zoomed(kernel, scale, moments(kernel)[0])
        kernel = trimmed(kernel * (kernel > 1e-3 * kernel.max()))
        return Proposal(kernel / kernel.sum())

    @staticmethod
    def model(kind: str, shows_zeros: bool = False, **values: float) -> Proposal:
        blur = Blur.of(kind, **values)
        return Proposal(kernel_of(blur), str(blur), shows_zeros)

    def seen_in(self, view: View) -> Array | Turning:
        if self.turning:
            return self.turning.within(view.box).reduced(view.scale, view.luma.shape)
        return reduced(self.kernel, view.scale)

    def enlarged(self, scale: float, frame: tuple[int, int]) -> Proposal:
        """From a reduced photo to the photo itself."""
        if self.turning:
            return Proposal.turned(self.turning.reduced(1 / scale, frame), self.lead)
        if self.spec is None or scale * max(self.kernel.shape) > WIDEST_MODEL:
            return Proposal.free(self.kernel, scale)
        blur = parse_blur(self.spec)
        values = {name: value if name == "angle" else round(scale * value, 2) for name, value in blur.values}
        return Proposal.model(blur.kind, self.shows_zeros, **values)


Proposer = Callable[[Scene, Sequence[Proposal], Monitor], list[Proposal]]
"""Takes the photo, the proposals of earlier rounds with the best first, and a monitor whose whole work is 1."""


def correlation(first: Array, second: Array) -> float:
    """The best correlation of two slightly smoothed kernels over all shifts; 1 if they are the same."""
    a, b = (ndimage.gaussian_filter(np.pad(kernel, 3), 0.8) for kernel in (first, second))
    grid = fast_shape(*np.add(a.shape, b.shape).tolist())
    return float(
        from_spectrum(spectrum(a, grid) * spectrum(b, grid).conj(), grid).max() / np.linalg.norm(a) / np.linalg.norm(b)
    )
