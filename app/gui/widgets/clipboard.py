"""A pasted or dropped image as a picture, with its depth and its colour space."""

from __future__ import annotations

import numpy as np
from PySide6.QtGui import QImage

from ....imaging import Picture
from ....imaging.files.profiles import profile_fits

Format = QImage.Format


def _samples_like(image: QImage) -> tuple[Format, type, float]:
    """The four-channel format that loses nothing of this image, its type, and its value for opaque."""
    layout = image.pixelFormat()
    if layout.typeInterpretation() == layout.TypeInterpretation.FloatingPoint:
        return Format.Format_RGBA32FPx4, np.float32, 1
    if layout.redSize() > 8:
        return Format.Format_RGBA64, np.uint16, 65535
    return Format.Format_RGBA8888, np.uint8, 255


def picture_from(image: QImage) -> Picture:
    form, dtype, opaque = _samples_like(image)
    profile = bytes(image.colorSpace().iccProfile().data()) if image.colorSpace().isValid() else b""
    converted = image.convertToFormat(form)
    samples = np.frombuffer(converted.constBits(), dtype).reshape(image.height(), image.width(), 4)
    channels = 1 if profile_fits(profile, 1) else 3
    alpha = samples[..., 3].copy() if samples[..., 3].min() < opaque else None
    return Picture(samples[..., :channels].copy(), alpha, profile if profile_fits(profile, channels) else None)
