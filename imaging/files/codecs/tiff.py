"""Reading TIFF: 1 to 16 bits and float, planar, tiled and compressed, and stacks of planes."""

from __future__ import annotations

import itertools
import logging
import re
import struct
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np

from ....solvers.algebra.scalars import Array
from ...picture.pixels import from_float, to_float
from ...runtime.limits import require_memory
from ..decoded import HeaderCheck, from_samples, unpremultiplied
from ..metadata import geotiff, iptc
from ..metadata.allowance import OVERSIZED, Oversized
from ..metadata.directories import Entry, Reader, as_exif
from ..metadata.exif import ORIENTATION
from ..orientation import upright
from ..picture import Calibration, Picture

DESCRIPTION, XMP, IPTC, IMAGEJ_LENGTHS, IMAGEJ_LABELS = 270, 700, 33723, 50838, 50839
_RESOLUTIONS, _ICC, PHOTOSHOP, DNG_VERSION = (282, 283), 34675, 34377, 50706
_LAYERS = 37724
_WHITE_IS_ZERO, _BLACK_IS_ZERO, _RGB, _PALETTE, _CMYK, _YCBCR = 0, 1, 2, 3, 5, 6
_SENSOR_DATA = (32803, 34892)
_PREMULTIPLIED, _STRAIGHT = 1, 2
_MAKE = 271
THUMBNAIL_SHARE = 0.25  # of a camera's file. Pages that fill less may only be its previews.

logging.getLogger("tifffile").addHandler(logging.NullHandler())  # its complaints come again as exceptions


def opened(file: BinaryIO) -> Any:
    import tifffile  # slow to import

    return tifffile.TiffFile(file)


def sensor_pages(tiff: Any) -> list[Any]:
    tops = [page.aspage() for page in itertools.islice(tiff.pages, 4)]
    return [page for top in tops for page in (top, *(top.pages or ())) if page.photometric in _SENSOR_DATA]


def holds_raw(file: BinaryIO, is_known_raw: Callable[[BinaryIO], bool]) -> bool:
    """Whether a TIFF is a camera's RAW file. `is_known_raw` is slow, and is asked only where the tags leave it open."""
    try:
        with opened(file) as tiff:
            first: Any = tiff.pages.first
            if DNG_VERSION in first.tags or sensor_pages(tiff):
                return True
            if _MAKE not in first.tags:
                return False
            whole = [page for page in (each.aspage() for each in tiff.pages) if not page.is_reduced]
            filled = sum(sum(page.databytecounts) for page in whole) / tiff.filehandle.size
        return not whole or (filled < THUMBNAIL_SHARE and is_known_raw(file))
    except Exception:  # reading it will say what is wrong
        return False


def _stored(page: Any) -> Array:
    kind, jpeg = int(page.photometric), page.compression in (6, 7)
    if kind not in (_WHITE_IS_ZERO, _BLACK_IS_ZERO, _RGB, _PALETTE, _CMYK) and not (kind == _YCBCR and jpeg):
        raise ValueError("its colours are not grey, RGB, palette or CMYK; save it as RGB")
    if 0 in page.databytecounts or np.add(page.dataoffsets, page.databytecounts).max() > page.parent.filehandle.size:
        raise ValueError("some of its pixels are missing")
    values = page.asarray(squeeze=False)  # planes, depth, height, width, samples
    return np.moveaxis(values[:, 0], 0, -1).reshape(*values.shape[2:4], -1)


def _scaled(page: Any, values: Array) -> Array:
    """The samples, scaled to fill uint8 or uint16, or as floats."""
    if page.photometric == _PALETTE:
        colours = page.colormap.T
        return (colours >> 8 if colours.max() > 255 else colours).astype(np.uint8)[values[..., 0].astype(np.uint16)]
    if values.dtype.kind == "f":
        if np.isinf(values).any():
            raise ValueError("it holds infinite values")
    elif values.dtype.kind not in "ub":
        raise ValueError("its samples are signed or complex; save it as 16-bit or float")
    elif (bits := page.bitspersample) > 16:
        values = from_float(values / (2.0**bits - 1), np.float32)
    elif bits not in (8, 16):
        values = from_float(values / (2.0**bits - 1), np.uint8 if bits < 8 else np.uint16)
    if page.photometric == _WHITE_IS_ZERO:
        values[..., 0] = from_float(1 - to_float(values[..., 0]), values.dtype)
    return values


def _plane(page: Any, values: Array) -> Picture:
    values = _scaled(page, values)
    channels = {_RGB: 3, _PALETTE: 3, _YCBCR: 3, _CMYK: 4}.get(int(page.photometric), 1)
    meanings = dict(zip(range(channels, values.shape[2]), page.extrasamples, strict=False))
    alpha = [index for index, meaning in meanings.items() if meaning in (_PREMULTIPLIED, _STRAIGHT)][:1]
    others = [index for index in range(channels, values.shape[2]) if index not in alpha]
    per_inch, xmp = {2: 1.0, 3: 2.54}.get(int(page.resolutionunit)), page.tags.valueof(XMP)
    picture = from_samples(
        values[..., [*range(channels), *alpha]] if others else values,
        cmyk=page.photometric == _CMYK,
        extra_channels=values[..., others] if others else None,
        icc=page.tags.valueof(_ICC),
        xmp=xmp.encode() if isinstance(xmp, str) else xmp and bytes(xmp),
        dpi=per_inch and [dots * per_inch for dots in page.resolution],
    )
    return unpremultiplied(picture) if alpha and meanings[alpha[0]] == _PREMULTIPLIED else picture


