"""Options that several commands read alike."""

from __future__ import annotations

import os

from ...imaging import Picture, read_picture
from ...imaging.blurs.observation import check_noise
from ...imaging.blurs.specs import Blur, parse_blur
from ...imaging.experiments.samples import SAMPLES, sample
from .arguments import WrongCall, wrong_call
from .terminal import tell


def picture_or_sample(name: str) -> Picture:
    picture = sample(name) if name in SAMPLES and not os.path.exists(name) else read_picture(name)
    for note in picture.notes:
        tell(f"{name}: {note}")
    return picture


def files_read(picture: str, blur: Blur) -> list[str]:
    return [picture, os.path.expanduser(blur.path)] if blur.path else [picture]


def blur_to_apply(spec: str, noise: float, seed: int) -> Blur:
    with wrong_call():
        check_noise(noise, seed)
        blur = parse_blur(spec)
    if not blur.model_type.can_be_applied:
        raise WrongCall(f"The {blur.kind} blur is for restoring; name the blur to apply, such as defocus:radius=4.")
    return blur
