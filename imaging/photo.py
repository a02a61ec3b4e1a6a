"""From a blurred picture to a sharp one: the function that the command line and the window both call."""

from __future__ import annotations

import os
from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass, replace
from time import perf_counter
from typing import Any, NamedTuple, Protocol, cast
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike

from ..solvers.algebra.scalars import Array
from .blurs.estimate import Estimate
from .blurs.given import BlurLike, is_automatic, known_blur
from .blurs.known import KnownBlur
from .blurs.masks import MaskLike, checked_mask
from .blurs.observation import Observation
from .estimation import MOST_CANDIDATES, Check, NumberedFigures, Request, check, estimate, left_alone, numbered_figures
from .files import Picture, read_picture
from .files.storage import StrPath
from .picture.exposures import Exposures
from .picture.finish import Finish
from .picture.frame import Framed
from .picture.geometry import Box, Region, box_within, checked_region, grown, region_slices
from .picture.pixels import checked_pixels, from_float, split_alpha
from .picture.source import Source
from .picture.validity import Validity, validity_of
from .restoration import Plan, Recipe, make_plan
from .restoration import sketch as sketch_of
from .runtime.progress import Cancel, Monitor, Report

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
    set_aside: tuple[str, ...] = ()
    """Of "transparency", "no data", "borders" and "lettering": what was left as it was."""
    message: str = ""
    """A sentence on that, if one is due."""
    prior: str = "learned"
    """The one that was used. Strong grain and the paper's blurs take "classic", whichever was asked for."""


def _whole_number(given: Any, name: str) -> int:
    with suppress(TypeError, ValueError):
        if float(given).is_integer():
            return int(float(given))
    raise ValueError(f"The {name} must be a whole number, not {given!r}.")


def _exposures(picture: Picture) -> Exposures | None:
    return picture.tone_curve and Exposures.of(picture.pixels, picture.tone_curve)


def framed_picture(
    image: PictureLike,
    set_aside: bool | Validity,
    linear: bool | None = None,
    can_be_cropped: bool = True,
    exposures: Callable[[Picture], Exposures | None] = _exposures,
) -> Framed:
    """The scene within a picture's frame. The window passes the `Validity` that it has found before."""
    if isinstance(image, Observation):
        return Framed(image.to_rgb(), Validity(), exact=True)
    picture = image if isinstance(image, Picture) else Picture.of(np.asarray(image))
    pixels = checked_pixels(picture.pixels, may_lack_data=True)
    if not can_be_cropped:
        validity = validity_of(pixels, picture.alpha, seeks=False)._replace(content=None)
    elif isinstance(set_aside, Validity):
        validity = set_aside
    else:
        validity = validity_of(pixels, picture.alpha, bool(set_aside))
    return Framed(pixels, validity, picture.quantisation, None if linear is False else exposures(picture))


def _estimated(
    framed: Framed, region: Region | None, mask: Array | None, request: Request, monitor: Monitor
) -> Estimate:
    if framed.validity.is_empty:
        has_bars = "borders" in framed.validity.kinds and np.ptp(framed.pixels, axis=(0, 1)).any()
        return replace(left_alone(framed.validity.message), verdict="sharp" if has_bars else "doubtful")
    if (mask := framed.inside(mask)) is not None and not mask.any():
        raise ValueError("The mask covers only what was set aside; make it white on a part of the picture itself.")
    found = estimate(framed.source, region and framed.scene_region(region), mask, request, monitor)
    return (found if framed.content == framed.whole else found.cropped(framed.outer)).made_from(framed.pixels)


def _on_scene(blur: KnownBlur, framed: Framed) -> KnownBlur:
    return blur if framed.content == framed.whole else blur.fitted(framed.frame).cropped(framed.content)


