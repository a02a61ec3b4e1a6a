"""Blur specs, such as `motion:length=15,angle=30`: what they may say, and reading and writing them."""

from __future__ import annotations

import difflib
import math
import re
from dataclasses import dataclass
from typing import NamedTuple

from ..limits import MAX_KERNEL_SIDE


class Parameter(NamedTuple):
    least: float
    most: float
    default: float | None = None
    whole: bool = False


_REACH = MAX_KERNEL_SIDE // 2
_SIDES = Parameter(1, 2, 1, whole=True)
LENS_REACH = 3.5  # in sigmas; what lies beyond is under 0.3 % of the peak

PAPER_KINDS = {
    "uniform": {"s": Parameter(1, _REACH, 20, whole=True), "sides": _SIDES},
    "gaussian": {"r": Parameter(0, _REACH, 35, whole=True), "sigma": Parameter(0.01, 1000, 10), "sides": _SIDES},
    "multichannel": {
        "r": Parameter(0, _REACH, 3, whole=True),
        "sigma": Parameter(0.01, 1000, 3),
        "s": Parameter(1, _REACH, 5, whole=True),
        "block": Parameter(1, MAX_KERNEL_SIDE, 8, whole=True),
        "sides": _SIDES,
    },
}
MODEL_KINDS = {
    "lens": {"sigma": Parameter(0, _REACH // LENS_REACH)},
    "defocus": {"radius": Parameter(0, _REACH)},
    "motion": {"length": Parameter(0, MAX_KERNEL_SIDE), "angle": Parameter(-360, 360, 0)},
    "roll": {
        "degrees": Parameter(-20, 20, 6),
        "length": Parameter(0, MAX_KERNEL_SIDE, 0),
        "angle": Parameter(-360, 360, 0),
    },
}
KINDS: dict[str, dict[str, Parameter]] = {**PAPER_KINDS, **MODEL_KINDS, "psf": {}, "auto": {}, "local": {}}


@dataclass(frozen=True)
class Blur:
    """A checked spec. `str()` gives the text that `parse_blur` reads back."""

    kind: str
    values: tuple[tuple[str, float], ...] = ()
    path: str = ""

    @staticmethod
    def of(kind: str, /, **given: float) -> Blur:
        parameters = KINDS[kind]
        if unknown := given.keys() - parameters.keys():
            takes = ", ".join(parameters) or "none"
            raise ValueError(f"The {kind} blur has no parameter {min(unknown)!r}; it takes {takes}.")
        values = ((name, _checked(kind, name, p, given.get(name, p.default))) for name, p in parameters.items())
        return Blur(kind, tuple(values))

    def __getitem__(self, name: str) -> float:
        return dict(self.values)[name]

    @property
    def is_paper(self) -> bool:
        return self.kind in PAPER_KINDS

    @property
    def has_kernel(self) -> bool:
        """Whether it is one kernel, which the spec alone gives."""
        return self.kind in ("lens", "defocus", "motion", "psf")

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
        reason = f" (a kernel's side is limited to {MAX_KERNEL_SIDE} pixels)" * (sized and value > parameter.most)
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
