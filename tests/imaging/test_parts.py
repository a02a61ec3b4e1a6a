"""Masks, a moving subject, and missed focus."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from oracles import decibels
from PIL import Image
from scenes import moved, picture, stored
from scipy import ndimage

from quatdeblur.imaging import Picture, estimate_blur, restore
from quatdeblur.imaging.blurs.kernels import defocus, motion
from quatdeblur.imaging.blurs.masks import checked_mask
from quatdeblur.imaging.blurs.specs import parse_blur
from quatdeblur.imaging.restoration import tiles

KERNEL = motion(15, 20)
MATTE = np.hypot(*(np.indices((230, 260)) - 115)) < 88
SEEN, TRUTH, MASK = moved(picture("astronaut", 230, 260), picture("motorcycle", 230, 260), MATTE, KERNEL)
PHOTO = stored(SEEN)

SHARP = picture("motorcycle", 160, 300)
HALF_SOFT = stored(np.where(np.arange(300)[:, None] < 150, SHARP, ndimage.convolve(SHARP, defocus(3.5)[..., None])))


def gain(result, part, photo=PHOTO, truth=TRUTH):
    return decibels(result[part] / 255, truth[part]) - decibels(photo[part] / 255, truth[part])


@pytest.fixture(scope="module")
def restored():
    return restore(PHOTO, KERNEL, mask=MASK, quality="fast")


def test_a_moving_subject_is_restored(restored):
    assert gain(restored, MASK) > 3


def test_its_trail_is_taken_off_the_background(restored):
    assert gain(restored, MASK & ~MATTE) > 1.5


@pytest.mark.parametrize("blur", [KERNEL, "local", "uniform:s=3", "roll:degrees=2"])
def test_outside_the_mask_no_pixel_changes(blur):
    photo, mask = PHOTO[60:180, :130].astype(np.float32) / 255, MASK[60:180, :130]
    result = restore(photo, blur, mask=mask, quality="fast")
    assert np.array_equal(result[~mask], photo[~mask])
    assert not np.array_equal(result[mask], photo[mask])


def test_the_background_that_a_box_takes_in_is_spared():
    box = np.zeros_like(MASK)
    box[15:215, 15:215] = True
    result = restore(PHOTO, KERNEL, mask=box, quality="fast")
    background = box & ~ndimage.binary_dilation(MASK, iterations=10)
    assert decibels(result[background] / 255, TRUTH[background]) > 30
    assert gain(result, MATTE) > 2


def test_a_gap_that_the_brush_left_does_not_spoil_what_is_round_it(restored):
    mask = MASK.copy()
    mask[60:170, 113:116] = False
    assert gain(restore(PHOTO, KERNEL, mask=mask, quality="fast"), mask) > gain(restored, mask) - 0.3


def test_the_blur_is_estimated_inside_the_mask():
    candidates = estimate_blur(PHOTO, mask=MASK, quality="fast").alternatives
    blur = parse_blur(next(each.spec for each in candidates if each.spec))
    assert (blur["length"], blur["angle"]) == pytest.approx((15, 20), abs=2)


def as_alpha(white):
    return Image.merge("RGBA", [*Image.fromarray(PHOTO).split(), white])


@pytest.mark.parametrize(
    "form",
    [
        lambda white: white,
        lambda white: white.convert("1"),
        lambda white: white.convert("P"),
        lambda white: white.convert("RGBA"),
        lambda white: white.point(lambda value: value // 255),
        lambda white: Image.merge("RGB", [white.point(lambda _: 0)] * 2 + [white]),
        lambda white: Image.fromarray(np.uint16(257) * np.asarray(white)),
        as_alpha,
    ],
)
def test_a_mask_may_be_grey_colour_one_bit_or_alpha(form, tmp_path):
    form(Image.fromarray(np.uint8(255) * MASK)).save(tmp_path / "mask.png")
    assert np.array_equal(checked_mask(tmp_path / "mask.png", PHOTO.shape), MASK)


def test_a_mask_is_taken_as_it_is_shown(tmp_path):
    exif = Image.Exif()
    exif[0x0112] = 6
    Image.fromarray(np.uint8(255) * np.rot90(MASK)).save(tmp_path / "mask.png", exif=exif)
    assert np.array_equal(checked_mask(tmp_path / "mask.png", PHOTO.shape), MASK)


@pytest.mark.parametrize(
    ("mask", "words"),
    [
        (MASK[:100], "260 × 100 pixels, but the photo as shown is 260 × 230"),
        (MASK.T, "turn it"),
        (0 * MASK, "is empty"),
        (Picture(np.full((230, 260, 3), 255, np.uint8), np.zeros((230, 260), np.uint8)), "is empty"),
        (np.where(MASK, np.nan, 0), "NaN"),
        (np.hypot(*(np.indices(MASK.shape) - 100)) < 12, "too small"),
        (np.eye(230, 260), "too small"),
        ([1, 2, 3], "must be a picture"),
    ],
)
def test_a_bad_mask_is_named(mask, words):
    with pytest.raises(ValueError, match=words):
        restore(PHOTO, mask=mask)


def test_a_tiny_mask_will_do_where_the_blur_is_given():
    mask = np.zeros((60, 70), bool)
    mask[30, 30] = True
    assert np.abs(restore(PHOTO[:60, :70], KERNEL, mask=mask, quality="fast") - PHOTO[:60, :70].astype(int)).max() < 9


def test_local_sharpens_the_soft_half():
    assert gain(restore(HALF_SOFT, "local"), np.s_[:, 160:], HALF_SOFT, SHARP) > 1.5


def test_local_leaves_the_sharp_half():
    assert decibels(restore(HALF_SOFT, "local")[:, :140] / 255, HALF_SOFT[:, :140] / 255) > 38


def test_local_does_no_harm_to_a_blur_that_is_past_undoing():
    far = stored(ndimage.gaussian_filter(SHARP, (9, 9, 0)), 0.002)
    assert decibels(restore(far, "local") / 255, SHARP) > decibels(far / 255, SHARP)


def test_local_gives_a_region_the_pixels_of_the_whole_on_any_executor(monkeypatch):
    monkeypatch.setattr(tiles, "LARGEST_CORE", 80)
    with ThreadPoolExecutor(2) as executor:
        part = restore(HALF_SOFT, "local", region=(201, 33, 70, 51), executor=executor)
    assert np.array_equal(part, restore(HALF_SOFT, "local")[33:84, 201:271])


@pytest.mark.parametrize(
    "image",
    [HALF_SOFT[:40, 200:250, 0], np.uint16(257) * HALF_SOFT[:1, :1], np.zeros((30, 30, 4)), 9.0 * SHARP[:33, :47]],
)
def test_local_keeps_any_shape_and_type(image):
    result = restore(image, "local")
    assert (result.shape, result.dtype) == (image.shape, image.dtype)
    assert np.abs(result - image.astype(float)).mean() <= 0.1 * image.max() + 0.002


def test_local_at_its_best_is_the_same_upside_down():
    photo = HALF_SOFT[:64, 140:204]
    upright, turned = (restore(each, "local", quality="best") for each in (photo, photo[::-1, ::-1]))
    assert np.abs(upright.astype(int) - turned[::-1, ::-1]).max() <= 1


def test_local_has_no_classic_form():
    with pytest.raises(ValueError, match="learned prior"):
        restore(HALF_SOFT, "local", prior="classic")
