"""From a blurred picture to a sharp one: the function that the command line and the window both call."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from time import perf_counter
from typing import Protocol, cast

import numpy as np
from numpy.typing import ArrayLike

from ..solvers.scalars import Array
from .blurs.kernels import checked_kernel, kernel_of, require_inside
from .blurs.observation import Observation
from .blurs.specs import Blur, parse_blur
from .estimation import Estimate, estimate
from .files import Picture
from .pixels import Region, checked_pixels, region_slices, split_alpha
from .progress import Cancel, Monitor, Report
from .restoration import Job, Recipe
from .source import Source

PictureLike = ArrayLike | Picture | Observation
BlurLike = str | Blur | ArrayLike | Estimate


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
    """What was found, if the blur was `auto`."""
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
    linear: bool | None = None,
    quality: str = "balanced",
    progress: Report | None = None,
    cancel: Cancel | None = None,
) -> Estimate:
    """Find a photo's blur, within `region` = (left, top, width, height) if that is given.

    The other arguments are those of `restore`, which takes the result as its blur.
    """
    monitor = Monitor("estimating", progress, cancel)
    return estimate(_source(image), region, linear, Recipe(quality).quality, monitor, always=True)


def _model(blur: BlurLike) -> tuple[str, Blur | Array]:
    if isinstance(blur, Estimate):
        return blur.spec or "auto", blur.kernel
    if isinstance(blur, Blur):
        return str(blur), blur if blur.is_paper else kernel_of(blur)
    return "psf", checked_kernel(blur)


def _job(source: Source, blur: BlurLike, model: Blur | Array, recipe: Recipe, rough: bool = False) -> Job | None:
    """None where there is nothing to undo: a sharp photo, or no blur at strength 0."""
    if not isinstance(model, Blur):
        require_inside(model, source.pixels.shape)
        if model.size == 1 and (recipe.strength == 0 or isinstance(blur, Estimate)):
            return None
    if isinstance(blur, Estimate):
        recipe = replace(recipe, misfit=blur.misfit, verdict=blur.verdict)
    return Job(source, model, recipe, rough)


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
    blur      a spec, a kernel or an `Estimate`. With "auto", an `Observation` uses its own blur
    quality   "fast", "balanced" or "best"
    strength  scales the noise that is assumed: more is smoother, less is sharper
    linear    whether the blur acted on light, and not on the stored values; with None, the photo decides
    prior     "learned", or "classic", in which no detail comes from training
    region    (left, top, width, height): return only these pixels of the result
    estimate_from  likewise a region: the only part that "auto" looks at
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
    height, width = source.pixels.shape[:2]
    box = region_slices(region or (0, 0, width, height), (height, width))
    blur = parse_blur(blur) if isinstance(blur, str) else blur
    automatic = isinstance(blur, Blur) and blur.kind == "auto"
    if candidate is not None and not (isinstance(blur, Estimate) or (automatic and not isinstance(image, Observation))):
        raise ValueError("A candidate can be chosen only where the blur is estimated.")
    if automatic and isinstance(image, Observation):
        name, model = str(image.blur), image.blur if image.kernel is None else image.kernel
    else:
        if automatic:
            monitor = Monitor("estimating", progress, cancel)
            blur = estimate(source, estimate_from, linear, quality, monitor, always=candidate is not None)
            if found:
                found(blur)
        if candidate is not None and isinstance(blur, Estimate):
            blur = blur.candidate(candidate)
        name, model = _model(blur)

    job = _job(source, blur, model, recipe)
    monitor = Monitor("restoring", progress, cancel, len(job.tiles(box)) if job else 1)
    began += job.load() if job else 0
    pixels = job.run(box, executor, monitor) if job else source.pixels[box].copy()
    if summary:
        used = blur if isinstance(blur, Estimate) else None
        summary(Summary(name, job and job.noise, monitor.steps, perf_counter() - began, used, bool(job and job.linear)))
    if isinstance(image, Picture | Observation):
        return pixels
    if source.alpha is not None:
        return np.dstack([pixels, source.alpha[box]])
    return pixels[..., 0] if np.ndim(image) == 2 else pixels


def sketch(picture: Picture, blur: BlurLike, region: Region, *, strength: float, linear: bool | None) -> Array:
    """A rough and very quick look at what `restore` would give for a region, in fractions of full scale."""
    source, box = _source(picture), region_slices(region, picture.pixels.shape)
    job = _job(source, blur, _model(blur)[1], Recipe("fast", strength, "classic", linear), rough=True)
    return job.sketch(box) if job else source.coding.encode(source.planes(box))
