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
from .blurs.masks import MaskLike, checked_mask
from .blurs.observation import Observation
from .blurs.specs import Blur, parse_blur
from .blurs.turning import Turning
from .estimation import Estimate, Request, estimate
from .files import Picture
from .pixels import Region, checked_pixels, region_slices, split_alpha, to_float
from .progress import Cancel, Monitor, Report
from .restoration import FocusJob, Job, Recipe
from .source import Source

PictureLike = ArrayLike | Picture | Observation
BlurLike = str | Blur | ArrayLike | Estimate | Turning

OUTLINE_MISFIT = 0.003  # a subject's outline is never exact, so even a given kernel counts as an estimate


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
    mask: MaskLike | None = None,
    linear: bool | None = None,
    quality: str = "balanced",
    progress: Report | None = None,
    cancel: Cancel | None = None,
) -> Estimate:
    """Find a photo's blur, within `region` = (left, top, width, height) if that is given.

    The other arguments are those of `restore`, which takes the result as its blur.
    """
    source, request = _source(image), Request(linear, Recipe(quality).quality, always=True)
    mask = None if mask is None else checked_mask(mask, source.pixels.shape)
    return estimate(source, region, mask, request, Monitor("estimating", progress, cancel))


Model = Blur | Array | Turning


def model_of(blur: BlurLike, shape: tuple[int, ...]) -> tuple[str, Model]:
    """Its name, and what is undone in a picture of that shape. Only the paper's blurs and `local` stay specs."""
    if isinstance(blur, Estimate):
        return blur.spec or "auto", blur.turning if blur.turning and blur.turning.frame == shape[:2] else blur.kernel
    if isinstance(blur, Turning):
        return "roll", blur
    if not isinstance(blur, Blur):
        return "psf", checked_kernel(blur)
    if blur.kind == "roll":
        return str(blur), Turning.steady(blur, (shape[0], shape[1]))
    return str(blur), blur if blur.is_paper or blur.kind == "local" else kernel_of(blur)


def _job(
    source: Source, blur: BlurLike, model: Model, recipe: Recipe, mask: Array | None, rough: bool = False
) -> Job | FocusJob | None:
    """None where there is nothing to undo: a sharp photo, or no blur at strength 0."""
    if isinstance(model, Blur) and model.kind == "local":
        if recipe.prior == "classic":
            raise ValueError("Only a trained network can undo the local blur, so it needs the learned prior.")
        return FocusJob(source, recipe, mask)
    if not isinstance(model, Blur):
        require_inside(model, source.pixels.shape)
        if model.shape == (1, 1) and (recipe.strength == 0 or isinstance(blur, Estimate)):
            return None
    if isinstance(blur, Estimate):
        is_model = blur.spec is not None and blur.verdict == "blurred" and mask is None
        enlargement = blur.enlargement if mask is None else 1  # the estimate may have been made without the mask
        recipe = replace(recipe, misfit=blur.misfit, verdict=blur.verdict, is_model=is_model, enlargement=enlargement)
    elif mask is not None and not isinstance(model, Blur) and not mask.all():
        recipe = replace(recipe, misfit=OUTLINE_MISFIT, verdict="blurred")
    return Job(source, model, recipe, mask, rough)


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
    mask      an array, a `Picture` or a file, white on a subject with its trail: estimate and restore only there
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
    mask = None if mask is None else checked_mask(mask, source.pixels.shape)
    blur = parse_blur(blur) if isinstance(blur, str) else blur
    automatic = isinstance(blur, Blur) and blur.kind == "auto"
    if candidate is not None and not (isinstance(blur, Estimate) or (automatic and not isinstance(image, Observation))):
        raise ValueError("A candidate can be chosen only where the blur is estimated.")
    if automatic and isinstance(image, Observation):
        own = image.kernel if image.blur.has_kernel else None
        name, model = str(image.blur), model_of(image.blur, (height, width))[1] if own is None else own
    else:
        if automatic:
            monitor = Monitor("estimating", progress, cancel)
            blur = estimate(source, estimate_from, mask, Request(linear, quality, candidate is not None), monitor)
            if found:
                found(blur)
        if candidate is not None and isinstance(blur, Estimate):
            blur = blur.candidate(candidate)
        name, model = model_of(blur, source.pixels.shape)

    job = _job(source, blur, model, recipe, mask)
    monitor = Monitor("restoring", progress, cancel, len(job.tiles(box)) if job else 1)
    began += job.load() if job else 0
    pixels = job.run(box, executor, monitor) if job else source.pixels[box].copy()
    if mask is not None:
        np.copyto(pixels, source.pixels[box], where=~mask[box][..., None])
    if summary:
        used = blur if isinstance(blur, Estimate) else None
        summary(Summary(name, job and job.noise, monitor.steps, perf_counter() - began, used, bool(job and job.linear)))
    if isinstance(image, Picture | Observation):
        return pixels
    if source.alpha is not None:
        return np.dstack([pixels, source.alpha[box]])
    return pixels[..., 0] if np.ndim(image) == 2 else pixels


def sketch(
    picture: Picture, blur: BlurLike, region: Region, *, strength: float, linear: bool | None, mask: Array | None = None
) -> Array:
    """A rough and very quick look at what `restore` would give for a region, in fractions of full scale."""
    source, box = _source(picture), region_slices(region, picture.pixels.shape)
    job = _job(
        source,
        blur,
        model_of(blur, source.pixels.shape)[1],
        Recipe("fast", strength, "classic", linear),
        mask,
        rough=True,
    )
    if not isinstance(job, Job):
        return to_float(source.pixels[box])
    return (
        job.sketch(box)
        if mask is None
        else np.where(mask[box][..., None], job.sketch(box), to_float(source.pixels[box]))
    )
