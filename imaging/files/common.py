"""The 8-bit formats that Pillow handles well: JPEG, WebP, BMP, GIF, and AVIF at that depth."""

from __future__ import annotations

import io
import struct
from typing import Any, BinaryIO

import numpy as np
from PIL import AvifImagePlugin, BmpImagePlugin, GifImagePlugin, Image, JpegImagePlugin, WebPImagePlugin

from .decoded import HeaderCheck, from_samples
from .metadata import EXIF_HEADER, ORIENTATION, upright
from .picture import Picture

JPEG_QUALITY = 96


def _open(file: BinaryIO) -> Any:
    """Go straight to the plug-in, because `Image.open` has a size limit of its own, lower than ours."""
    head = file.read(12)
    file.seek(0)
    if head[:2] == b"\xff\xd8":
        return JpegImagePlugin.jpeg_factory(file)
    plugins: dict[bytes, Any] = {
        b"BM": BmpImagePlugin.BmpImageFile,
        b"RI": WebPImagePlugin.WebPImageFile,
        b"GI": GifImagePlugin.GifImageFile,
    }
    plugin: Any = plugins.get(head[:2], AvifImagePlugin.AvifImageFile)
    return plugin(file)


def decode(file: BinaryIO, check: HeaderCheck) -> tuple[Picture, int | None]:
    """The picture as it is stored, and for AVIF the orientation that its container states."""
    image = _open(file)
    check(image.width, image.height, 4)
    image.load()
    info, tables = image.info, getattr(image, "quantization", None)
    grey = image.mode in ("1", "L", "LA")
    mode = "CMYK" if image.mode == "CMYK" else ("L" if grey else "RGB") + "A" * image.has_transparency_data
    picture = from_samples(
        np.asarray(image if image.mode == mode else image.convert(mode)),
        cmyk=mode == "CMYK",
        frames=getattr(image, "n_frames", 1),
        icc=info.get("icc_profile") or None,
        exif=info.get("exif"),
        xmp=info.get("xmp"),
        dpi=info.get("dpi"),
        quantisation=np.array(tables[min(tables)], float).reshape(8, 8) if tables else None,
    )
    return picture, image.getexif().get(ORIENTATION) if image.format == "AVIF" else None


def read(file: BinaryIO, check: HeaderCheck) -> Picture:
    return upright(decode(file, check)[0])


def encode(file: BinaryIO, picture: Picture, name: str, **options: Any) -> None:
    samples = np.ascontiguousarray(picture.with_alpha())
    mode = "CMYK" if picture.is_cmyk else ("L", "LA", "RGB", "RGBA")[samples.shape[2] - 1]
    facts = {"icc_profile": picture.icc, "exif": picture.exif and EXIF_HEADER + picture.exif}
    facts |= {"xmp": picture.xmp, "dpi": picture.dpi}
    image = Image.frombuffer(mode, (samples.shape[1], samples.shape[0]), samples, "raw", mode, 0, 1)
    # Given a real file, Pillow writes to its descriptor and can miss a short write on a full disk.
    encoded = io.BytesIO()
    image.save(encoded, name, **{key: value for key, value in facts.items() if value}, **options)
    file.write(encoded.getbuffer())


def write_jpeg(file: BinaryIO, picture: Picture) -> None:
    encode(file, picture, "JPEG", quality=JPEG_QUALITY, subsampling=0)


def write_webp(file: BinaryIO, picture: Picture) -> None:
    encode(file, picture, "WEBP", lossless=True, exact=True, method=2)  # lossy WebP always halves the chroma


def write_bmp(file: BinaryIO, picture: Picture) -> None:
    if picture.alpha is None:
        return encode(file, picture, "BMP")
    # Readers heed alpha only under the version 4 header with its masks, which Pillow does not write.
    height, width = picture.alpha.shape
    rows = picture.with_alpha()[::-1, :, [2, 1, 0, 3]].tobytes()
    per_metre = [round(dots / 0.0254) for dots in picture.dpi or (96, 96)]
    masks = (0xFF0000, 0xFF00, 0xFF, 0xFF000000)
    header = struct.pack("<IiiHHIIii8x4I4s48x", 108, width, height, 1, 32, 3, len(rows), *per_metre, *masks, b"BGRs")
    file.write(struct.pack("<2sI4xI", b"BM", 122 + len(rows), 122) + header + rows)
