"""Options that several commands read alike."""

from __future__ import annotations

import glob
import os
from pathlib import Path

from ...imaging import Picture
from ...imaging.blurs.observation import check_noise
from ...imaging.blurs.specs import Blur, parse_blur
from ...imaging.experiments.samples import picture_named
from ...imaging.files.storage import with_home
from ..folders import SUB_FOLDER
from .arguments import WrongCall, wrong_call
from .terminal import tell


def picture_or_sample(name: str) -> Picture:
    picture = picture_named(name)
    for note in picture.notes:
        tell(f"{name}: {note}")
    return picture


def files_read(picture: str, blur: Blur) -> list[str]:
    return [picture, with_home(blur.path)] if blur.path else [picture]


def blur_to_apply(spec: str, noise: float, seed: int) -> Blur:
    with wrong_call():
        check_noise(noise, seed)
        blur = parse_blur(spec)
    if not blur.model_type.can_be_applied:
        raise WrongCall(f"The {blur.kind} blur is for restoring; name the blur to apply, such as defocus:radius=4.")
    return blur


def expanded(path: Path) -> list[Path]:
    """The files that a path with * or ? matches. Windows' shells leave those signs to the program."""
    if os.path.lexists(path) or not {"*", "?"} & set(str(path)):
        return [path]
    if not (names := glob.glob(str(path).replace("[", "[[]"))):
        raise FileNotFoundError(f"No file matches {path}.")
    return sorted(map(Path, names))


def tell_passed_over(passed_over: dict[Path, str]) -> None:
    for path, reason in passed_over.items():
        tell(f"Passed over {path}: it is {reason}{', and --recursive takes those' if reason == SUB_FOLDER else ''}.")
