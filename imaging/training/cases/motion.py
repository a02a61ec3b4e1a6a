"""For the prior: layered photos that moved, with what the shipped tracer and map make of them."""

from __future__ import annotations

import math
from functools import partial

import numpy as np
from numpy.random import Generator
from scipy import ndimage

from ....solvers.algebra.scalars import Array
from ...blurs.estimate import USUAL_MISFIT
from ...blurs.fourier import made_periodic
from ...blurs.grid.operator import tikhonov
from ...blurs.models.field import CELL
from ...blurs.models.layers import Layers
from ...blurs.models.model import OpticalBlur
from ...blurs.models.uniform import Uniform
from ...blurs.support import recentred
from ...estimation.decision.look import LEFT_ALONE
from ...estimation.mapping.map_features import cell_means
from ...estimation.mapping.mapped_region import MappedRegion
from ...estimation.proposers import shake
from ...estimation.proposers.mapped import figure_chances, layers_of, mapped_motion
from ...estimation.proposers.proposal import correlation
from ...estimation.views import Scene
from ...picture.source import CAMERA, STORED, Source
from ...restoration.kernel_error import MOST_SEVERITY, KernelError
from ...restoration.noise import grain_of, noise_in_stored_values
from ...restoration.patches import Patches
from ...runtime.progress import Monitor
from ..simulator.layer_optics import Optics, model_of
from ..simulator.layered import Layered, layered_photo
from ..simulator.mistakes import WIDEST, mistaken
from ..simulator.pictures import Pictures
from ..simulator.sweeps import enlarged
from .alignment import aligned
from .map import blur_axes
from .problems import PHOTO_SIDE, Case, as_source, posed

SHAKEN = {
    ("shake", "same"): 0.54,
    ("roll", "same"): 0.08,
    ("pan", "same"): 0.14,
    ("pan", "parallax"): 0.06,
    ("shake", "motion"): 0.08,
    ("focus", "same"): 0.1,
}
MOVED = {
    ("still", "motion"): 0.34,
    ("pan", "motion"): 0.22,
    ("shake", "motion"): 0.17,
    ("focus", "motion"): 0.03,
    ("pan", "same"): 0.11,
    ("pan", "parallax"): 0.1,
    ("pan", "sharp"): 0.03,
}
FOUND = 0.6  # the least correlation of a traced kernel with the true one. The scorer turns most others down.
SEVERITY_JITTER, COARSE_SHARE, LONGEST_WHOLE = 0.25, 0.3, 45  # the last is a kernel's side, for it to fit a crop
TRACED_SHARE, MASKED_SHARE, WHOLE_FIELD_SHARE = 0.4, 0.3, 0.6
COARSEST_LENGTH, UNSEEN_LENGTH = 9, 2  # pixels: of the usual motion on the first level; of one that is left alone
BENDINGS = (0, 0.5, 1)  # beside those of the map's cases. Real paths are nearly straight in one exposure.
TRIAL_SMOOTHING = 0.02
LONGEST, COARSER = 22, 2  # pixels of the map. A longer motion is read on pixels so many times as wide.
LENGTH_JITTER, MOST_HALVINGS = 0.35, 2


def _traced(rng: Generator, source: Source, true: OpticalBlur) -> Array:
    """The tracer's kernel, or a mistaken one where it has failed."""
    scene = Scene.of(source.under(CAMERA if rng.random() < 0.6 and source.ends_at_white else STORED), source.whole)
    kernel = shake.traced_shake(scene, LEFT_ALONE, Monitor("estimating"))[0].kernel
    return kernel if correlation(kernel, true.kernel) > FOUND else mistaken(rng, recentred(true.kernel, 3, WIDEST), 0)


def _lengths(optics: Optics) -> Array:
    return np.abs(blur_axes(optics)[0])


