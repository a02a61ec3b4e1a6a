"""For the scorer: a photo's candidates, with the error that the product's own restoration leaves under each."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from ....solvers.algebra.scalars import Array
from ...blurs.estimate import USUAL_MISFIT
from ...blurs.known import KnownBlur
from ...blurs.models.turning import Turning
from ...blurs.power import NO_BLUR
from ...blurs.support import recentred
from ...estimation.decision.scorer import ScoredPart
from ...estimation.mapping.map_features import cell_means
from ...estimation.mapping.mapped_region import MappedRegion
from ...estimation.proposers import shake
from ...estimation.proposers.mapped import MovedProposal, figure_chances, layers_of, mapped_defocus, mapped_motion
from ...estimation.proposers.models import discs, gaussian, likely_lines
from ...estimation.proposers.paths import PathProposal
from ...estimation.proposers.proposal import Proposal, Proposer
from ...estimation.proposers.warp import warp
from ...estimation.views import Scene
from ...picture.pixels import from_float, to_float
from ...picture.source import CAMERA, STORED, Source
from ...restoration import Recipe, make_plan
from ...runtime.progress import Monitor
from ..simulator.mistakes import WIDEST, mistaken, overgrown, refitted
from ..simulator.pictures import Pictures
from .alignment import aligned
from .scorer_photos import ScoredPhoto, scored_photo

CANDIDATES = 6  # of which the first is the photo left alone
TRACERS = {shake.traced_shake: 0.65, shake.short_shake: 0.35}
REFINERS = {shake.retraced_shake: 0.4, discs: 0.2, likely_lines: 0.2, gaussian: 0.08, warp: 0.12}
MAPPED_SHARE, LAYERED_SHARE = 0.6, 0.7  # of photos get the map's candidate; of those with figures, layers of it
OVERGROWN_SHARE, REFITTED_SHARE = 0.15, 0.35  # of the kernels that are made wrong on purpose
# Nobody sees a smaller error than this, or than the grain. Without the second, any kernel would gain by denoising.
UNSEEN, GRAIN_DEVIATION = 0.005, 1.7  # the second is for each unit of a crop's `grain`
PLAIN_WEIGHT = 0.05  # of a blur's size in a cell without edges, beside that in a usual one


class ScorerCase(NamedTuple):
    """Its fields are arrays when it is drawn, and tensors in a pool. Each ends in rows and columns."""

    photo: Any
    changes: Any
    """Of each candidate's trial."""
    map_planes: Any
    likelihoods: Any
    """Of each candidate's trial."""
    truth: Any
    """For each cell: its squared contrast, its least error, the logarithm of its blur's size, and that one's weight."""
    errors: Any
    """For each candidate and cell: the squared error of its restoration, and the square of what that changed."""


def _proposed(rng: Generator, source: Source, start: Array, proposers: dict[Proposer, float]) -> list[Proposal]:
    """One candidate of one of these proposers, or none."""
    propose = list(proposers)[rng.choice(len(proposers), p=list(proposers.values()))]
    curve = CAMERA if rng.random() < 0.5 and source.ends_at_white else STORED
    found = propose(Scene.of(source.under(curve), source.whole), Proposal(start), Monitor("estimating"))
    return [found[rng.integers(len(found))]] if found else []


def _from_map(rng: Generator, photo: ScoredPhoto, region: MappedRegion, kernel: Proposal) -> Proposal:
    """The map's candidate of the kind that it finds likely. Before a moved background, it may be a layer."""
    seen, everywhere = region.map, np.ones(region.evidence.shape, bool)
    if rng.random() * region.share(seen.moved + seen.defocused) < region.share(seen.defocused):
        return mapped_defocus(region, everywhere)
    has_figures = any(isinstance(each, MovedProposal) for each in photo.exact)
    if photo.blur.is_identity or rng.random() > (LAYERED_SHARE if has_figures else 1 - LAYERED_SHARE):
        return mapped_motion(region, everywhere)
    background = photo.blur if rng.random() < 0.3 else kernel.blur
    matte = figure_chances(region, background) ** rng.uniform(0.1, 1)
    return MovedProposal(layers_of(region, matte, background))


