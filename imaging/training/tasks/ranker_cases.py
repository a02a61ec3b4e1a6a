"""For the ranker: a photo under several kernels, with the error that the product's own restoration leaves with each."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ....solvers.algebra.scalars import Array
from ...blurs.estimate import USUAL_MISFIT
from ...blurs.fourier import from_spectrum, spectrum
from ...blurs.known import KnownBlur
from ...blurs.models.uniform import Uniform
from ...blurs.power import taper
from ...blurs.support import recentred
from ...estimation.features import Trials, shown_part
from ...estimation.mapping.map_features import cell_means
from ...estimation.proposers import shake
from ...estimation.proposers.models import discs, lines
from ...estimation.proposers.proposal import Proposal, Proposer
from ...estimation.views import Scene
from ...picture.pixels import from_float, to_float
from ...picture.source import CAMERA, STORED, Source
from ...restoration import Recipe, make_plan
from ...restoration.plan import StagedPlan
from ...runtime.progress import Monitor
from ..simulator.mistakes import WIDEST, mistaken, overgrown, refitted
from ..simulator.optics import Blurs, blurs, halting_shake, scaled, sharp_lens
from ..simulator.pictures import Pictures
from ..simulator.scenes import outline, scene
from ..simulator.shots import blurred_unevenly, drawn_response, exposed, in_front, photographed
from .samples import Sample

SIDE, FRAME = 216, np.s_[..., 12:-12, 12:-12]  # of the periodic scene, and the photo within it
KERNELS = 6
TEXT_SHARE, MOST_NOISE = 0.17, 0.04
SHARP_SHARE, SUBJECT_SHARE, HALTING_SHARE = 0.05, 0.08, 0.2
UNEVENNESS = (0, 0, 0.2, 0.5)
# A kernel that is far too wide is tried on a reduced photo, whose own blur is slight and whose type is small.
REDUCED_SHARE, REDUCED_TEXT_SHARE, SMALL_TYPE, REDUCTIONS = 0.12, 0.5, (4, 14), (0.15, 0.45)
UNSEEN = 0.005  # nobody sees a smaller error
FRACTIONS = np.linspace(-0.5, 0.5, 9)  # of a pixel


class _Photo(NamedTuple):
    source: Source
    truth: Array
    """The photo's sharp luma."""
    kernel: Array


def _blur(rng: Generator) -> Blurs:
    if rng.random() < SHARP_SHARE:
        return sharp_lens(rng)
    if rng.random() < HALTING_SHARE:
        return scaled(halting_shake(rng), rng.uniform(0.25, 0.5))
    return blurs(rng, 0)


def _photo(rng: Generator, pictures: Pictures, is_reduced: bool) -> _Photo:
    response = drawn_response(rng)
    if is_reduced:
        drawn = scene(rng, pictures, SIDE, REDUCED_TEXT_SHARE, SMALL_TYPE)
        kernels = scaled(blurs(rng, 0), rng.uniform(*REDUCTIONS))
    else:
        drawn, kernels = scene(rng, pictures, SIDE, TEXT_SHARE, (9, 50)), _blur(rng)
    light = exposed(rng, *drawn, response)
    seen = blurred_unevenly(rng, light, kernels, rng.choice(UNEVENNESS))
    if rng.random() < SUBJECT_SHARE:  # a sharp one, before a soft background
        subject, matte = exposed(rng, *scene(rng, pictures, SIDE, 0), response), outline(rng, SIDE)
        seen, light = in_front(subject, matte, sharp_lens(rng), seen), light + matte * (subject - light)
    stored = photographed(rng, seen, response, MOST_NOISE)
    source = Source(from_float(np.ascontiguousarray(stored.values[FRAME].transpose(1, 2, 0)), np.uint8))
    source.jpeg_step = stored.jpeg_step
    truth = response.values(light) if response else light
    return _Photo(source, truth[FRAME].mean(axis=0), kernels.true)


_FIRST = {shake.traced_shake: 0.6, shake.short_traced_shake: 0.4}
_LATER = {shake.retraced_shake: 0.45, shake.refined_shake: 0.2, discs: 0.11, lines: 0.11, shake.detailed_shake: 0.13}


def _proposed(rng: Generator, photo: _Photo, proposers: dict[Proposer, float]) -> Array:
    """A kernel from one of these proposers, which is told of a kernel near the truth."""
    propose = list(proposers)[rng.choice(len(proposers), p=list(proposers.values()))]
    seen = Scene.of(
        photo.source.under(CAMERA if rng.random() < 0.5 and photo.source.ends_at_white else STORED), photo.source.whole
    )
    start = Proposal(mistaken(rng, photo.kernel, int(rng.integers(2))))
    found = propose(seen, [start], Monitor("estimating")) or [start]
    return recentred(found[rng.integers(len(found))].kernel, 2, WIDEST)


def _kernels(rng: Generator, photo: _Photo, luma: Array, is_reduced: bool) -> list[Array]:
    """The true one comes first."""
    true = recentred(photo.kernel, 3, WIDEST)
    if is_reduced:
        wrong = [overgrown(rng, true, luma), overgrown(rng, true, luma)]
    else:
        wrong = [refitted(rng, mistaken(rng, true, int(rng.integers(1, 3))), luma), mistaken(rng, true, 2)]
    return [true, _proposed(rng, photo, _FIRST), _proposed(rng, photo, _LATER), mistaken(rng, true, 1), *wrong]


def squared_errors(luma: Array, truth: Array) -> Array:
    """The error in each cell that the ranker is shown, after the best shift, since no photo tells of that."""
    window, (down, across) = taper(truth.shape, 0.15), (np.fft.fftfreq(len(truth)), np.fft.rfftfreq(truth.shape[1]))
    matches = spectrum((truth - truth.mean()) * window) * spectrum((luma - luma.mean()) * window).conj()
    whole = np.unravel_index(from_spectrum(matches.copy(), truth.shape).argmax(), truth.shape)
    rows, columns = (
        np.exp(2j * np.pi * np.outer(at + FRACTIONS, f)) for at, f in zip(whole, (down, across), strict=True)
    )
    matches[:, 1:] *= 2  # a half spectrum stands for both halves
    row, column = np.unravel_index(np.real(rows @ matches @ columns.T).argmax(), (len(FRACTIONS),) * 2)
    moved = from_spectrum(spectrum(luma) * np.outer(rows[row], columns[column]).conj(), truth.shape)
    return cell_means(((moved - truth) ** 2)[shown_part(truth.shape)]) + UNSEEN**2


def ranker_case(rng: Generator, pictures: Pictures) -> Sample:
    """The photo's planes, then each trial's. The answers are the cells' power, and their errors before and after."""
    is_reduced = rng.random() < REDUCED_SHARE
    photo = source, truth, _ = _photo(rng, pictures, is_reduced)
    luma = source.luma(source.whole)
    tried, trials = [Uniform(each) for each in _kernels(rng, photo, luma, is_reduced)], Trials(luma)
    plan = make_plan(source, KnownBlur("auto", tried[0], USUAL_MISFIT), Recipe("fast"))
    assert isinstance(plan, StagedPlan)
    results = (replace(plan, blur=blur).run(source.whole, None, Monitor("restoring")) for blur in tried)
    lumas = [luma, *(to_float(result).mean(axis=2) for result in results)]
    answers = [trials.photo.cell_power, *(squared_errors(each, truth) for each in lumas)]
    return Sample(
        np.array([trials.photo.planes, *map(trials.planes, tried)], np.float16), np.array(answers, np.float32)
    )
