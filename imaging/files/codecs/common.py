"""The 8-bit formats that Pillow handles well: WebP, BMP and GIF, and the pixels of JPEG and AVIF."""

from __future__ import annotations

import io
import struct
from typing import Any, BinaryIO

import numpy as np
from PIL import BmpImagePlugin, GifImagePlugin, Image, WebPImagePlugin

from ..decoded import HeaderCheck, from_samples
from ..metadata.exif import EXIF_HEADER
from ..orientation import upright
from ..picture import Picture

# We go straight to a plug-in, because `Image.open` has a size limit of its own, lower than ours.
_PLUGINS: dict[bytes, Any] = {
    b"BM": BmpImagePlugin.BmpImageFile,
    b"RI": WebPImagePlugin.WebPImageFile,
    b"GI": GifImagePlugin.GifImageFile,
}


def decode(image: Any, check: HeaderCheck) -> Picture:
    """The picture as it is stored."""
    check(image.width, image.height, 4)
    image.load()
    info, tables = image.info, getattr(image, "quantization", None)
    if image.mode != "CMYK":
        colours = "L" if image.mode in ("1", "L", "LA") else "RGB"
        mode = colours + "A" if image.has_transparency_data else colours
    else:
        mode = "CMYK"
    return from_samples(
        np.asarray(image if image.mode == mode else image.convert(mode)),
        cmyk=mode == "CMYK",
        frames=getattr(image, "n_frames", 1),
        icc=info.get("icc_profile") or None,
        exif=info.get("exif"),
        xmp=info.get("xmp"),
        dpi=info.get("dpi"),
        quantisation=np.array(tables[min(tables)], float).reshape(8, 8) if tables else None,
    )


def read(file: BinaryIO, check: HeaderCheck) -> Picture:
    plugin = _PLUGINS[file.read(2)]
    file.seek(0)
    return upright(decode(plugin(file), check))


def encode(picture: Picture, name: str, **options: Any) -> bytes:
    """Encode a picture in memory.

    Given a real file, Pillow writes to its descriptor and can miss a short write on a full disk.
    """
    samples = np.ascontiguousarray(picture.with_alpha())
    mode = "CMYK" if picture.is_cmyk else ("L", "LA", "RGB", "RGBA")[samples.shape[2] - 1]
    metadata = {"icc_profile": picture.icc, "exif": picture.exif and EXIF_HEADER + picture.exif}
    metadata |= {"xmp": picture.xmp, "dpi": picture.dpi}
    image = Image.frombuffer(mode, (samples.shape[1], samples.shape[0]), samples, "raw", mode, 0, 1)
    encoded = io.BytesIO()
    image.save(encoded, name, **{key: value for key, value in metadata.items() if value}, **options)
    return encoded.getvalue()


def write_webp(file: BinaryIO, picture: Picture) -> None:
    file.write(encode(picture, "WEBP", lossless=True, exact=True, method=2))  # lossy WebP always halves the chroma


def write_lossy_webp(file: BinaryIO, picture: Picture, quality: int) -> None:
    file.write(encode(picture, "WEBP", quality=quality))


def write_bmp(file: BinaryIO, picture: Picture) -> None:
    if picture.alpha is None:
        file.write(encode(picture, "BMP"))
        return
    # Readers heed alpha only under the version 4 header with its masks, which Pillow does not write.
    height, width = picture.alpha.shape
    rows = picture.with_alpha()[::-1, :, [2, 1, 0, 3]].tobytes()
    per_metre = [round(dots / 0.0254) for dots in picture.dpi or (96, 96)]
    masks = (0xFF0000, 0xFF00, 0xFF, 0xFF000000)
    header = struct.pack("<IiiHHIIii8x4I4s48x", 108, width, height, 1, 32, 3, len(rows), *per_metre, *masks, b"BGRs")
    file.write(struct.pack("<2sI4xI", b"BM", 122 + len(rows), 122) + header + rows)
