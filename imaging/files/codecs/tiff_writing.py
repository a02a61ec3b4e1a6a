"""Writing TIFF.

An EXIF block is itself the start of a TIFF, so the file begins with the whole block, and the pages follow. Every
offset in the camera's data then stays true, also those inside a maker note.
"""

from __future__ import annotations

import io
import struct
from contextlib import suppress
from typing import Any, BinaryIO

import numpy as np

from ..metadata import geotiff
from ..metadata.directories import DESCRIPTIVE, EXIF_IFD, GPS_IFD, SIZES, Reader
from ..picture import Picture
from .tiff import DESCRIPTION, IMAGEJ_LABELS, IMAGEJ_LENGTHS, IPTC, PHOTOSHOP, XMP

_HEADER = 8
_ASCII, _UNDEFINED, _UTF_8 = 2, 7, 129
LARGEST_CLASSIC = 2**32 - 2**27  # bytes of pixels


def needs_bigtiff(picture: Picture) -> bool:
    arrays = (each for plane in picture.planes for each in (plane.pixels, plane.alpha, plane.extra_channels))
    return sum(each.nbytes for each in arrays if each is not None) > LARGEST_CLASSIC


def _camera_tags(exif: bytes) -> tuple[dict[int, tuple[Any, ...]], dict[int, int]]:
    """The first directory's tags as tifffile takes them, and the places of the directories that it links to."""
    tags, links = {}, {}
    with suppress(struct.error):
        reader = Reader(io.BytesIO(exif))
        for tag, entry in reader.entries(reader.first, (*DESCRIPTIVE, EXIF_IFD, GPS_IFD)).items():
            if tag in (EXIF_IFD, GPS_IFD):
                links[tag] = reader.target(entry)
            elif entry.kind in (_ASCII, _UTF_8):
                tags[tag] = ("s", 0, entry.value)
            else:
                tags[tag] = (entry.kind, len(entry.value) // SIZES[entry.kind], entry.value)
    return tags, links


def _write_page(tiff: Any, plane: Picture, first: Picture, tags: dict[int, tuple[Any, ...]]) -> None:
    samples, meanings = plane.with_alpha(), [] if plane.alpha is None else ["unassalpha"]
    if plane.extra_channels is not None:
        samples = np.dstack([samples, plane.extra_channels])
        meanings += ["unspecified"] * plane.extra_channels.shape[2]
    resolution, unit = plane.dpi, "inch" if plane.dpi else None
    if first.calibration:
        resolution, unit = first.calibration.resolution, first.calibration.unit
    if plane.xmp:
        tags[XMP] = ("B", len(plane.xmp), plane.xmp)
    tiff.write(
        samples[..., 0] if samples.shape[2] == 1 else samples,
        photometric={1: "minisblack", 3: "rgb", 4: "separated"}[plane.pixels.shape[2]],
        planarconfig="contig" if samples.shape[2] > 1 else None,
        extrasamples=meanings or None,
        compression="zlib",
        compressionargs={"level": 3},
        predictor=samples.dtype == np.uint8,  # ImageJ cannot undo one on deeper colour
        resolution=resolution,
        resolutionunit=unit,
        iccprofile=plane.icc,
        description=tags.pop(DESCRIPTION, [None])[-1],
        extratags=[(tag, *value, True) for tag, value in tags.items()],
        metadata=None,
        software=False,
    )


def write(file: BinaryIO, picture: Picture) -> None:
    import tifffile  # slow to import

    exif, calibration = picture.exif or b"", picture.calibration
    tags, links = _camera_tags(exif)
    order: Any = ">" if exif.startswith(b"MM") else "<"
    # tifffile writes no links to directories. Each gets a stand-in tag, just below its own, that is mended after.
    tags |= {tag - 1: ("I", 1, place) for tag, place in links.items()}
    if picture.iptc:
        tags[IPTC] = (_UNDEFINED, len(picture.iptc), picture.iptc)
    tags |= geotiff.for_tifffile(picture.geo_tags or {})
    if picture.photoshop_paths:
        tags[PHOTOSHOP] = ("B", len(picture.photoshop_paths), picture.photoshop_paths)
    if calibration and calibration.description:
        tags[DESCRIPTION] = ("s", 0, calibration.description)
    if calibration and calibration.labels and (not exif or order == calibration.order):
        order, (lengths, labels) = calibration.order, calibration.labels
        tags |= {IMAGEJ_LENGTHS: ("I", len(lengths), lengths), IMAGEJ_LABELS: ("B", len(labels), labels)}
    with tifffile.TiffWriter(file, byteorder=order, bigtiff=needs_bigtiff(picture)) as tiff:
        if links:
            tiff.filehandle.write(exif[_HEADER:] + bytes(len(exif) % 2))
        _write_page(tiff, picture, picture, tags)
        for plane in picture.later_planes:
            _write_page(tiff, plane, picture, {})
    file.seek(0)
    with tifffile.TiffFile(file) as tiff:
        places = {tag: tiff.pages.first.tags[tag - 1].offset for tag in links}
    for tag, place in places.items():
        file.seek(place)
        file.write(struct.pack(order + "H", tag))