def unmoved(photo: Layered) -> Array:
    """The truth, but the photo itself wherever nothing moved, so that its grain stays."""
    front, back = (
        enlarged(np.exp(-((_lengths(each) / UNSEEN_LENGTH) ** 2)), CELL, CELL) for each in (photo.front, photo.back)
    )
    truth = photo.truth()
    return truth + (photo.matte * front + (1 - photo.trail) * back) * (photo.values - truth)


def _moved_onto(truth: Array, values: Array, blur: Uniform) -> Array:
    """The truth where a restoration under that blur shows it."""
    operator = blur.on(grid := blur.grid_for((PHOTO_SIDE, PHOTO_SIDE)))
    luma = operator.data(made_periodic(values.mean(axis=0, keepdims=True), grid))
    restored = operator.filtered(luma, tikhonov(partial(np.multiply, TRIAL_SMOOTHING)))
    return aligned(truth, restored[0, :PHOTO_SIDE, :PHOTO_SIDE])


def shaken_case(rng: Generator, pictures: Pictures) -> Case:
    """One kernel for a photo whose blur may vary."""
    causes = list(SHAKEN)[rng.choice(len(SHAKEN), p=list(SHAKEN.values()))]
    photo = layered_photo(rng, pictures, {causes: 1}, PHOTO_SIDE)
    source = as_source(photo.values, photo.jpeg_step)
    blur = Uniform(_traced(rng, source, model_of(causes[0], photo.back)))
    noise = noise_in_stored_values(source, Patches.of(source, blur, just_one=True)).luma
    severity = KernelError(USUAL_MISFIT).severity * np.exp(rng.normal(0, SEVERITY_JITTER))
    problem, truth = posed(rng, source, _moved_onto(photo.truth(), photo.values, blur), blur, severity, noise)
    return Case("traced", problem, truth, int(max(blur.shape) > LONGEST_WHOLE or rng.random() < COARSE_SHARE))


def _mapped(rng: Generator, photo: Layered, of_back: str, source: Source, region: MappedRegion) -> Layers:
    within = np.ones(region.evidence.shape, bool)
    if of_back == "shake" or (of_back == "pan" and photo.matte.any() and rng.random() > WHOLE_FIELD_SHARE):
        true = model_of(of_back, photo.back)
        near = mistaken(rng, recentred(true.kernel, 3, WIDEST), 0)
        background = Uniform(_traced(rng, source, true) if rng.random() < TRACED_SHARE else near)
        return layers_of(region, figure_chances(region, background) ** rng.uniform(0.3, 1), background)
    if of_back != "pan" and rng.random() < MASKED_SHARE:  # somebody has brushed over it
        within = region.on_cells(ndimage.maximum_filter(photo.trail > 0.01, rng.choice([1, 9, 25, 41])))
    return mapped_motion(region, within).layers


def moved_case(rng: Generator, pictures: Pictures) -> Case:
    """A motion for each place."""
    causes = list(MOVED)[rng.choice(len(MOVED), p=list(MOVED.values()))]
    photo = layered_photo(rng, pictures, {causes: 1}, PHOTO_SIDE, bending=rng.choice(BENDINGS))
    source, matte = as_source(photo.values, photo.jpeg_step), cell_means(photo.matte)
    lengths = matte * _lengths(photo.front) + (1 - matte) * _lengths(photo.back) + 1e-3
    length = np.average(lengths, weights=lengths) * np.exp(rng.normal(0, LENGTH_JITTER))
    region = MappedRegion(source, source.whole, map, COARSER if length > LONGEST else 1, threads=1)
    layers, noise = _mapped(rng, photo, causes[0], source, region), grain_of(source) / source.coding.scale
    problem, truth = posed(rng, source, unmoved(photo), layers, MOST_SEVERITY, noise)
    halvings = int(np.clip(round(math.log2(length / COARSEST_LENGTH)), 0, MOST_HALVINGS))
    kind = "subject" if causes[0] in ("still", "focus") else "field"
    return Case(kind, problem, truth, halvings)
