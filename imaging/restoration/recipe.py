"""What a caller asks of a restoration, and what that means for each prior."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from ...solvers.scalars import Array
from ..blurs.specs import Blur
from ..source import Source
from .noise import Noise
from .priors import classic, learned
from .priors.unrolled import Degradation

PRIORS = ("learned", "classic")
MAX_STRENGTH = 1000
LEAST_NOISE = 1e-5  # single precision cannot invert further than this
LEAST_NOISE_EXACT = 1e-9
# The kernel's error as the network counts it: of an estimate, by its verdict, and of one given for a camera's blur.
ESTIMATED_MISFIT = {"blurred": 1.35, "doubtful": 1.8}
CAMERA_MISFIT = 0.3
# The plain network saw few inexact kernels, so it is told of more error. Without a tone curve, it also ripples less.
PLAIN_CAUTION, PLAIN_DOUBT = 1.35, 0.5
LARGE = 6e6  # with more pixels to restore, the last turn and the later solves for the border are not worth their wait


@dataclass(frozen=True)
class Recipe:
    quality: str = "balanced"
    strength: float = 1.0
    prior: str = "learned"
    linear: bool | None = None
    misfit: float = 0.0
    verdict: str = ""
    is_model: bool = False
    enlargement: int = 1
    """These four are an estimate's, if the kernel is one. A model is a disc, a line or a lens, found beyond doubt."""

    def __post_init__(self) -> None:
        if self.quality not in classic.SCHEDULES:
            raise ValueError(f"There is no quality {self.quality!r}; choose from {', '.join(classic.SCHEDULES)}.")
        if self.prior not in PRIORS:
            raise ValueError(f"There is no prior {self.prior!r}; choose from {', '.join(PRIORS)}.")
        if not (math.isfinite(self.strength) and 0 <= self.strength <= MAX_STRENGTH):
            raise ValueError(f"The strength must lie from 0 to {MAX_STRENGTH}, not {self.strength:g}.")

    def doubt(self, method: classic.Classic | learned.Learned) -> float:
        """How much of the ripples to take back. Under a kernel that was given, they and the fringes are left."""
        if not self.verdict:
            return 0.0
        is_plain = isinstance(method, learned.Learned) and method.network == "plain"
        return min(self.strength, 1) * (PLAIN_DOUBT if is_plain else 1)

    def is_learned(self, model: Blur | Array) -> bool:
        """The paper's blurs are matrices and no camera's, so they keep the classic prior."""
        return self.prior == "learned" and not isinstance(model, Blur)

    def for_classic(self, source: Source, model: Blur | Array, noise: Noise) -> classic.Classic:
        least = LEAST_NOISE_EXACT if isinstance(model, Blur) else LEAST_NOISE
        assumed = Noise(*(max(self.strength * level, least) for level in (noise.luma, noise.chroma)))
        assumed = replace(assumed, misfit=self.strength * self.misfit)
        return classic.Classic(model, assumed, classic.SCHEDULES[self.quality], source.white)

    def for_learned(self, network: str, source: Source, kernel: Array, noise: Noise) -> learned.Learned:
        linear, channels = source.coding.curve.linear, source.pixels.shape[2]
        misfit = ESTIMATED_MISFIT.get(self.verdict, CAMERA_MISFIT if network == "camera" else 0.0)
        level = noise.luma * (3**0.5 if channels == 1 else 1)  # grey is restored as three equal planes
        strength = self.strength * (PLAIN_CAUTION if network == "plain" and self.verdict else 1)
        degradation = Degradation(kernel, strength * level, strength * misfit, linear, source.jpeg_step, source.white)
        schedule, reduction, partner = learned.SCHEDULES[self.quality], learned.reduction_for(degradation), None
        if self.quality == "best" and network == "plain" and not self.verdict:
            schedule, partner = learned.TEXTBOOK_BEST, self.for_classic(source, kernel, noise)
        if source.pixels[..., 0].size > LARGE * reduction**2:
            schedule = schedule._replace(turns=schedule.turns - 1, solves_once=self.quality != "best")
            if schedule.solves_once:
                schedule = schedule._replace(varying_steps=(0, 1))
        return learned.Learned(network, degradation, schedule, reduction, partner)
