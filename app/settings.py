"""How a photo is restored, and the JSON file that holds it."""

from __future__ import annotations

import codecs
import json
import os
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

from ..imaging.blurs.kernels import checked_kernel
from ..imaging.blurs.specs import Blur, parse_blur
from ..imaging.files.storage import StrPath, open_input, replacing
from ..imaging.pixels import Region
from ..imaging.restoration import Recipe
from .masks import Mask
from .shells import command_line

FORMAT_VERSION = 1
LARGEST_FILE = 2**25
KINDS = {
    "blur": (str, "text"),
    "quality": (str, "text"),
    "prior": (str, "text"),
    "strength": (int | float, "a number"),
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
    """None lets the photo decide."""
    region: Region | None = None
    """Where `auto` looks."""
    kernel: tuple[tuple[float, ...], ...] | None = None
    prior: str = "learned"
    share_estimate: bool = False
    """Whether `auto` gives all planes of a stack the blur of the first."""
    candidate: int | None = None
    """Which of the blurs that `auto` finds to take, counted from 1. With None, its verdict decides."""
    mask: Mask | None = None
    """The only part to estimate from and to restore."""

    def __post_init__(self) -> None:
        for name, (kinds, wanted) in KINDS.items():
            value = getattr(self, name)
            if not isinstance(value, kinds) or (name == "strength" and isinstance(value, bool)):
                raise ValueError(f"The setting {name} must be {wanted}, not {value!r}.")
        for name in ("quality", "prior"):
            object.__setattr__(self, name, getattr(self, name).strip().lower())
        Recipe(self.quality, self.strength, self.prior)
        if self.region is not None and [type(value) for value in self.region] != [int] * 4:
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
        """None if the blur is the weights in `kernel`."""
        return None if self.blur == "kernel" else parse_blur(self.blur)

    @property
    def is_automatic(self) -> bool:
        return self.blur == "auto"

    @property
    def blur_file(self) -> Path | None:
        spec = self.spec
        return Path(os.path.expanduser(spec.path)) if spec and spec.path else None

    @property
    def files(self) -> list[Path]:
        """Those that a restoration with these settings reads, beside the photo."""
        paths = self.blur_file, self.mask and self.mask.path
        return [Path(path) for path in paths if path]

    def anchored(self) -> Settings:
        """With a kernel's file named from the root, so that it is found from any folder."""
        return replace(self, blur=f"psf:{os.path.abspath(self.blur_file)}") if self.blur_file else self

    def command(
        self, source: str, target: str, settings_file: str = "settings.json", strip_metadata: bool = False
    ) -> str:
        """The `restore` call that does the same. A kernel without a file of its own needs `settings_file`."""
        words = ["restore", os.path.abspath(source), "-o", os.path.abspath(target)]
        if self.spec is None:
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
            if self.share_estimate:
                words.append("--share-estimate")
        return command_line([*words, "--strip-metadata"] if strip_metadata else words)


def write_settings(path: StrPath, settings: Settings, *, force: bool = False) -> None:
    settings = settings.anchored()
    stored = {"format_version": FORMAT_VERSION, **{k: v for k, v in vars(settings).items() if v is not None}}
    if settings.mask:  # one that lies beside the settings can move with them
        folder, name = os.path.split(_file_of(settings.mask))
        stored["mask"] = name if folder == os.path.dirname(os.path.abspath(path)) else _file_of(settings.mask)
    lines = (f"  {json.dumps(name)}: {json.dumps(value)}" for name, value in stored.items())
    with replacing(path, force) as file:
        file.write(("{\n" + ",\n".join(lines) + "\n}\n").encode())


def _parse(data: bytes, name: str) -> dict[str, Any]:
    try:
        # JSON's own detection covers byte-order marks, UTF-16 and UTF-32.
        stored = json.loads(data.removeprefix(codecs.BOM_UTF8).rstrip(b"\x1a"))
    except UnicodeDecodeError:
        raise ValueError(f"{name} is not text in UTF-8 or UTF-16; save it again as UTF-8.") from None
    except json.JSONDecodeError as error:
        hints = {"\\": "; write a Windows path with / or \\\\", ",": "; write numbers with a decimal point"}
        near = error.doc[max(error.pos - 1, 0) : error.pos + 1]
        hint = hints["\\"] if "\\" in near else hints[","] if near[:1] == "," and near[1:].isdigit() else ""
        raise ValueError(f"{name} is not valid JSON at line {error.lineno}, column {error.colno}{hint}.") from None
    except RecursionError:
        stored = None
    if not isinstance(stored, dict):
        raise ValueError(f"{name} does not hold quatdeblur's settings.")
    return stored


def read_settings(path: StrPath) -> Settings:
    """Read settings. A relative path of a kernel or a mask is taken from the file's own folder."""
    name = os.fspath(path)
    with open_input(path) as file:
        stored = _parse(file.read(LARGEST_FILE), name)
    version = stored.pop("format_version", None)
    if type(version) is not int:
        raise ValueError(f"{name} does not hold quatdeblur's settings: it has no whole format_version.")
    if version > FORMAT_VERSION:
        raise ValueError(f"{name} has format version {version}, from a newer quatdeblur; upgrade to open it.")
    if unknown := stored.keys() - {field.name for field in fields(Settings)}:
        raise ValueError(f"{name} has a setting {min(unknown)!r} that quatdeblur does not know.")
    if not isinstance(mask := stored.pop("mask", None), str | None):
        raise ValueError(f"{name} holds a wrong setting: The mask must be the name of a file, not {mask!r}.")
    stored["mask"] = None if mask is None else Mask.read(Path(path).parent / os.path.expanduser(mask))
    try:
        if stored.get("region") is not None:
            stored["region"] = tuple(stored["region"])
        if stored.get("kernel") is not None:
            stored["kernel"] = tuple(map(tuple, stored["kernel"]))
        settings = Settings(**stored)
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"{name} holds a wrong setting: {str(error).rstrip('.')}.") from error
    if settings.blur_file:
        return replace(settings, blur=f"psf:{Path(path).parent / settings.blur_file}")
    return settings
