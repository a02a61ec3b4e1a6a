"""Deciding how a picture is restored: its curve, its noise, its scale, its prior and its stages."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import scipy.fft

from ...solvers.algebra.scalars import Array
from ...solvers.compiled.threads import serial_blas
from ..blurs.estimate import USUAL_MISFIT
from ..blurs.known import KnownBlur
from ..blurs.masks import inner_box
from ..blurs.models.field import Cells, Shares
from ..blurs.models.layers import DefocusedLayer, Layers
from ..blurs.models.model import BlurModel, LinearBlur, OpticalBlur
from ..blurs.models.uniform import Uniform
from ..picture.geometry import Box, box_within, grown
from ..picture.source import Source
from ..runtime.limits import cores
from . import conditions
from .background import Background, background_of
from .kernel_error import KernelError
from .local import LocalPlan
from .plan import OverlaidPlan, Plan, StagedPlan
from .priors.classic import LEAST_NOISE_IN_DOUBLES, Classic
from .priors.learned import Learned
from .recipe import Recipe
from .stages.deconvolution import deconvolved
from .stages.fringes import without_fringes
from .stages.halos import without_halos
from .stages.hot_pixels import with_hot_pixels_filled
from .stages.layers import deconvolved_in_layers
from .stages.ripples import without_ripples
from .tiles import Tiling

SAMPLE_BYTES = {"classic": 130, "learned": 160}  # the measured peak for each sample of a tile, in single precision
MATRIX_BYTES = 64  # for each entry of a blur's matrix, with its eigenvectors
LEAST_INSIDE = 24  # pixels


class _Request(NamedTuple):
    source: Source
    recipe: Recipe
    error: KernelError
    enlargement: int
    mask: Array | None


def _measured_part(source: Source, mask: Array | None, background: Background) -> Box:
    """What the noise and the curve are read from. Anything sharp outside a mask would pass for noise."""
    if mask is None or background is Background.BLURRED:
        return source.whole
    box = inner_box(mask)
    return box if min(mask[box].shape) >= LEAST_INSIDE else source.whole


def _plan_for_kernels(blur: OpticalBlur, request: _Request) -> Plan:
    source, recipe, error, enlargement, mask = request
    background = Background.BLURRED if mask is None else background_of(source, blur, error, mask)
    in_layers, is_learned = background is Background.SHARP_AT_OUTLINE, recipe.prior == "learned"
    # The classic prior's ringing carries further than the blur does, and so does a subject's outline.
    reach = max(blur.shape) if is_learned and not in_layers else 3 * max(blur.shape) // 2
    pixel_bytes = SAMPLE_BYTES[recipe.prior] * max(source.pixels.shape[2], 3)
    tiling = Tiling.of(source.frame, (reach, reach), pixel_bytes, source.pixels.nbytes)

    if in_layers:  # a matte is never exact, so even a given kernel then fits no better than an estimate
        error = KernelError(max(error.misfit, USUAL_MISFIT))
    part = _measured_part(source, mask, background)
    seen, seen_blur = source.within(part), blur.cropped(part)
    scale = enlargement if is_learned else 1
    if scale > 1:  # its noise and curve show only on the pixels that it had before
        seen, seen_blur = seen.reduced(scale), seen_blur.scaled(scale)
    found = conditions.measured(seen, seen_blur, error, recipe)
    if is_learned and found.has_strong_grain:  # the networks would take it for detail
        return _plan_for_kernels(blur, request._replace(recipe=replace(recipe, prior="classic")))
    source = source.under(found.curve)
    if is_learned:
        prior = Learned.of(seen.under(found.curve), seen_blur, found, recipe, scale, math.prod(source.frame))
    else:
        prior = Classic.of(found, recipe, source.white)

    deconvolution = deconvolved_in_layers if in_layers else deconvolved
    stages = [with_hot_pixels_filled, partial(deconvolution, prior, source.coding.curve)]
    if not is_learned and (precaution := error.share * min(recipe.strength, 1)):
        stages.append(partial(without_ripples, precaution))
        if not found.are_stains:
            stages.append(without_fringes)
    stages.append(partial(without_halos, found.noise.luma, source.coding.curve))
    return StagedPlan(source, blur, mask, found.noise.luma, prior, tuple(stages), tiling)


def _plan_for_eigenvectors(blur: LinearBlur, request: _Request) -> Plan:
    """A matrix is no camera's blur, so it takes the classic prior alone, and nothing in its picture was clipped."""
    source, recipe = request.source, request.recipe
    order = max(size for size, reach in zip(source.frame, blur.reach, strict=True) if reach is None)
    pixel_bytes = 2 * SAMPLE_BYTES["classic"] * source.pixels.shape[2]
    tiling = Tiling.of(source.frame, blur.reach, pixel_bytes, source.pixels.nbytes, MATRIX_BYTES * order**2)
    found = conditions.under_matrix(source, blur, recipe)
    source, prior = source.under(found.curve), Classic.of(found, recipe, math.inf, LEAST_NOISE_IN_DOUBLES)
    stages = (partial(deconvolved, prior, source.coding.curve),)
    return StagedPlan(source, blur, request.mask, found.noise.luma, prior, stages, tiling, np.float64)


