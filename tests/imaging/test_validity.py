"""Pixels that are not the scene: found, kept out of the solve, and handed back as they were."""

import matplotlib
import numpy as np
import pytest
from oracles import decibels
from PIL import Image, ImageDraw, ImageFont
from scenes import photograph, picture, shake, stored
from scipy import ndimage

from quatdeblur.imaging import restore
from quatdeblur.imaging.blurs.kernels import defocus
from quatdeblur.imaging.picture.validity import validity_of

KERNEL = shake(13, 4)
PHOTO, TRUTH = photograph(picture("motorcycle", 282, 412), KERNEL, 0.004)
FONT = f"{matplotlib.get_data_path()}/fonts/ttf/DejaVuSans-Bold.ttf"


def restored(photo, **options):
    summaries = []
    return restore(photo, KERNEL, quality="fast", summary=summaries.append, **options), summaries[0]


def framed(widths, colour):
    photo = np.dstack([np.pad(PHOTO[..., at], widths, constant_values=value) for at, value in enumerate(colour)])
    return photo, np.pad(np.ones(PHOTO.shape[:2], bool), widths)


def lettered(photo, place, size, colour, outline):
    image = Image.fromarray(photo)
    font = ImageFont.truetype(FONT, size)
    ImageDraw.Draw(image).text(place, "Gate 14 at 09:37", colour, font, stroke_width=outline, stroke_fill="black")
    return np.asarray(image)


@pytest.mark.parametrize(
    ("widths", "colour"),
    [
        (((0, 0), (37, 37)), (16, 16, 16)),
        (((0, 23), (0, 0)), (0, 90, 200)),
        (((14, 44), (14, 14)), (246, 240, 226)),
    ],
    ids=["pillars", "one blue bar", "a print's border"],
)
def test_borders_stay_and_the_scene_restores_as_if_cropped(widths, colour):
    photo, inside = framed(widths, colour)
    result, summary = restored(photo)
    assert summary.set_aside == ("borders",)
    assert np.array_equal(result[~inside], photo[~inside])
    assert decibels(result[inside].reshape(TRUTH.shape) / 255, TRUTH) > decibels(restored(PHOTO)[0] / 255, TRUTH) - 1


def test_a_lid_round_a_print_that_lies_askew_is_found():
    scan = Image.fromarray(framed(((30, 30), (30, 30)), (235,) * 3)[0]).rotate(2, Image.BILINEAR, fillcolor=(235,) * 3)
    lid = (np.asarray(scan) == 235).all(axis=2)
    assert np.mean(validity_of(np.asarray(scan)).set_aside == lid) > 0.97


@pytest.mark.parametrize(
    ("place", "size", "colour", "outline"),
    [((60, 225), 24, (255, 255, 90), 2), ((12, 8), 15, (255, 255, 255), 1), ((215, 245), 17, (255, 150, 30), 0)],
    ids=["a subtitle", "a dashcam's stamp", "a film camera's date"],
)
def test_lettering_stays_as_it_was_and_does_not_ring(place, size, colour, outline):
    photo = lettered(PHOTO, place, size, colour, outline)
    ink = np.abs(photo / 1 - PHOTO).max(axis=2) > 60
    near = ndimage.binary_dilation(ink, iterations=14) & ~ndimage.binary_dilation(ink, iterations=3)
    (result, summary), (heedless, _) = restored(photo), restored(photo, set_aside=False)
    assert summary.set_aside == ("lettering",)
    assert np.mean((result == photo)[ink]) > 0.95
    assert decibels(result[near] / 255, TRUTH[near]) > decibels(heedless[near] / 255, TRUTH[near]) + 3


def _black_sky():
    scene = picture("motorcycle", 260, 400)
    scene[np.arange(260)[:, None] < 70 + 12 * np.sin(np.arange(400) / 30)] = 0
    return photograph(scene, defocus(3), 0.002)[0]


def _sharp_sign():
    photo = PHOTO.copy()
    photo[100:160, 70:330] = 20, 70, 160
    return lettered(photo, (85, 115), 24, "white", 0)


def _page():
    page = np.full((300, 400, 3), 240, np.uint8)
    for top in range(50, 250, 28):
        page = lettered(page, (70, top), 20, (20, 20, 20), 0)
    return stored(page / 255)


@pytest.mark.parametrize("scene", [_black_sky, _sharp_sign, _page])
def test_what_belongs_to_the_scene_is_not_set_aside(scene):
    assert validity_of(scene()).kinds == ()


def test_samples_without_data_stay_so_and_do_not_spread():
    hole = np.hypot(*(np.indices(PHOTO.shape[:2]) - np.array([[[90]], [[250]]]))) < 35
    result, _ = restored(np.where(hole[..., None], np.nan, PHOTO / 255))
    assert np.array_equal(np.isnan(result).any(axis=2), hole)
    assert decibels(result[~hole], TRUTH[~hole]) > decibels(restored(PHOTO)[0][~hole] / 255, TRUTH[~hole]) - 1


@pytest.mark.parametrize(("value", "why"), [(np.nan, "without data"), (0.0, "plain borders")])
def test_a_picture_with_no_scene_comes_back_and_says_why(value, why):
    result, summary = restored(photo := np.full((80, 90, 3), value))
    assert (np.array_equal(result, photo, equal_nan=True), why in summary.message) == (True, True)


def test_infinite_samples_are_refused_by_name():
    with pytest.raises(ValueError, match="infinite"):
        restored(np.where(PHOTO > 200, np.inf, 0.5))
