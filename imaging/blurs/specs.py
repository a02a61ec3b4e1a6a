"""Blur specs, such as `motion:length=15,angle=30`: what they may say, and reading and writing them."""

from __future__ import annotations

import difflib
import math
import os
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from ...solvers.algebra.scalars import Array
from ..runtime.limits import MAX_KERNEL_SIDE
from .kernels import LENS_REACH, defocus, lens, motion, read_kernel, two_frames
from .models.layers import Layers
from .models.local import LocalDefocus
from .models.model import BlurModel, Frame, LinearBlur
from .models.paper import GaussianMatrix, Multichannel, PaperBlur, UniformMatrix
from .models.turning import Turning
from .models.uniform import Uniform


class Parameter(NamedTuple):
    least: float
    most: float
    default: float | None = None
    whole: bool = False
    example: float | None = None
    """What an editor starts from, where there is no default."""


class Kind(NamedTuple):
    title: str
    words: str
    """The blur as a phrase for a sentence, with a field for each parameter."""
    model: type[BlurModel]
    make: Callable[..., BlurModel]
    """Builds the model from the frame's size, and the parameters by name."""
    parameters: Mapping[str, Parameter] = {}


def _convolution(title: str, words: str, kernel: Callable[..., Array], **parameters: Parameter) -> Kind:
    return Kind(title, words, Uniform, lambda frame, **values: Uniform(kernel(**values)), parameters)


def _paper(title: str, words: str, model: type[PaperBlur], **parameters: Parameter) -> Kind:
    sides = Parameter(1, 2, 1, whole=True)
    return Kind(
        f"{title} (paper)", words, model, lambda frame, **values: model(**values), {**parameters, "sides": sides}
    )


def _not_found_yet(frame: Frame) -> BlurModel:
    raise ValueError("The auto blur is estimated from a blurred photo, so it has no model before that.")


_REACH = MAX_KERNEL_SIDE // 2
_ANGLE = Parameter(-360, 360, 0)
_ROLL = {"degrees": Parameter(-20, 20, 6), "length": Parameter(0, MAX_KERNEL_SIDE, 0), "angle": _ANGLE}
_SWING = {"length": Parameter(0, _REACH, 16), "angle": _ANGLE}

