"""The three photos of a small shoot. The first two are a burst."""

from pathlib import Path

from scenes import photograph, picture

from quatdeblur.imaging import restore
from quatdeblur.imaging.blurs.kernels import defocus

BLUR = "defocus:radius=3"
QUICK = {"blur": BLUR, "quality": "fast", "prior": "classic"}
PHOTOS = {
    "a.png": photograph(picture("astronaut", 110, 130), defocus(3))[0],
    "b.png": photograph(picture("astronaut", 110, 130), defocus(2))[0],
    "c.png": photograph(picture("coffee", 110, 130), defocus(3))[0],
}


def expected(name, **options):
    return restore(PHOTOS[name], **QUICK | options)


def names(folder):
    return sorted(path.name for path in Path(folder).iterdir())
