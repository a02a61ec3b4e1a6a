"""The file that a picture came from. A photo that was left as it was is copied from it, and not encoded again."""

from __future__ import annotations

import os
import shutil
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from .codecs import jxl
from .codecs.heif_codecs import has_heic_encoder
from .formats import AVIF, FORMATS, HEIC, JPEG, JPEG_XL, PNG, SUFFIXES, TIFF, Format, format_for
from .picture import Picture
from .reading import RAW, kind_of, read_picture
from .storage import open_input, replacing
from .writing import losses_in


def _stamp(path: Path) -> tuple[int, int] | None:
    try:
        status = os.stat(path)
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns


@dataclass(frozen=True)
class Original:
    path: Path
    stamp: tuple[int, int] | None

    @staticmethod
    def at(path: Path) -> Original:
        """Note the file's present state. Call this before the picture is read."""
        return Original(path, _stamp(path))

    def can_become(self, target: Path) -> bool:
        """Whether the file is still as it was read, and in the format that `target` asks for."""
        return self.stamp == _stamp(self.path) and kind_of(self.path) == format_for(target).name

    def copy(self, target: Path, force: bool) -> None:
        with replacing(target, force) as file, open_input(self.path) as source:
            shutil.copyfileobj(source, file)


def _best_format(picture: Picture, preferred: list[Format]) -> Format:
    """The first of the formats that loses least of the picture. A resolution that EXIF holds too is no loss."""
    picture = replace(picture, dpi=None) if picture.exif else picture
    forms = (form for form in (*preferred, PNG, TIFF, JPEG, AVIF) if form is not HEIC or has_heic_encoder())
    return min(
        (form for form in forms if max(picture.size) <= form.side), key=lambda form: len(losses_in(form, picture))
    )


def _holds_all_it_reads(form: Format, source: Path) -> bool:
    if form is JPEG_XL:
        return jxl.is_plain(source.read_bytes())
    return form is not HEIC or has_heic_encoder()


def output_name(source: Path, picture: Picture | None = None) -> str:
    """The name under which a file's result is saved, unless another is given.

    It is the file's own, unless that names a format that would lose something. Only in such a doubt is the file read,
    if its `picture` is not given.
    """
    kind, named = kind_of(source), SUFFIXES.get(source.suffix.lower())
    if kind == RAW:
        return source.stem + TIFF.suffixes[0]
    form = named or PNG
    with suppress(OSError, ValueError, LookupError, MemoryError):  # restoring it will say what is wrong
        if kind and not (kind == form.name and _holds_all_it_reads(form, source)):
            form = _best_format(
                picture or read_picture(source), [form, *(each for each in FORMATS if each.name == kind)]
            )
    return source.name if form is named else source.stem + form.suffixes[0]
