"""How a photo is restored, and the JSON file that holds it."""

from __future__ import annotations

import json
import os
from dataclasses import asdict, dataclass, fields, replace
from pathlib import Path
from typing import Any

from ..imaging.blurs.kernels import checked_kernel
from ..imaging.blurs.specs import Blur, parse_blur
from ..imaging.files.storage import StrPath, replacing, with_home
from ..imaging.picture.finish import Finish
from ..imaging.picture.geometry import Region
from ..imaging.picture.retouching import Touch
from ..imaging.restoration import Recipe
from .json_files import as_named_in, read_versioned
from .masks import Mask
from .shells import command_line

FORMAT_VERSION = 1
KINDS = {
    "blur": (str, "text"),
    "quality": (str, "text"),
    "prior": (str, "text"),
    "strength": (int | float, "a number"),
    "amount": (int | float, "a number"),
    "grain": (int | float, "a number"),
    "set_aside": (bool, "true or false"),
    "linear": (bool | None, "true or false"),
    "share_estimate": (bool, "true or false"),
}


def _file_of(mask: Mask) -> str:
    if mask.path is None:
        raise ValueError("The mask has no file yet; save it first.")
    return mask.path


@dataclass(frozen=True)
class Settings:
    blur: str = "auto"
    """A spec, or "kernel" for the weights in `kernel`."""
    quality: str = "balanced"
    strength: float = 1.0
    linear: bool | None = None
    """Whether the blur acts on linear light. None lets the photo decide."""
    region: Region | None = None
    """The part of the photo from which `auto` estimates the blur."""
    kernel: tuple[tuple[float, ...], ...] | None = None
    prior: str = "learned"
    share_estimate: bool = False
    """Whether `auto` gives all planes of a stack the blur of the first."""
    candidate: int | None = None
    """Which of the blurs that `auto` finds to take, counted from 1. With None, its verdict decides."""
    mask: Mask | None = None
    """The only part to estimate from and to restore."""
    amount: float = 1.0
    grain: float = 0.0
    set_aside: bool = True
    touches: tuple[Touch, ...] = ()
    """The strokes that paint the photo back over the result, or the result in again."""

    def __post_init__(self) -> None:
        for name, (kinds, wanted) in KINDS.items():
            value = getattr(self, name)
            if not isinstance(value, kinds) or (wanted == "a number" and isinstance(value, bool)):
                raise ValueError(f"The setting {name} must be {wanted}, not {value!r}.")
        for name in ("quality", "prior"):
            object.__setattr__(self, name, getattr(self, name).strip().lower())
        Recipe(self.quality, self.strength, self.prior)
        Finish(self.amount, self.grain)
        if self.region is not None and not (isinstance(self.region, tuple) and [*map(type, self.region)] == [int] * 4):
            raise ValueError("The region must be four whole numbers: left, top, width and height.")
        if self.candidate is not None and (type(self.candidate) is not int or self.candidate < 1):
            raise ValueError(f"The candidate must be a whole number from 1 up, not {self.candidate!r}.")
        if self.blur == "kernel":
            checked_kernel(self.kernel or ())
        else:
            object.__setattr__(self, "blur", str(parse_blur(self.blur)))
        if not self.is_automatic:
            object.__setattr__(self, "candidate", None)

    @property
    def spec(self) -> Blur | None:
        """The parsed blur, or None if the blur is the weights in `kernel`."""
        return None if self.blur == "kernel" else parse_blur(self.blur)

    @property
    def recipe(self) -> Recipe:
        """The settings that choose how a known blur is undone. Its fields are arguments of `restore`."""
        return Recipe(self.quality, self.strength, self.prior, self.linear)

    @property
    def finish(self) -> Finish:
        return Finish(self.amount, self.grain)

    def question(self) -> Settings:
        """These settings reduced to what `auto`'s candidates depend on."""
        return Settings("auto", self.quality, 1.0, self.linear, self.region, mask=self.mask, set_aside=self.set_aside)

    def for_any_photo(self) -> Settings:
        return replace(self, region=None, mask=None, candidate=None, touches=())

    def with_places_of(self, other: Settings) -> Settings:
        """These settings with the mask, the region and the strokes of others, which suit only one photo."""
        return replace(self, mask=other.mask, region=other.region, touches=other.touches)

    def untouched(self) -> Settings:
        return replace(self, touches=()) if self.touches else self

    def unfinished(self) -> Settings:
        """These settings without their amount, grain and strokes, which no solve depends on."""
        return replace(self, amount=1.0, grain=0.0, touches=())

    @property
    def is_automatic(self) -> bool:
        return self.blur == "auto"

    @property
    def needs_a_file(self) -> bool:
        """Whether they hold what no option can spell out: a kernel's weights, or strokes."""
        return self.spec is None or bool(self.touches)

    @property
    def blur_file(self) -> Path | None:
        spec = self.spec
        return Path(with_home(spec.path)) if spec and spec.path else None

    @property
    def files(self) -> list[Path]:
        """The files that a restoration with these settings reads, beside the photo."""
        paths = self.blur_file, self.mask and self.mask.path
        return [Path(path) for path in paths if path]

    def anchored(self) -> Settings:
        """These settings with a kernel's file named from the root, so that it is found from any folder."""
        return replace(self, blur=f"psf:{os.path.abspath(self.blur_file)}") if self.blur_file else self

    def command(
        self, source: str, target: str, settings_file: str = "settings.json", strip_metadata: bool = False
    ) -> str:
        """The `restore` call that does the same. Some settings need `settings_file`."""
        words = ["restore", os.path.abspath(source), "-o", os.path.abspath(target)]
        if self.needs_a_file:
            words += ["--settings", os.path.abspath(settings_file)]
        else:
            words += ["--blur", self.anchored().blur, "--quality", self.quality, "--strength", repr(self.strength)]
            if self.linear is not None:
                words.append("--linear" if self.linear else "--no-linear")
            if self.prior != "learned":
                words += ["--prior", self.prior]
            if self.region and self.is_automatic:
                words += ["--region", ",".join(map(str, self.region))]
            if self.candidate:
                words += ["--candidate", str(self.candidate)]
            if self.mask:
                words += ["--mask", _file_of(self.mask)]
            if self.finish != Finish():
                words += ["--amount", repr(self.amount), "--grain", repr(self.grain)]
            if not self.set_aside:
                words.append("--no-set-aside")
            if self.share_estimate:
                words.append("--share-estimate")
        return command_line([*words, "--strip-metadata"] if strip_metadata else words)


