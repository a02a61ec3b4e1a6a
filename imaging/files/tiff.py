"""TIFF: 1 to 16 bits and float, planar, tiled and compressed."""

from __future__ import annotations

import logging
import os
import struct
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np
import tifffile
from PIL import Image, TiffImagePlugin

from ...solvers.scalars import Array
from ..pixels import from_float, to_float
from .decoded import HeaderCheck, RawFile, from_samples
from .metadata import EXIF_IFD, GPS_IFD, ORIENTATION, upright
from .picture import Picture

_TEXT_TAGS = (269, 270, 271, 272, 305, 306, 315, 33432)  # names, camera, software, date, artist, copyright
_XMP, _ICC, _INTEROP_IFD, _DNG_VERSION = 700, 34675, 40965, 50706
_WHITE_IS_ZERO, _BLACK_IS_ZERO, _RGB, _PALETTE, _CMYK, _YCBCR = 0, 1, 2, 3, 5, 6
_SENSOR_DATA = (32803, 34892)

logging.getLogger("tifffile").addHandler(logging.NullHandler())  # its complaints come again as exceptions


def _is_raw(tiff: Any) -> bool:
    first = tiff.pages.first
    pages = [first, *(first.pages or ())]
    return _DNG_VERSION in first.tags or any(page.photometric in _SENSOR_DATA for page in pages)


def _samples(page: Any) -> Array:
    """The page as (height, width, samples), scaled to fill uint8 or uint16, or as float."""
    kind, jpeg = int(page.photometric), page.compression in (6, 7)
    if kind not in (_WHITE_IS_ZERO, _BLACK_IS_ZERO, _RGB, _PALETTE, _CMYK) and not (kind == _YCBCR and jpeg):
        raise ValueError("its colours are not grey, RGB, palette or CMYK; save it as RGB")
    if 0 in page.databytecounts or np.add(page.dataoffsets, page.databytecounts).max() > page.parent.filehandle.size:
        raise ValueError("some of its pixels are missing")
    raw = page.asarray(squeeze=False)  # planes, depth, height, width, samples
    values = np.moveaxis(raw[:, 0], 0, -1).reshape(*raw.shape[2:4], -1)
    if kind == _PALETTE:
        colours = page.colormap.T
        return (colours >> 8 if colours.max() > 255 else colours).astype(np.uint8)[values[..., 0].astype(np.uint16)]
    if values.dtype.kind == "f":
        if not np.isfinite(values).all():
            raise ValueError("it holds NaN or infinite values")
    elif values.dtype.kind not in "ub":
        raise ValueError("its samples are signed or complex; save it as 16-bit or float")
    elif (bits := page.bitspersample) not in (8, 16):
        values = from_float(values / (2.0**bits - 1), np.uint8 if bits < 8 else np.uint16 if bits < 16 else np.float32)
    if kind == _WHITE_IS_ZERO:
        values[..., 0] = from_float(1 - to_float(values[..., 0]), values.dtype)
    channels = {_RGB: 3, _YCBCR: 3, _CMYK: 4}.get(kind, 1)
    has_alpha = bool(page.extrasamples) and (page.extrasamples[0] != 0 or len(page.extrasamples) == 1)
    return values[..., : channels + has_alpha]


def _read_exif(file: BinaryIO) -> bytes | None:
    """The camera's tags, without those that describe this file's layout."""
    stored, kept = Image.Exif(), Image.Exif()
    file.seek(0)
    stored.load_from_fp(file)  # pyright: ignore[reportArgumentType]
    kept.update({tag: stored[tag] for tag in _TEXT_TAGS if stored.get(tag)} | _directories(stored))
    return kept.tobytes() if len(kept) else None


def _directories(exif: Image.Exif) -> dict[int, dict[int, Any]]:
    directories = {tag: dict(exif.get_ifd(tag)) for tag in (EXIF_IFD, GPS_IFD) if tag in exif}
    if _INTEROP_IFD in directories.get(EXIF_IFD, {}):
        directories[EXIF_IFD][_INTEROP_IFD] = exif.get_ifd(_INTEROP_IFD)
    return {tag: entries for tag, entries in directories.items() if entries}


def read(file: BinaryIO, check: HeaderCheck) -> Picture:
    with tifffile.TiffFile(file) as tiff:
        if _is_raw(tiff):
            raise RawFile
        frames: list[Any] = [page for page in tiff.pages if not getattr(page, "is_reduced", False)]
        page = frames[0] if frames else tiff.pages.first
        check(page.imagewidth, page.imagelength, page.samplesperpixel * max(np.dtype(page.dtype).itemsize, 1))
        per_inch = {2: 1.0, 3: 2.54}.get(int(page.resolutionunit))
        xmp = page.tags.valueof(_XMP)
        picture = from_samples(
            _samples(page),
            cmyk=page.photometric == _CMYK,
            frames=len(frames),
            icc=page.tags.valueof(_ICC),
            xmp=xmp.encode() if isinstance(xmp, str) else xmp and bytes(xmp),
            dpi=per_inch and [dots * per_inch for dots in page.resolution],
        )
        orientation, premultiplied = int(page.tags.valueof(ORIENTATION, 1)), page.extrasamples[:1] == (1,)
    try:
        picture = replace(picture, exif=_read_exif(file))
    except Exception:  # Pillow raises whatever a damaged tag leads to, and the pixels are still good
        picture = replace(picture, notes=(*picture.notes, "Its camera data is damaged and was left out."))
    if premultiplied and picture.alpha is not None:
        straight = to_float(picture.pixels) / np.maximum(to_float(picture.alpha), 1e-9)[..., None]
        picture = replace(picture, pixels=from_float(straight, picture.pixels.dtype))
    return upright(picture, orientation)


def write(file: BinaryIO, picture: Picture) -> None:
    exif = Image.Exif()
    exif.load(picture.exif or b"")
    directories = _directories(exif)
    texts = {tag: str(exif[tag]).encode("latin-1", "replace") for tag in _TEXT_TAGS if exif.get(tag)}
    # tifffile writes no EXIF directories. Each gets a stand-in tag, just below its own, that is mended after.
    extra: list[Any] = [(tag - 1, "I", 1, 0) for tag in directories]
    extra += [(tag, "s", 0, text) for tag, text in texts.items()]
    extra += [(_XMP, "B", len(picture.xmp), picture.xmp)] if picture.xmp else []
    samples = picture.with_alpha()
    tifffile.imwrite(
        file,
        samples[..., 0] if samples.shape[2] == 1 else samples,
        byteorder="<",
        bigtiff=False,
        photometric={1: "minisblack", 3: "rgb", 4: "separated"}[picture.pixels.shape[2]],
        planarconfig="contig" if samples.shape[2] > 1 else None,
        extrasamples=None if picture.alpha is None else ["unassalpha"],
        compression="zlib",
        compressionargs={"level": 3},
        predictor=samples.dtype.kind == "u",
        resolution=picture.dpi,
        resolutionunit="inch" if picture.dpi else None,
        iccprofile=picture.icc,
        extratags=extra,
        metadata=None,
        software=False,
    )
    file.seek(0)
    with tifffile.TiffFile(file) as tiff:
        places = {tag: tiff.pages.first.tags[tag - 1].offset for tag in directories}
    for tag, entries in directories.items():
        directory = TiffImagePlugin.ImageFileDirectory_v2(prefix=b"II", group=tag)
        directory.update(entries)
        file.write(bytes(file.seek(0, os.SEEK_END) % 2))
        start = file.tell()
        file.write(directory.tobytes(start))
        file.seek(places[tag])
        file.write(struct.pack("<HHII", tag, 4, 1, start))
