"""From several frames of one scene to one sharp picture: the function that the command line and the window call."""

from __future__ import annotations

import operator
import os
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from time import perf_counter

from .burst.frames.inputs import FrameLike, Input, inputs_of
from .burst.frames.outcome import Merged
from .files.storage import StrPath, identity
from .gain_maps import restore_gain_map
from .photo import framed_picture
from .picture.finish import Finish
from .restoration import Recipe
from .runtime.progress import Cancel, Monitor, Report


def _asked_for(inputs: Sequence[Input], reference: int | StrPath | None) -> Input | None:
    if reference is None:
        return None
    if not isinstance(reference, str | os.PathLike):
        if not 0 <= operator.index(reference) < len(inputs):
            raise ValueError(f"The reference must be an index from 0 to {len(inputs) - 1}, not {reference}.")
        return inputs[reference]
    for each in inputs:
        if each.path and (identity(each.path) or os.fspath(each.path)) == (identity(reference) or os.fspath(reference)):
            return each
    raise ValueError(f"The reference, {os.fspath(reference)}, is not one of the frames.")


def merge(
    frames: FrameLike | Sequence[FrameLike],
    *,
    reference: int | StrPath | None = None,
    quality: str = "balanced",
    strength: float = 1.0,
    amount: float = 1.0,
    grain: float = 0.0,
    set_aside: bool = True,
    linear: bool | None = None,
    prior: str = "learned",
    progress: Report | None = None,
    cancel: Cancel | None = None,
) -> Merged:
    """Merge a burst, a focus bracket, a motion photo or a short video into one sharp picture.

    frames     files, `Picture`s or arrays. Or a single one: a video, a TIFF stack, a motion photo or a Live Photo
    reference  the index or the file of the frame whose view the result has. By default it is the sharpest

    The other arguments are those of `restore`. A frame that cannot be used is left out, and the result says why.
    It raises `ValueError` for a wrong argument, or if fewer than two frames remain.

    >>> from skimage import data
    >>> scene = data.camera()
    >>> merged = merge([scene[:200, :200], scene[3:203, 5:205], scene[:50, :50]], reference=0)
    >>> merged.picture.size, [frame.used for frame in merged.frames]
    ((200, 200), [True, True, False])
    """
    from .burst.frames.selection import Survey
    from .burst.merging import Merging, too_few  # OpenCV is slow to load

    began, recipe, finish = perf_counter(), Recipe(quality, strength, prior, linear), Finish(amount, grain)
    inputs = inputs_of(frames)
    asked, survey = _asked_for(inputs, reference), Survey(inputs, Monitor("reading", progress, cancel))
    if not (chosen := survey.reference(asked)):
        raise too_few(survey.frames)
    picture = chosen.input.frame(chosen.number)
    framed = framed_picture(picture, set_aside, linear)
    merging = Merging(framed, recipe, progress, cancel)
    with ExitStack() as files:
        aligned = merging.aligned(survey.others(chosen), files)
        is_motion_photo = not chosen.input.is_video and any(each.is_video for each in inputs)
        if not (aligned or is_motion_photo):
            raise too_few(survey.frames)
        scene, method, found = merging.merged(aligned)

    is_changed = bool(amount) and scene is not framed.source.pixels
    if is_changed:
        pixels = finish.applied(framed.pixels, framed.with_result(framed.whole, scene, None))
        gain_map = picture.gain_map
        if method != "fusion":
            blur = found if framed.content == framed.whole else found.cropped(framed.outer)
            options = {"strength": strength, "prior": prior, "amount": amount, "cancel": cancel}
            gain_map = restore_gain_map(picture, blur, set_aside=set_aside, **options)
        picture = replace(picture, pixels=pixels, gain_map=gain_map, quantisation=None)
    uses = tuple(frame.use for frame in survey.frames)
    return Merged(picture, chosen.use, uses, method, found, is_changed, merging.steps, perf_counter() - began)