def _plan_for_network(blur: BlurModel, request: _Request) -> Plan:
    return LocalPlan.of(request.source, request.recipe, request.mask, has_moved=False)


def _plan_in_part(blur: OpticalBlur, request: _Request, part: Array, under: Plan | None) -> Plan:
    """The classic prior's way with a subject: as if it had been brushed over."""
    shares = Shares(part, Cells(request.source.frame, side=1))
    return OverlaidPlan(_plan_for_kernels(blur, request._replace(mask=part)), shares, under, request.source)


def _plan_for_layers(blur: Layers, request: _Request) -> Plan | None:
    source, recipe, _, _, mask = request
    background = None if blur.background.is_identity else _plan_for_kernels(blur.background, request)
    part = blur.subject_mask()
    wanted = part if mask is None else part & mask
    if not wanted.any():
        return background
    if recipe.prior == "classic":
        return _plan_in_part(blur.subject, request, wanted, background)
    if background and recipe.quality == "balanced":  # the blend with the kernel's result stands for a second view
        recipe = replace(recipe, quality="fast")
    subject = LocalPlan.of(source, recipe, None if part.all() else part, has_moved=True, width=blur.length)
    return OverlaidPlan(subject, blur.shares, background, source) if background else subject


def _plan_for_defocused_layer(blur: DefocusedLayer, request: _Request) -> Plan | None:
    part = blur.subject_mask() if request.mask is None else blur.subject_mask() & request.mask
    if not part.any():
        return None
    if request.recipe.prior == "classic":
        return _plan_in_part(Uniform(blur.kernel), request, part, None)
    return LocalPlan.of(request.source, request.recipe, None if part.all() else part, False, 2 * blur.radius)


def _sketch_by_filter(blur: OpticalBlur, request: _Request, box: Box) -> Array:
    found = conditions.guessed(request.source, blur, request.error, request.recipe)
    source = request.source.under(found.curve)
    around = grown(box, max(blur.shape), source.frame)
    prior = Classic.of(found, request.recipe, source.white)
    with scipy.fft.set_workers(cores()):
        values = source.coding.encode(prior.sketch(source.planes(around), blur.cropped(around)))
    return values[box_within(box, around)]


class _Method(NamedTuple):
    plan: Callable[[Any, _Request], Plan | None]
    sketch: Callable[[Any, _Request, Box], Array | None] = lambda *_: None


METHODS = {
    "kernels": _Method(_plan_for_kernels, _sketch_by_filter),
    "eigenvectors": _Method(_plan_for_eigenvectors),
    "network": _Method(_plan_for_network),
    "layers": _Method(_plan_for_layers),
    "defocused layer": _Method(_plan_for_defocused_layer),
}
"""By a model's `restored_by`."""


def _has_nothing_to_undo(blur: KnownBlur, recipe: Recipe) -> bool:
    """Under a point that was given, some strength still takes noise out. An estimate of a point means no blur."""
    return blur.model.is_identity and (recipe.strength == 0 or blur.estimate is not None)


def make_plan(
    source: Source, blur: KnownBlur, recipe: Recipe, mask: Array | None = None, shares: Shares | None = None
) -> Plan | None:
    """None where there is nothing to undo. With `shares`, each place takes only so much of the result."""
    blur.model.require_prior(recipe.prior)
    blur = blur.fitted(source.frame)
    if _has_nothing_to_undo(blur, recipe):
        return None
    request = _Request(source, recipe, KernelError(blur.misfit), blur.enlargement, mask)
    with serial_blas:
        plan = METHODS[blur.model.restored_by].plan(blur.model, request)
    return OverlaidPlan(plan, shares, None, source) if plan and shares else plan


def sketch(source: Source, blur: KnownBlur, recipe: Recipe, box: Box) -> Array | None:
    """A rough look at `box`, quick enough to follow a slider; or None if the blur has no such form.

    The blur must have been fitted to the picture.
    """
    if _has_nothing_to_undo(blur, recipe):
        return None
    request = _Request(source, recipe, KernelError(blur.misfit), blur.enlargement, None)
    with serial_blas:
        return METHODS[blur.model.restored_by].sketch(blur.model, request, box)