def _pages(tiff: Any, check: HeaderCheck) -> Iterator[tuple[Any, Array]]:
    pages = [page.aspage() for page in tiff.pages]
    pages = [page for page in pages if not (page.is_reduced or page.is_mask)] or pages[:1]
    for page in pages:
        check(page.imagewidth, page.imagelength, page.samplesperpixel * max(np.dtype(page.dtype).itemsize, 1))
    require_memory(2 * sum(page.nbytes for page in pages), "Reading this stack")
    if len(pages) == 1 and (tiff.is_imagej or tiff.is_shaped or tiff.is_stk) and tiff.series[0].is_truncated:
        page, series = pages[0], tiff.series[0]  # one directory stands for planes that follow one another
        require_memory(2 * series.nbytes, "Reading this stack")
        yield from (
            (page, each)
            for each in series.asarray().reshape(-1, page.imagelength, page.imagewidth, page.samplesperpixel)
        )
    else:
        yield from ((page, _stored(page)) for page in pages)


def _calibration(page: Any, tags: dict[int, Entry], order: str, sideways: bool) -> Calibration | None:
    """A scientific picture's scale and labels. It is None for a plain picture, whose resolution is its `dpi`."""
    description = tags[DESCRIPTION].value.rstrip(b"\0") if DESCRIPTION in tags else b""
    reshaped = sideways or page.photometric == _PALETTE or (page.planarconfig == 2 and page.samplesperpixel > 1)
    if not (page.is_imagej or ((page.is_ome or page.is_shaped) and not reshaped)):
        description = b""
    if own := re.search(rb'<OME\b[^>]*\bUUID="([^"]+)"', description):  # these name the old file as the planes' home
        description = re.sub(rb"<UUID\b[^>]*>" + re.escape(own[1]) + b"</UUID>", b"", description)
    across, down = (page.tags.valueof(tag, (1, 1)) for tag in _RESOLUTIONS)
    labels = None
    if IMAGEJ_LENGTHS in tags and IMAGEJ_LABELS in tags:
        labels = tuple(np.frombuffer(tags[IMAGEJ_LENGTHS].value, order + "u4").tolist()), tags[IMAGEJ_LABELS].value
    resolution = (down, across) if sideways else (across, down)
    scaled = all(across + down) and across[0] != across[1]
    if not (page.is_imagej or page.is_ome or scaled or (description and len(page.parent.pages) > 1)):
        return None
    return Calibration(description, resolution if scaled else ((1, 1), (1, 1)), int(page.resolutionunit), labels, order)


def _described(picture: Picture, page: Any, file: BinaryIO) -> Picture:
    reader = Reader(file)
    tags = reader.entries(page.offset, (DESCRIPTION, IPTC, PHOTOSHOP, IMAGEJ_LENGTHS, IMAGEJ_LABELS))
    resources = tags[PHOTOSHOP].value if PHOTOSHOP in tags else b""
    left_out = ("Photoshop layers",) if _LAYERS in page.tags else ()
    calibration = _calibration(page, tags, reader.order, page.tags.valueof(ORIENTATION, 1) > 4)
    if page.is_ome and not (calibration and calibration.description):
        left_out += ("OME description",)
    try:
        camera = reader.camera_data()
    except Oversized:  # the pixels are still good
        camera, left_out = {}, (*left_out, OVERSIZED)
    except struct.error:
        camera, left_out = {}, (*left_out, "damaged camera data")
    if page.is_imagej or page.is_ome or page.is_shaped:
        camera.pop(DESCRIPTION, None)
    return replace(
        picture,
        exif=as_exif(camera, reader.order) if camera else None,
        iptc=iptc.unpadded(tags[IPTC].value) if IPTC in tags else iptc.records_in(resources),
        geo_tags=geotiff.tags_of(page),
        photoshop_paths=iptc.paths_in(resources),
        calibration=calibration if calibration and (calibration.description or not picture.dpi) else None,
        left_out=left_out,
    )


def read(file: BinaryIO, check: HeaderCheck) -> Picture:
    planes: list[Picture] = []
    with opened(file) as tiff:
        for page, values in _pages(tiff, check):
            plane = _plane(page, values) if planes else _described(_plane(page, values), page, file)
            planes.append(upright(plane, int(page.tags.valueof(ORIENTATION, 1))))
    notes = (f"The file is a stack of {len(planes)} planes.",) if len(planes) > 1 else ()
    return replace(planes[0], later_planes=tuple(planes[1:]), notes=notes)
