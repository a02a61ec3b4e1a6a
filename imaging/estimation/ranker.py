"""How much would undoing this blur gain? A small network reads that from trial restorations.

It can hardly tell a kernel from one that is near it, so the photo's spectrum counts too.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage

from ..blurs.kernels import reduced
from ..blurs.power import HARMONICS, NO_BLUR, PowerSpectrum
from ..blurs.support import spread
from .features import CELL, Features, framed, run_on_cells
from .proposers.proposal import Proposal
from .views import Scene

DECIBELS, CROP = 4, 14  # the unit of the network's answers, and the cells across that it was trained to pool
USUAL_SPREAD = 7  # pixels; a wider blur is tried on a reduced photo
MOST_PIXELS, LEAST_SIDE = 0.7e6, 96
RIM = 2  # cells at the frame, where a trial rings under any kernel
CONVINCING = 1.5  # decibels of expected gain
FIT_WORTH, PROOF = 25, 1.5  # decibels for a unit of likelihood, and for a proven model
FIT_SLACK = 0.01  # any shake has some of a line's zeros, so a line must also fit about as well as the best kernel
LEAD_WORTH = 0.4  # decibels for a unit of a varying blur's lead
SPECTRUM_SPREAD, SPECTRUM_VIEW, SPECTRUM_BLOCK = 12, 640, 128  # pixels


class Score(NamedTuple):
    proposal: Proposal
    gain: float
    """The decibels that it is expected to gain."""
    fit: float = 0.0
    """How much better than no blur it explains the spectrum, as a likelihood."""
    proven: bool = False

    @property
    def is_convincing(self) -> bool:
        return self.gain >= CONVINCING or self.proven

    @property
    def is_conclusive(self) -> bool:
        """Whether the search need not go on."""
        return self.gain >= CONVINCING and self.proposal.is_conclusive

    @property
    def merit(self) -> float:
        return self.gain + FIT_WORTH * self.fit + (PROOF if self.proven else 0)


def _checked(score: Score, best_fit: float) -> Score:
    proposal = score.proposal
    fits_well = score.fit > best_fit - FIT_SLACK
    return score._replace(proven=proposal.is_conclusive or (proposal.shows_zeros and fits_well))


Map = Callable[..., Iterable[Any]]


class _Trials:
    """The photo at one scale, and the gains of what has been tried on it."""

    def __init__(self, scene: Scene, scale: float) -> None:
        views = scene.spread_views(scale, MOST_PIXELS)
        self._features = [(Features(framed(view.luma)), view) for view in views]
        self._gains: dict[Proposal, float] = {}
        self._bias = min(self._tried(Proposal(NO_BLUR)), 0)  # leaving the photo alone can lose nothing

    def _tried(self, proposal: Proposal) -> float:
        total = weight = 0.0
        for features, view in self._features:
            planes = features.with_trial(proposal.blur.cropped(view.box).scaled(view.scale, view.luma.shape))
            answers, weights = run_on_cells("ranker", planes, view.luma.shape)[:, RIM:-RIM, RIM:-RIM].astype(float)
            weights = np.exp(weights - weights.max()) + 1e-6
            gains = ndimage.uniform_filter(answers * weights, CROP) / ndimage.uniform_filter(weights, CROP)
            # A plain part has nothing to gain or to lose.
            contrast = features.contrast[RIM * CELL :: CELL, RIM * CELL :: CELL][: len(gains), : gains.shape[1]] + 1e-9
            total, weight = total + np.sum(contrast * gains), weight + contrast.sum()
        return float(DECIBELS * total / weight)

    def gain(self, proposal: Proposal) -> float:
        if proposal not in self._gains:
            self._gains[proposal] = self._tried(proposal) - self._bias
        return self._gains[proposal] + LEAD_WORTH * proposal.lead


class _Spectrum:
    """The photo's at one scale, and how much better than no blur each kernel explains it."""

    def __init__(self, scene: Scene, scale: float) -> None:
        view = scene.view(scale, SPECTRUM_VIEW)
        self._power = PowerSpectrum(view.luma[None], view.usable[None], SPECTRUM_BLOCK, HARMONICS)
        self._scale, self._unblurred = scale, self._power.fit(NO_BLUR).cost
        self._fits: dict[bytes, float] = {}

    def fit(self, proposal: Proposal) -> float:
        if (key := proposal.kernel.tobytes()) not in self._fits:
            self._fits[key] = self._unblurred - self._power.fit(reduced(proposal.kernel, self._scale)).cost
        return self._fits[key]


class Ranker:
    def __init__(self, scene: Scene, each: Map = map) -> None:
        """`scene` holds stored values. `each` may spread the trials over threads."""
        self._scene, self._each = scene, each
        self._trials: dict[int, _Trials] = {}
        self._spectra: dict[float, _Spectrum] = {}

    def _level(self, width: float) -> int:
        """The scale for a blur of this spread, as a power of √2."""
        return int(math.log(max(min(width / USUAL_SPREAD, min(self._scene.shape) / LEAST_SIDE), 1), math.sqrt(2)))

    def _scored(self, proposals: Sequence[Proposal], levels: Sequence[int]) -> list[Score]:
        for level in set(levels) - self._trials.keys():
            self._trials[level] = _Trials(self._scene, math.sqrt(2) ** level)
        trials = [self._trials[level] for level in levels]
        return list(map(Score, proposals, self._each(_Trials.gain, trials, proposals)))

    def _fits(self, proposals: Sequence[Proposal], width: float) -> Iterable[float]:
        if (scale := max(1, width / SPECTRUM_SPREAD)) not in self._spectra:
            self._spectra[scale] = _Spectrum(self._scene, scale)
        return self._each(self._spectra[scale].fit, proposals)

    def ranked(self, proposals: Sequence[Proposal]) -> list[Score]:
        """The best first. Each is tried at a scale that suits it, and the winner's rivals then at the winner's."""
        levels = [self._level(spread(each.kernel)) for each in proposals]
        first = self._scored(proposals, levels)
        winner = max(range(len(first)), key=lambda index: first[index].gain)
        scores = self._scored(
            proposals, [levels[winner] if abs(each - levels[winner]) <= 1 else each for each in levels]
        )
        return self.ordered(scores, spread(proposals[winner].kernel))

    def ordered(self, scores: Sequence[Score], width: float) -> list[Score]:
        """By their gains, and by how well they explain the spectrum at the scale of a blur with this spread."""
        uniform = [score for score in scores if not score.proposal.blur.varies]
        fits = list(self._fits([score.proposal for score in uniform], width))
        uniform = [_checked(score._replace(fit=fit), max(fits)) for score, fit in zip(uniform, fits, strict=True)]
        # A blur that varies has no one spectrum. It starts level with the kernel that its lead is counted from.
        best = max(uniform, key=lambda score: score.merit)
        varying = [score._replace(fit=best.fit, proven=best.proven) for score in scores if score.proposal.blur.varies]
        return sorted(uniform + varying, key=lambda score: -score.merit)

    def gain(self, proposal: Proposal) -> float:
        return self._scored([proposal], [self._level(spread(proposal.kernel))])[0].gain