def _mistaken_path(rng: Generator, poses: Turning) -> PathProposal:
    times = np.linspace(0, np.pi, len(poses.rolls))[:, None]
    strayed = poses.shifts * np.exp(rng.normal(0, 0.08, 2)) + rng.normal(0, 0.4, 2) * np.cos(rng.integers(2, 7) * times)
    poses = replace(poses, shifts=strayed, rolls=poses.rolls * rng.normal(1, 0.25))
    return PathProposal(poses.negated() if rng.random() < 0.4 else poses)


def _mistaken_kernel(rng: Generator, kernel: Array, luma: Array) -> Proposal:
    draw = rng.random()
    if draw < OVERGROWN_SHARE:
        return Proposal(overgrown(rng, kernel, luma))
    kernel = mistaken(rng, kernel, int(rng.integers(1, 3)))
    return Proposal(refitted(rng, kernel, luma) if draw < OVERGROWN_SHARE + REFITTED_SHARE else kernel)


def _candidates(rng: Generator, photo: ScoredPhoto, source: Source, region: MappedRegion) -> Iterator[Proposal]:
    """Without end: the photo left alone, the true blur, the proposers' own candidates, and then mistakes."""
    yield Proposal(NO_BLUR)
    yield from photo.exact
    traced = _proposed(rng, source, NO_BLUR, TRACERS)[0]
    yield traced
    if rng.random() < MAPPED_SHARE or photo.blur.is_identity:
        yield _from_map(rng, photo, region, traced)
    yield from (_mistaken_path(rng, each.poses) for each in photo.exact if isinstance(each, PathProposal))
    near = recentred((traced.blur if photo.blur.is_identity else photo.blur).kernel, 3, WIDEST)
    yield from _proposed(rng, source, traced.kernel if rng.random() < 0.5 else mistaken(rng, near, 0), REFINERS)
    while True:
        yield _mistaken_kernel(rng, near, source.luma(source.whole))


def _restored(source: Source, candidate: Proposal, truth: Array) -> Array:
    """The luma of the product's result. Only a blur of the whole frame leaves its position open."""
    blur = KnownBlur("auto", candidate.blur, USUAL_MISFIT)
    if candidate.blur.is_identity or not (plan := make_plan(source, blur, Recipe("fast"))):
        return source.luma(source.whole)
    luma = to_float(plan.run(source.whole, None, Monitor("restoring"))).mean(axis=2)
    return aligned(luma, truth) if candidate.blur.restored_by == "kernels" else luma


def scorer_case(rng: Generator, pictures: Pictures) -> ScorerCase:
    photo = scored_photo(rng, pictures)
    source = Source(from_float(np.ascontiguousarray(photo.values.transpose(1, 2, 0)), np.uint8))
    region = MappedRegion(source, source.whole, map, threads=1)
    part, candidates = ScoredPart(region), list(islice(_candidates(rng, photo, source, region), CANDIDATES))
    results = np.array([_restored(source, each, photo.truth) for each in candidates])
    errors = cell_means((results - photo.truth) ** 2) + UNSEEN**2 + (GRAIN_DEVIATION * part.crop.grain) ** 2
    changes = cell_means((results - results[0]) ** 2)
    least = min(np.minimum(errors, errors[0]), key=np.sum)
    size_weights = photo.crispness * (region.evidence / region.evidence.mean().clip(1e-3) + PLAIN_WEIGHT)
    trials = [each.trial(part.crop) for each in candidates]
    return ScorerCase(
        part.crop.planes.astype(np.float16),
        np.array([trial.changes for trial in trials], np.float16),
        part.map_planes,
        np.array([trial.likelihoods for trial in trials], np.float32),
        np.array([part.crop.power, least, np.log(photo.sizes), size_weights], np.float32),
        np.stack([errors, changes], axis=1).astype(np.float32),
    )
