"""Writing a picture: keep all that the format can hold, and say what it cannot."""

from __future__ import annotations

import os
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..picture.tone_curves import CameraCurve
from .codecs.jpeg import pointing_xmp
from .codecs.tiff_writing import needs_bigtiff
from .formats import BMP, HEIC, JPEG, JPEG_XL, PNG, TIFF, Format, format_for
from .metadata import exif as exif_tags
from .metadata.directories import without_maker_note
from .orientation import as_stored
from .picture import Picture
from .profiles import profile_fits, usual_space
from .storage import StrPath, replacing

JPEG_SEGMENT = 65500  # the most bytes of EXIF or XMP that one marker holds
OPTIONAL = {
    "exif": "EXIF data",
    "xmp": "XMP data",
    "iptc": "IPTC data",
    "comment": "a JPEG's comment",
    "dpi": "a resolution outside its EXIF data",
    "gain_map": "an HDR gain map",
    "video": "a motion photo's video",
    "extra_channels": "an extra channel",
    "photoshop_paths": "Photoshop's paths",
    "geo_tags": "a place on a map",
    "calibration": "TIFF's calibration",
}


def keeps_attachments(picture: Picture, form: Format) -> bool:
    """Whether this format keeps the picture's attachments.

    If so, it is written the way round that it was stored, which a JPEG can state only in its EXIF.
    """
    if not (picture.attachments and picture.attachments.format == form.name):
        return False
    exif = picture.exif or b""
    return (
        form is not JPEG
        or picture.orientation == 1
        or bool(exif_tags.orientation_in(exif) and len(exif) <= JPEG_SEGMENT)
    )