def estimate_blur(
    image: PictureLike,
    *,
    region: Region | None = None,
    mask: MaskLike | None = None,
    linear: bool | None = None,
    quality: str = "balanced",
    candidates: int = MOST_CANDIDATES,
    set_aside: bool | Validity = True,
    progress: Report | None = None,
    cancel: Cancel | None = None,
) -> Estimate:
    """Find a photo's blur, within `region` = (left, top, width, height) if that is given.

    The search goes on until it has so many `candidates`; with 0 it ends as soon as that of `restore` does.
    The other arguments are those of `restore`, which takes the result as its blur.

    It raises as `restore` does. A picture that shows no blur is no error: the estimate's `verdict` says so.

    >>> import numpy as np
    >>> estimate_blur(np.zeros((64, 64, 3), np.uint8)).verdict
    'doubtful'
    """
    request = Request(linear, Recipe(quality).quality, _whole_number(candidates, "count of candidates"))
    framed = framed_picture(image, set_aside, linear)
    mask = None if mask is None else checked_mask(mask, framed.frame)
    framed.descreen()
    return _estimated(framed, checked_region(region), mask, request, Monitor("estimating", progress, cancel))


def check_photo(image: PictureLike | StrPath, *, threads: int = 0) -> Check:
    """Tell whether a photo's subject is sharp, and how sharp, without a search for its blur.

    `image` is as for `restore`, or a file, which raises as in `read_picture`. It takes so many `threads`, or all cores.

    >>> import numpy as np
    >>> check_photo(np.zeros((64, 64, 3), np.uint8)).sharpness
    0.0
    """
    picture = read_picture(image) if isinstance(image, str | os.PathLike) else image
    return check(framed_picture(picture, set_aside=True).source, threads)


def find_figures(picture: Picture) -> NumberedFigures:
    """Find the figures that moved or are out of focus, each with its trail, on cells of the whole picture."""
    framed = framed_picture(picture, set_aside=True)
    numbers, cells = numbered_figures(framed.source)
    return NumberedFigures(numbers, cells.cropped(framed.outer))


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


def _frame_of(image: PictureLike) -> tuple[int, int]:
    if isinstance(image, Observation):
        return image.to_rgb().shape[:2]
    return checked_pixels(image.pixels if isinstance(image, Picture) else image, may_lack_data=True).shape[:2]


def _like(image: PictureLike, pixels: Array, box: Box) -> Array:
    """A caller's array gets its alpha and its shape back."""
    if isinstance(image, Picture | Observation):
        return pixels
    if np.ndim(image) == 2:
        return pixels[..., 0]
    alpha = split_alpha(np.asarray(image))[1]
    return pixels if alpha is None else np.dstack([pixels, alpha[box]])


def _read(
    image: PictureLike, blur: BlurLike, set_aside: bool | Validity, recipe: Recipe
) -> tuple[Framed, KnownBlur | None]:
    """The scene within the picture's frame, and its blur unless that is to be estimated."""
    if is_automatic(blur) and isinstance(image, Observation):
        blur = KnownBlur(str(image.blur), image.model)
    frame = _frame_of(image)
    known = None if is_automatic(blur) else known_blur(blur, frame).fitted(frame)
    framed = framed_picture(image, set_aside, recipe.linear, not known or known.model.can_be_cropped)
    is_plain_deconvolution = known and not known.estimate and recipe.prior == "classic"
    if not is_plain_deconvolution:
        framed.descreen()
    return framed, known


class _Highlights(NamedTuple):
    """The plan for the lights of an HDR or RAW picture that its scene's exposure clips."""

    plan: Plan
    source: Source
    box: Box
    """The part that needs restoring."""

    def run(self, wanted: Box, executor: Executor | None, monitor: Monitor) -> Array:
        pixels = self.source.pixels[wanted].copy()
        pixels[box_within(self.box, wanted)] = self.plan.run(self.box, executor, monitor)
        return pixels


class _Job(NamedTuple):
    """The plans for one box of a picture's scene."""

    scene: Plan
    highlights: _Highlights | None
    wanted: Box

    @property
    def tile_count(self) -> int:
        count = len(self.scene.tiles(self.wanted))
        return count + len(self.highlights.plan.tiles(self.highlights.box)) if self.highlights else count

    def run(self, executor: Executor | None, monitor: Monitor) -> tuple[Array, Array | None]:
        """The restored scene, and the same pixels in the exposure for highlights."""
        scene = self.scene.run(self.wanted, executor, monitor)
        return scene, self.highlights and self.highlights.run(self.wanted, executor, monitor)


