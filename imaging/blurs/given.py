"""From the forms in which a caller can give a blur, to a `KnownBlur`."""

from __future__ import annotations

from dataclasses import replace

from numpy.typing import ArrayLike

from ..files.arrays import is_npz
from ..files.storage import with_home
from .estimate import Estimate
from .estimate_file import read_estimate
from .kernels import checked_kernel, read_kernel
from .known import KnownBlur
from .models.model import BlurModel, Frame
from .models.turning import Turning
from .models.uniform import Uniform
from .specs import Blur, parse_blur

BlurLike = str | Blur | ArrayLike | Estimate | BlurModel | KnownBlur


def is_automatic(blur: BlurLike) -> bool:
    return isinstance(blur, str | Blur) and parse_blur(blur).is_automatic


def loaded(blur: BlurLike) -> BlurLike:
    """The blur with a file's content in place of a spec that names one, so that it can go to another machine."""
    if not isinstance(blur, str | Blur) or not (spec := parse_blur(blur)).path:
        return blur
    if is_npz(path := with_home(spec.path)):
        return replace(KnownBlur.of_estimate(read_estimate(path)), name=str(spec))
    return KnownBlur(str(spec), Uniform(read_kernel(spec.path)))


def known_blur(blur: BlurLike, frame: Frame) -> KnownBlur:
    """A `KnownBlur` from any form of a blur.

    A spec is read for a picture of this size, but the fit is not checked yet.
    """
    blur = loaded(blur)
    if isinstance(blur, KnownBlur):
        return blur
    if isinstance(blur, Estimate):
        return KnownBlur.of_estimate(blur)
    if isinstance(blur, str | Blur):
        return KnownBlur(str(spec := parse_blur(blur)), spec.model(frame))
    if isinstance(blur, BlurModel):
        return KnownBlur("roll" if isinstance(blur, Turning) else "psf", blur)
    return KnownBlur("psf", Uniform(checked_kernel(blur)))
