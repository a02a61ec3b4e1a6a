"""Makes a prepared folder out of a folder of sharp pictures: each upright and in sRGB, with its figures labelled.

Only this step needs the product's file formats, Matplotlib's fonts and the hub's models. Its result can be copied to a
machine that has none of them.
"""

from __future__ import annotations

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path

from PIL import Image

from ..files import read_picture
from ..files.formats import SUFFIXES
from ..files.reading import kind_of
from ..files.storage import make_folder, replacing
from .simulator.pictures import FONTS, INDEX, labels_of
from .simulator.scenes import BOOK_FONTS, PRINT_FONTS

LEAST_SIDE, LEAST_PICTURES = 400, 2


@cache
def _labeller() -> Callable[[Image.Image], Image.Image]:
    from .labelling import DETECTOR, SEGMENTER, Labeller

    try:
        return Labeller().labels
    except OSError as error:
        raise OSError(
            f"Cannot fetch {DETECTOR} and {SEGMENTER} from the Hugging Face hub; check the network."
        ) from error


def _save(image: Image.Image, path: Path) -> None:
    with replacing(path, force=True) as file:
        image.save(file, "PNG", compress_level=1)


def _copy_fonts(folder: Path) -> None:
    from matplotlib import get_data_path

    make_folder(folder)
    for name in {*PRINT_FONTS, *BOOK_FONTS}:
        with replacing(folder / f"{name}.ttf", force=True) as file:
            file.write(Path(get_data_path(), "fonts", "ttf", f"{name}.ttf").read_bytes())


def _copies(source: Path, folder: Path) -> list[Path]:
    """Copy the pictures that are large enough.

    Each copy is named by its content, so a changed picture is prepared again.
    """
    copies = []
    for path in sorted(each for each in source.rglob("*") if each.is_file() and not each.name.startswith(".")):
        if path.suffix.lower() in SUFFIXES or kind_of(path):
            copy = folder / f"{hashlib.sha256(path.read_bytes()).hexdigest()[:16]}.png"
            if not copy.exists():
                picture = Image.fromarray(read_picture(path).for_screen()).convert("RGB")
                if min(picture.size) < LEAST_SIDE:
                    continue
                _save(picture, copy)
            copies.append(copy)
    return list(dict.fromkeys(copies))


def prepared(source: Path, folder: Path, tell: Callable[[str], object]) -> Path:
    """The prepared folder: `source` if it is one, and otherwise `folder`, after adding what that lacks."""
    if not source.is_dir():
        raise FileNotFoundError(f"There is no folder {source}.")
    if (source / INDEX).exists():
        return source
    make_folder(folder)
    copies = _copies(source, folder)
    if len(copies) < LEAST_PICTURES:
        raise ValueError(
            f"{source} must hold at least {LEAST_PICTURES} pictures of {LEAST_SIDE} pixels or more each way."
        )
    unlabelled = [copy for copy in copies if not labels_of(copy).exists()]
    for number, copy in enumerate(unlabelled, 1):
        tell(f"Labelling picture {number} of {len(unlabelled)}")
        with Image.open(copy) as picture:
            _save(_labeller()(picture), labels_of(copy))
    _copy_fonts(folder / FONTS)
    with replacing(folder / INDEX, force=True) as file:
        file.write("".join(f"{copy.name}\n" for copy in copies).encode())
    return folder