KINDS = {
    "auto": Kind("Automatic", "the blur that is found", BlurModel, _not_found_yet),
    "local": Kind("Out of focus in parts", "defocus in parts", LocalDefocus, lambda frame: LocalDefocus()),
    "defocus": _convolution(
        "Out of focus", "missed focus with a radius of {radius} pixels", defocus, radius=Parameter(0, _REACH, example=3)
    ),
    "motion": _convolution(
        "Straight motion",
        "straight motion of {length} pixels at {angle}°",
        motion,
        length=Parameter(0, MAX_KERNEL_SIDE, example=12),
        angle=_ANGLE,
    ),
    "lens": _convolution(
        "Soft lens",
        "softness that spreads by {sigma} pixels",
        lens,
        sigma=Parameter(0, _REACH // LENS_REACH, example=1.5),
    ),
    "roll": Kind(
        "Turning camera",
        "a camera that turns by {degrees}° and moves by {length} pixels",
        Turning,
        Turning.steady,
        _ROLL,
    ),
    "layers": Kind("Moving subject", "a subject that moves by {length} pixels", Layers, Layers.swinging, _SWING),
    "pair": _convolution(
        "Two frames together",
        "two frames that move by {first} and {second} pixels",
        two_frames,
        first=Parameter(1, _REACH, 9, whole=True),
        second=Parameter(1, _REACH, 14, whole=True),
    ),
    "psf": _convolution("Kernel from a file…", "the kernel in {file}", read_kernel),
    "uniform": _paper("Uniform", "uniform blur with s = {s}", UniformMatrix, s=Parameter(1, _REACH, 20, whole=True)),
    "gaussian": _paper(
        "Gaussian",
        "Gaussian blur with r = {r}, σ = {sigma}",
        GaussianMatrix,
        r=Parameter(0, _REACH, 35, whole=True),
        sigma=Parameter(0.01, 1000, 10),
    ),
    "multichannel": _paper(
        "Multichannel",
        "multichannel blur with r = {r}, σ = {sigma}, s = {s}, blocks of {block}",
        Multichannel,
        r=Parameter(0, _REACH, 3, whole=True),
        sigma=Parameter(0.01, 1000, 3),
        s=Parameter(1, _REACH, 5, whole=True),
        block=Parameter(1, MAX_KERNEL_SIDE, 8, whole=True),
    ),
}


@dataclass(frozen=True)
class Blur:
    """A checked spec. `str()` gives the text that `parse_blur` reads back."""

    kind: str
    values: tuple[tuple[str, float], ...] = ()
    path: str = ""

    @staticmethod
    def of(kind: str, /, **given: float) -> Blur:
        parameters = KINDS[kind].parameters
        if unknown := given.keys() - parameters.keys():
            takes = ", ".join(parameters) or "none"
            raise ValueError(f"The {kind} blur has no parameter {min(unknown)!r}; it takes {takes}.")
        values = ((name, _checked(kind, name, p, given.get(name, p.default))) for name, p in parameters.items())
        return Blur(kind, tuple(values))

    @staticmethod
    def example(kind: str) -> Blur:
        parameters = KINDS[kind].parameters.items()
        return Blur.of(kind, **{name: each.example for name, each in parameters if each.example is not None})

    def __getitem__(self, name: str) -> float:
        return dict(self.values)[name]

    @property
    def model_type(self) -> type[BlurModel]:
        return KINDS[self.kind].model

    @property
    def is_automatic(self) -> bool:
        return self.kind == "auto"

    @property
    def is_paper(self) -> bool:
        return issubclass(self.model_type, PaperBlur)

    @property
    def has_kernel(self) -> bool:
        """Whether it is one kernel, which the spec alone gives."""
        return self.model_type is Uniform

    def model(self, frame: Frame) -> BlurModel:
        arguments = {"path": self.path} if self.path else dict(self.values)
        return KINDS[self.kind].make(frame, **arguments)

    def operator_model(self, frame: Frame) -> LinearBlur:
        """The model, to be applied to a picture of that size."""
        if not (self.model_type.can_be_applied and isinstance(model := self.model(frame), LinearBlur)):
            raise ValueError(f"The {self.kind} blur is estimated from a blurred photo, so it cannot be applied to one.")
        return model.fitted(frame)

    @property
    def words(self) -> str:
        """The blur as a phrase, such as "straight motion of 46.9 pixels at 8.1°"."""
        values = {name: f"{value:.3g}" if value % 1 else f"{value:.0f}" for name, value in self.values}
        words = KINDS[self.kind].words.format(file=os.path.basename(self.path), **values)
        return f"{words}, along both axes" if ("sides", 2) in self.values else words

    def __str__(self) -> str:
        shown = (pair for pair in self.values if pair not in (("sides", 1), ("block", 8)))
        rest = self.path or ",".join(f"{name}={repr(value).removesuffix('.0')}" for name, value in shown)
        return f"{self.kind}:{rest}" if rest else self.kind


def _checked(kind: str, name: str, parameter: Parameter, value: float | None) -> float:
    if value is None:
        raise ValueError(f"The {kind} blur needs its {name}, as in {kind}:{name}=3.")
    if not (math.isfinite(value) and parameter.least <= value <= parameter.most) or (parameter.whole and value % 1):
        number = "a whole number" if parameter.whole else "a number"
        sized = name in ("s", "r", "radius", "length") or kind == "lens"
        reason = f" (a blur's side is limited to {MAX_KERNEL_SIDE} pixels)" * (sized and value > parameter.most)
        raise ValueError(
            f"The {kind} blur's {name} must be {number} from {parameter.least:g} to {parameter.most:g}, "
            f"not {value:g}{reason}."
        )
    return float(value)


def parse_blur(spec: str | Blur) -> Blur:
    """Read a spec, in any letter case and with any spaces."""
    if isinstance(spec, Blur):
        return spec
    word, _, rest = spec.partition(":")
    kind = word.strip().lower()
    kind = "gaussian" if kind == "atmospheric" else kind
    if kind not in KINDS:
        close = difflib.get_close_matches(re.split(r"\W", kind)[0], [*KINDS, "atmospheric"], n=1)
        advice = f"did you mean {close[0]}? Write" if close else f"choose from {', '.join(KINDS)}, and write"
        raise ValueError(f"There is no blur {word.strip()!r}; {advice} it like motion:length=15,angle=30.")
    if kind == "psf":
        if not (path := rest.strip().strip("\"'")):
            raise ValueError("The psf blur needs a file, as in psf:kernel.npy.")
        return Blur(kind, path=path)
    if comma := re.search(r"(\d+),(\d+)", rest):
        raise ValueError(
            f"Commas part a blur's parameters, so write {comma[1]}.{comma[2]} with a decimal point, not {comma[0]}."
        )
    given: dict[str, float] = {}
    for pair in filter(None, re.split(r"[,;\s]+", re.sub(r"\s*=\s*", "=", rest.lower()))):
        name, _, number = pair.partition("=")
        if name in given:
            raise ValueError(f"The {kind} blur's {name} is given twice.")
        try:
            given[name] = float(number.replace("−", "-").removesuffix("°").removesuffix("px"))
        except ValueError:
            raise ValueError(f"Cannot read {pair!r} in the blur; write each parameter as name=number.") from None
    return Blur.of(kind, **given)
