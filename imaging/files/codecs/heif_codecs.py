"""The pixels of HEIC and AVIF, at up to 12 bits. The codecs are slow to load, so each is imported where it is used."""

from __future__ import annotations

import io
from collections.abc import Callable
from importlib import util
from typing import Any, NamedTuple

import numpy as np

from ....solvers.algebra.scalars import Array
from ...picture.pixels import from_float, to_float
from ...picture.tone_curves import in_bands
from ...runtime.limits import cores, require_memory
from ..decoded import HeaderCheck, from_samples, unpremultiplied
from ..picture import Picture
from . import common
from .container import Container

AVIF_SPEED = 6


class Colours(NamedTuple):
    """A picture's colours, by the codes of ITU-T H.273."""

    primaries: int
    transfer: int
    matrix: int


class Codec(NamedTuple):
    format: str
    decode: Callable[[bytes, HeaderCheck], Picture]
    """Decodes the primary picture's pixels and depth, without its metadata."""
    encode: Callable[[Array, int, int, Colours], bytes]
    """Encodes samples of shape (height, width, channels), at a depth and a quality."""
    turns: bool
    """Whether decoding applies the rotation and the mirror."""


def _with_bits(samples: Array, bits: int) -> Array:
    if bits == 8:
        return np.ascontiguousarray(samples)
    return in_bands(lambda band: np.rint(to_float(band) * (2**bits - 1)).astype(np.uint16), samples)


def has_heic_encoder() -> bool:
    """Whether HEIC can be written. A bundle without GPL parts has the same library without its encoder."""
    return util.find_spec("pillow_heif") is not None


def _heic_library() -> Any:
    try:
        import pillow_heif
    except ModuleNotFoundError:
        import pi_heif  # pyright: ignore[reportMissingImports]

        return pi_heif
    return pillow_heif


def _decode_heic(data: bytes, check: HeaderCheck) -> Picture:
    library = _heic_library()
    library.options.DISABLE_SECURITY_LIMITS = True  # they are under ours, which `check` applies
    heif = library.open_heif(data, convert_hdr_to_8bit=False)
    check(heif.size[0], heif.size[1], 8 if "16" in heif.mode else 4)
    samples, bits = np.array(heif), None
    if samples.dtype == np.uint16:  # the decoder only shifts, which leaves white short of full scale
        bits = heif.info["bit_depth"]
        samples |= samples >> bits
    picture = from_samples(samples, frames=len(heif), used=heif.primary_index + 1, bits=bits)
    return unpremultiplied(picture) if heif.premultiplied_alpha else picture


def _encode_heic(samples: Array, bits: int, quality: int, colours: Colours) -> bytes:
    try:
        import pillow_heif
    except ModuleNotFoundError:
        raise ValueError("this build has no HEIC encoder; save as JPEG, AVIF or TIFF") from None

    mode, values = {1: "L", 3: "RGB", 4: "RGBA"}[samples.shape[2]], _with_bits(samples, bits)
    if bits > 8:
        mode, values = f"{mode};16", values << 16 - bits
    codes = dict(zip(("color_primaries", "transfer_characteristics", "matrix_coefficients"), colours, strict=True))
    options = {"quality": quality, "chroma": 444, "bit_depth": bits, "full_range_flag": 1}
    pillow_heif.encode(
        mode, (samples.shape[1], len(samples)), values.tobytes(), file := io.BytesIO(), **options, **codes
    )
    return file.getvalue()


def _codec_settings(container: Container, data: bytes) -> int:
    """The byte that gives the primary picture's depth. A sequence has it in its track."""
    items = (container.items[each] for each in (container.primary, *container.inputs(container.primary)))
    return next(filter(None, (item.body_of(b"av1C") for item in items)), data[data.find(b"av1C") + 4 :])[2]


def _decode_avif(data: bytes, check: HeaderCheck) -> Picture:
    import imagecodecs
    from PIL import AvifImagePlugin

    image, container = AvifImagePlugin.AvifImageFile(io.BytesIO(data)), Container.of(data)
    settings = _codec_settings(container, data)
    if settings & 0x40:  # deeper than the 8 bits that Pillow returns
        check(image.width, image.height, 8)
        require_memory(8 * image.n_frames * image.width * image.height, "Reading this AVIF")
        # All frames are decoded, since imagecodecs can crash the process if it is asked for one of several.
        frames, bits = imagecodecs.avif_decode(data, numthreads=cores()), 12 if settings & 0x20 else 10
        first = frames[0] if image.n_frames > 1 else frames
        picture = from_samples(from_float(first / np.float32(2**bits - 1), np.uint16), frames=image.n_frames, bits=bits)
    else:
        picture = common.decode(image, check)
    box = container.picture.clean_aperture(picture.size)
    alpha = None if picture.alpha is None else picture.alpha[box]
    return Picture(picture.pixels[box], alpha, notes=picture.notes, bits=picture.bits)


def _encode_avif(samples: Array, bits: int, quality: int, colours: Colours) -> bytes:
    import imagecodecs

    options: dict[str, Any] = {"speed": AVIF_SPEED, "bitspersample": bits, "numthreads": cores(), **colours._asdict()}
    values = _with_bits(samples, bits)
    if samples.shape[2] == 1:
        return bytes(imagecodecs.avif_encode(values[..., 0], quality, **options))
    return bytes(imagecodecs.avif_encode(values, quality, pixelformat="yuv444", **options))


HEIC, AVIF = Codec("HEIC", _decode_heic, _encode_heic, True), Codec("AVIF", _decode_avif, _encode_avif, False)