def as_record(settings: Settings) -> dict[str, Any]:
    """The settings as a record for JSON, without the mask."""
    values = vars(settings.anchored()) | {"mask": None, "touches": [*map(asdict, settings.touches)] or None}
    return {name: value for name, value in values.items() if value is not None}


def from_record(record: dict[str, Any], mask: Mask | None) -> Settings:
    """The settings in a record from JSON. A wrong record raises `ValueError`."""
    if unknown := record.keys() - {field.name for field in fields(Settings)}:
        raise ValueError(f"There is a setting {min(unknown)!r} that quatdeblur does not know.")
    region, kernel = record.get("region"), record.get("kernel")
    try:
        region = tuple(region) if isinstance(region, list) else region
        kernel = None if kernel is None else tuple(map(tuple, kernel))
        touches = tuple(
            Touch(**each | {"points": tuple(map(tuple, each["points"]))}) for each in record.get("touches", ())
        )
        return Settings(**record | {"region": region, "kernel": kernel, "mask": mask, "touches": touches})
    except (TypeError, OverflowError, KeyError) as error:
        raise ValueError(str(error)) from error


def write_settings(path: StrPath, settings: Settings, *, force: bool = False) -> None:
    stored = {"format_version": FORMAT_VERSION, **as_record(settings)}
    if settings.blur_file:
        stored["blur"] = f"psf:{as_named_in(path, settings.blur_file)}"
    if settings.mask:
        stored["mask"] = as_named_in(path, _file_of(settings.mask))
    lines = (f"  {json.dumps(name)}: {json.dumps(value)}" for name, value in stored.items())
    with replacing(path, force) as file:
        file.write(("{\n" + ",\n".join(lines) + "\n}\n").encode())


def read_settings(path: StrPath) -> Settings:
    """Read settings. A relative path of a kernel or a mask is taken from the file's own folder."""
    name, stored = os.fspath(path), read_versioned(path, "quatdeblur's settings", FORMAT_VERSION)
    if not isinstance(mask := stored.pop("mask", None), str | None):
        raise ValueError(f"{name} holds a wrong setting: The mask must be the name of a file, not {mask!r}.")
    its_mask = None if mask is None else Mask.read(Path(path).parent / with_home(mask))
    try:
        settings = from_record(stored, its_mask)
    except ValueError as error:
        raise ValueError(f"{name} holds a wrong setting: {str(error).rstrip('.')}.") from error
    if settings.blur_file:
        return replace(settings, blur=f"psf:{Path(path).parent / settings.blur_file}")
    return settings