class _Fitting:
    """A picture on its way into a format, with a sentence for each thing that it has lost."""

    def __init__(self, picture: Picture, form: Format) -> None:
        self.picture, self._form = picture, form
        self.losses = [f"Its {name} cannot be carried over." for name in picture.left_out]
        self._fit_light()
        self._fit_colours()
        self._fit_depth()
        self._fit_the_rest()

    def _lose(self, picture: Picture, what: str, outcome: str = "it was left out") -> None:
        self.picture = picture
        self.losses.append(f"{self._form.name} cannot hold {what}, so {outcome}.")

    def _fit_light(self) -> None:
        """Tone-map HDR for a format that cannot hold it, and convert our own wide gamuts to sRGB for one of 8 bits."""
        picture, form = self.picture, self._form
        has_room = form.bits >= 8 * picture.pixels.itemsize and form is not BMP
        if picture.hdr and not (form.hdr or (picture.icc and has_room)):  # a profile can name the curve too
            self._lose(picture.without_hdr(), "HDR", "the picture was tone-mapped")
        if form.bits == 8 and (isinstance(picture.tone_curve, CameraCurve) or self.picture is not picture):
            exif = picture.exif and exif_tags.marked_as_srgb(picture.exif)
            self.picture = replace(self.picture.in_srgb(), exif=exif)

    def _fit_colours(self) -> None:
        form, channels = self._form, self.picture.pixels.shape[2]
        if self.picture.icc and not profile_fits(self.picture.icc, channels):
            self.losses.append("The colour profile is damaged or for other channels, so it was left out.")
            self.picture = replace(self.picture, icc=None)
        icc, exif = self.picture.icc, self.picture.exif
        if self.picture.hdr:
            if channels not in form.channels:
                self.picture = replace(self.picture, pixels=np.repeat(self.picture.pixels, 3, axis=2), icc=None)
        elif (
            channels not in form.channels
            or (icc and form is BMP)
            or (form is JPEG_XL and not usual_space(icc, channels))
        ):
            self.picture = replace(self.picture.in_srgb(), exif=exif and exif_tags.marked_as_srgb(exif))
            if channels == 4 or icc:
                what = "CMYK" if channels == 4 else "this colour profile"
                self._lose(self.picture, what, "the colours were converted to sRGB")
        if self.picture.alpha is not None and not form.alpha:
            self._lose(self.picture.flattened(), "transparency", "the picture was laid on white")

    def _fit_depth(self) -> None:
        picture, form = self.picture, self._form
        stored, floats = 8 * picture.pixels.itemsize, picture.pixels.dtype.kind == "f"
        if floats and form is not TIFF and np.isnan(picture.pixels).any():
            picture = replace(picture, pixels=np.nan_to_num(picture.pixels))
            self._lose(picture, "NaN", "those pixels are black")
        if picture.bits and not floats:
            stored = min(stored, picture.bits)
        if floats and form.bits <= 16:
            whole = picture.at_depth(np.uint8 if form.bits == 8 else np.uint16)
            self._lose(whole, "floating-point values", f"it has {form.bits} bits")
        elif stored > form.bits:
            shallower = picture.at_depth({8: np.uint8, 32: np.float32}.get(form.bits, np.uint16))
            self._lose(shallower, f"{stored} bits", f"it has {form.bits} bits")

    def _fit_the_rest(self) -> None:
        form = self._form
        for field, what in OPTIONAL.items():
            if getattr(self.picture, field) is not None and field not in form.holds:
                self._lose(replace(self.picture, **{field: None}), what)
        self._fit_gain_map()
        self._fit_attachments()
        if (count := 1 + len(self.picture.later_planes)) > 1 and form is not TIFF:
            self._lose(replace(self.picture, later_planes=()), f"a stack of {count} planes", "it has the first alone")
        if form is JPEG:
            self._fit_segments()
        if form is TIFF and self.picture.exif and needs_bigtiff(self.picture):
            self._lose(replace(self.picture, exif=None), "EXIF data in a file of over 4 GB")
        if form is not PNG and any(kind != b"sRGB" for kind, _ in self.picture.png_chunks):
            self._lose(self.picture, "PNG's gamma, chromaticity, pixel shape or text", "they were left out")

    def _fit_gain_map(self) -> None:
        """Drop a gain map that the format cannot hold.

        JPEG holds every kind, and the others only the standard one, or for HEIC Apple's too.
        """
        gain_map, form = self.picture.gain_map, self._form
        if gain_map and not (form is JPEG or gain_map.iso or (form is HEIC and gain_map.is_apples)):
            self._lose(replace(self.picture, gain_map=None), "this kind of HDR gain map")

    def _fit_attachments(self) -> None:
        if keeps_attachments(self.picture, self._form):
            self.picture = as_stored(self.picture)
        elif attachments := self.picture.attachments:
            self._lose(replace(self.picture, attachments=None), f"its {attachments.name}")

    def _fit_segments(self) -> None:
        if (exif := self.picture.exif) and len(exif) > JPEG_SEGMENT:
            if len(shorter := without_maker_note(exif)) <= JPEG_SEGMENT:
                self._lose(replace(self.picture, exif=shorter), "so long a maker note")
            else:
                self._lose(replace(self.picture, exif=None), "this much EXIF data")
        if len(pointing_xmp(self.picture, 0) or b"") > JPEG_SEGMENT:
            self._lose(replace(self.picture, xmp=None), "this much XMP data")


def losses_in(form: Format, picture: Picture) -> list[str]:
    """The sentences on losses that `write_picture` would return for this format."""
    return _Fitting(picture, form).losses


def check_quality(quality: int | None) -> None:
    if quality is not None and not 1 <= quality <= 100:
        raise ValueError(f"The quality of a lossy file must lie from 1 to 100, not {quality}.")


def write_picture(
    path: StrPath, picture: Picture | ArrayLike, *, force: bool = False, quality: int | None = None
) -> list[str]:
    """Save a picture in the format that the name ends in. Returns a sentence for each thing that the format lost.

    `quality`, from 1 to 100, is for JPEG, HEIC, AVIF and WebP, and makes the last lossy.

    It raises `FileExistsError` unless `force` allows replacing the file, and `OSError` if that cannot be written.
    An unknown ending or a wrong quality raises `ValueError`.
    """
    check_quality(quality)
    picture = picture if isinstance(picture, Picture) else Picture.of(np.asarray(picture))
    form = format_for(path, picture.pixels.shape)
    fitting = _Fitting(picture, form)
    with replacing(path, force) as file:
        try:
            if quality and form.write_lossy:
                form.write_lossy(file, fitting.picture, quality)
            else:
                form.write(file, fitting.picture)
        except (OSError, MemoryError):
            raise
        except Exception as error:  # each encoder has errors of its own
            raise ValueError(f"Cannot write {os.fspath(path)} as {form.name} ({error}).") from error
    return fitting.losses
