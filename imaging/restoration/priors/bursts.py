"""The prior for a merged burst. It is told what was measured on the reference, with less noise."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from ....solvers.algebra.scalars import Array
from ...blurs.models.model import OpticalBlur
from ...blurs.models.uniform import Uniform
from ...picture.source import Source
from ..conditions import Conditions, measured
from ..kernel_error import KernelError
from ..noise import Noise
from ..recipe import Recipe
from .classic import Classic
from .learned import Learned
from .prior import Prior

MISFIT = 0.0003  # a tenth of an estimate's: the kernels are fitted, and the noise that is measured holds their error


@dataclass(frozen=True, eq=False)
class BurstPrior:
    source: Source
    """The reference, under the curve that was chosen."""
    found: Conditions
    recipe: Recipe

    @staticmethod
    def of(source: Source, blur: OpticalBlur, recipe: Recipe) -> BurstPrior:
        found = measured(source, blur, KernelError(MISFIT), recipe)
        return BurstPrior(source.under(found.curve), found, recipe)

    @property
    def is_learned(self) -> bool:
        return self.recipe.prior == "learned" and not self.found.has_strong_grain

    def for_merged(self, kernel: Array, frames: float, noise: float) -> Prior:
        """The prior for the photo that equals so many frames, and has that kernel.

        `noise` is a frame's, as the differences between the frames show it.
        """
        share, (luma, chroma, grain) = 1 / math.sqrt(max(frames, 1)), self.found.noise
        luma, chroma = max(luma, noise), max(chroma, noise)
        found = self.found._replace(noise=Noise(share * luma, share * chroma, grain.scaled(share)))
        if not self.is_learned:
            return Classic.of(found, self.recipe, self.source.white)
        prior = Learned.of(self.source, Uniform(kernel), found, self.recipe, 1, math.prod(self.source.frame))
        step = share * prior.degradation.jpeg_step  # each frame has its own blocks, so their errors average out too
        return replace(prior, degradation=replace(prior.degradation, jpeg_step=step))
