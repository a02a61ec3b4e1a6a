"""From a blurred picture to a sharp one: the function that the command line and the window both call."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from time import perf_counter
from typing import Protocol, cast

import numpy as np
from numpy.typing import ArrayLike

from ..solvers.scalars import Array
from .blurs.estimate import Estimate
from .blurs.given import BlurLike, is_automatic, known_blur
from .blurs.known import KnownBlur
from .blurs.masks import MaskLike, checked_mask
from .blurs.observation import Observation
from .estimation import MOST_CANDIDATES, Request, estimate
from .files import Picture
from .pixels import Region, checked_pixels, region_slices, split_alpha, to_float
from .progress import Cancel, Monitor, Report
from .restoration import Recipe, make_plan
from .restoration import sketch as sketch_of
from .source import Source

PictureLike = ArrayLike | Picture | Observation


class Cluster(Protocol):
    """A Dask `Client`."""

    def get_executor(self, *, pure: bool) -> Executor: ...


@dataclass(frozen=True, eq=False)
class Summary:
    """What a restoration used, and what it cost."""

    blur: str
    noise: float | None
    """The deviation found in the picture, as a fraction of full scale. None if it was left as it was."""
    steps: int
    seconds: float
    """Of estimating and restoring, without the one-off loading of compiled code."""
    estimate: Estimate | None
    """What was found or given, if the blur was estimated."""
    linear: bool = False
    """Whether the blur was taken to act on light."""


def _source(image: PictureLike) -> Source:
    if isinstance(image, Observation):
        return Source(image.to_rgb(), exact=True)
    if isinstance(image, Picture):
        return Source(checked_pixels(image.pixels), image.alpha, image.quantisation, developed=image.developed)
    return Source(*split_alpha(checked_pixels(image)))


def estimate_blur(
    image: PictureLike,
    *,
    region: Region | None = None,
    mask: MaskLike | None = None,
    linear: bool | None = None,
    quality: str = "balanced",
    candidates: int = MOST_CANDIDATES,
    progress: Report | None = None,
    cancel: Cancel | None = None,
) -> Estimate:
    """Find a photo's blur, within `region` = (left, top, width, height) if that is given.

    The search goes on until it has so many `candidates`; with 0 it ends as soon as that of `restore` does.
    The other arguments are those of `restore`, which takes the result as its blur.
    """
    source, request = _source(image), Request(linear, Recipe(quality).quality, candidates)
    mask = None if mask is None else checked_mask(mask, source.pixels.shape)
    return estimate(source, region, mask, request, Monitor("estimating", progress, cancel))


def _with_candidate(blur: KnownBlur, number: int | None) -> KnownBlur:
    if number is None:
        return blur
    if not blur.estimate:
        raise ValueError("A candidate can be chosen only where the blur is estimated.")
    return KnownBlur.of_estimate(blur.estimate.candidate(number))


def _as_executor(given: Executor | Cluster | None) -> Executor | None:
    if given is None or isinstance(given, Executor):
        return given
    if hasattr(given, "get_executor"):
        return given.get_executor(pure=False)
    if hasattr(given, "submit"):
        return cast(Executor, given)
    raise TypeError(f"The executor must be a concurrent.futures.Executor or a Dask Client, not {type(given).__name__}.")


def restore(
    image: PictureLike,
    blur: BlurLike = "auto",
    *,
    quality: str = "balanced",
    strength: float = 1.0,
    linear: bool | None = None,
    prior: str = "learned",
    region: Region | None = None,
    estimate_from: Region | None = None,
    mask: MaskLike | None = None,
    candidate: int | None = None,
    executor: Executor | Cluster | None = None,
    progress: Report | None = None,
    cancel: Cancel | None = None,
    found: Callable[[Estimate], object] | None = None,
    summary: Callable[[Summary], object] | None = None,
) -> Array:
    """Deblur a picture, and return an array of the same shape and type.

    image     grey, RGB or either with alpha, as uint8, uint16 or floats from 0 to 1. For a `Picture` the
              result is its new `pixels`; for an `Observation` it is float RGB
    blur      a spec, a kernel or an `Estimate`. With "auto", an `Observation` uses its own blur. "local"
              undoes defocus wherever it is
    quality   "fast", "balanced" or "best"
    strength  scales the noise that is assumed: more is smoother, less is sharper
    linear    whether the blur acted on light, and not on the stored values; with None, the photo decides
    prior     "learned", or "classic", in which no detail comes from training
    region    (left, top, width, height): return only these pixels of the result
    estimate_from  likewise a region: the only part that "auto" looks at
    mask      an array, a `Picture` or a file: estimate and restore only where it is white
    candidate take the Nth best blur that "auto" finds, counted from 1, whatever its verdict
    executor  an `Executor` or a Dask `Client` that runs the tiles, instead of a thread for each core
    progress  called with each `Progress`, perhaps from another thread
    cancel    asked often; when it returns True, `Cancelled` is raised
    found     called with the `Estimate` as soon as "auto" has made one
    summary   called once, at the end, with a `Summary`
    """
    began = perf_counter()
    recipe, source = Recipe(quality, strength, prior, linear), _source(image)
    executor = _as_executor(executor)
    box = region_slices(region, source.frame) if region else source.whole
    mask = None if mask is None else checked_mask(mask, source.pixels.shape)
    if is_automatic(blur) and isinstance(image, Observation):
        blur = KnownBlur(str(image.blur), image.model)
    elif is_automatic(blur):
        request = Request(linear, quality, candidates=0 if candidate is None else max(candidate, 1))
        blur = estimate(source, estimate_from, mask, request, Monitor("estimating", progress, cancel))
        if found:
            found(blur)
    known = _with_candidate(known_blur(blur, source.frame), candidate)

    if plan := make_plan(source, known, recipe, mask):
        loading_began = perf_counter()
        plan.load()
        began += perf_counter() - loading_began
        monitor = Monitor("restoring", progress, cancel, len(plan.tiles(box)))
        pixels = plan.run(box, executor, monitor)
        noise, steps, in_light = plan.noise, monitor.steps, plan.linear
    else:
        pixels, noise, steps, in_light = source.pixels[box].copy(), None, 0, False
    if mask is not None:
        np.copyto(pixels, source.pixels[box], where=~mask[box][..., None])
    if summary:
        summary(Summary(known.name, noise, steps, perf_counter() - began, known.estimate, in_light))
    if isinstance(image, Picture | Observation):
        return pixels
    if source.alpha is not None:
        return np.dstack([pixels, source.alpha[box]])
    return pixels[..., 0] if np.ndim(image) == 2 else pixels


def sketch(picture: Picture, blur: KnownBlur, region: Region, recipe: Recipe, mask: Array | None) -> Array | None:
    """A rough and very quick look at what `restore` would give for a region, in fractions of full scale.

    None for a blur that has no quick form.
    """
    source, box = _source(picture), region_slices(region, picture.pixels.shape)
    values = sketch_of(source, blur, recipe, box)
    if values is None or mask is None:
        return values
    return np.where(mask[box][..., None], values, to_float(source.pixels[box]))