def _planned(framed: Framed, known: KnownBlur, recipe: Recipe, mask: Array | None, box: Box) -> _Job | None:
    """The job for a box of the frame, or None if there is nothing to undo in it."""
    wanted, mask = framed.scene_box(box), framed.inside(mask)
    if not wanted or framed.validity.is_empty or (mask is not None and not mask.any()):
        return None
    blur, shares = _on_scene(known, framed), known.estimate and known.estimate.shares_in(framed.pixels)
    shares = shares and shares.cropped(framed.content)
    if not (plan := make_plan(framed.source, blur, recipe, mask, shares)):
        return None
    clipped = framed.highlights(wanted)  # little of them shows, so they are restored quickly
    if clipped and (quick := make_plan(clipped[0], blur, replace(recipe, quality="fast"), mask, shares)):
        return _Job(plan, _Highlights(quick, *clipped), wanted)
    return _Job(plan, None, wanted)


def _seconds_to_load(plan: Plan) -> float:
    began = perf_counter()
    plan.load()
    return perf_counter() - began


def restore(
    image: PictureLike,
    blur: BlurLike = "auto",
    *,
    quality: str = "balanced",
    strength: float = 1.0,
    amount: float = 1.0,
    grain: float = 0.0,
    set_aside: bool | Validity = True,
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
    amount    from 0, the picture as it was, to 1
    grain     how much noise like the picture's own is added: from 0, none, to 1, as much as was removed
    set_aside whether bars, borders and lettering that lies over the picture are found, and left as they are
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

    Regions and blurs are in pixels. It raises `ValueError` for a wrong argument or a blur that does not fit,
    and `MemoryError` before it starts if the job would not fit.

    >>> import numpy as np
    >>> restore(np.zeros((32, 48, 3), np.uint8), "defocus:radius=2", prior="classic").shape
    (32, 48, 3)
    """
    began = perf_counter()
    region, estimate_from = checked_region(region), checked_region(estimate_from)
    candidate = None if candidate is None else _whole_number(candidate, "candidate")
    recipe, finish, executor = Recipe(quality, strength, prior, linear), Finish(amount, grain), _as_executor(executor)

    framed, known = _read(image, blur, set_aside, recipe)
    box = region_slices(region, framed.frame) if region else framed.whole
    mask = None if mask is None else checked_mask(mask, framed.frame)

    if not known:
        request = Request(linear, quality, candidates=0 if candidate is None else max(candidate, 1))
        estimated = _estimated(framed, estimate_from, mask, request, Monitor("estimating", progress, cancel))
        if found:
            found(estimated)
        known = KnownBlur.of_estimate(estimated)
    known = _with_candidate(known, candidate)

    around, validity = grown(box, finish.reach, framed.frame), framed.validity
    done = Summary(known.name, None, 0, 0.0, known.estimate, False, validity.kinds, validity.message, prior)
    if amount and (job := _planned(framed, known, recipe, mask, around)):
        began += _seconds_to_load(plan := job.scene)
        monitor = Monitor("restoring", progress, cancel, job.tile_count)
        scene, highlights = job.run(executor, monitor)
        pixels = finish.applied(framed.pixels, framed.with_result(around, scene, mask, highlights), around)
        pixels = pixels[box_within(box, around)]
        done = replace(done, noise=plan.noise, steps=monitor.steps, linear=plan.linear, prior=plan.prior_name)
    else:
        pixels = framed.pixels[box].copy()

    if summary:
        summary(replace(done, seconds=perf_counter() - began))
    return _like(image, pixels, box)


_sketched: WeakKeyDictionary[Picture, Exposures | None] = WeakKeyDictionary()


def _kept_exposures(picture: Picture) -> Exposures | None:
    """For as long as the picture lives, since each move of a slider sketches it again."""
    if picture not in _sketched:
        _sketched[picture] = _exposures(picture)
    return _sketched[picture]


def sketch(
    picture: Picture, validity: Validity, blur: KnownBlur, region: Region, recipe: Recipe, mask: Array | None
) -> Array | None:
    """A rough and very quick look at what `restore` would give for a region. None for a blur that has no quick form."""
    framed = framed_picture(picture, validity, recipe.linear, blur.model.can_be_cropped, _kept_exposures)
    box = region_slices(region, picture.pixels.shape)
    if validity.is_empty or not (wanted := framed.scene_box(box)):
        return None
    values = sketch_of(framed.source, _on_scene(blur, framed), recipe, wanted)
    return None if values is None else framed.with_result(box, from_float(values, framed.source.pixels.dtype), mask)
