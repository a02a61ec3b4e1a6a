"""One click on a subject with a blur of its own."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from oracles import decibels
from PIL import Image
from scenes import ellipse, moved, photograph, picture, shake, stored, swung
from scipy import ndimage, signal

from quatdeblur.imaging import Cancelled, estimate_blur, read_estimate, restore, write_estimate
from quatdeblur.imaging.blurs.kernels import defocus, motion
from quatdeblur.imaging.blurs.models.field import Cells
from quatdeblur.imaging.blurs.models.layers import DefocusedLayer
from quatdeblur.imaging.estimation.decision import search
from quatdeblur.imaging.estimation.mapping.blur_map import BlurMap
from quatdeblur.imaging.estimation.mapping.likelihoods import LINES
from quatdeblur.imaging.estimation.proposers.proposal import correlation
from quatdeblur.imaging.restoration import tiles

FRAME = 320, 448
FIGURE, ROOM = picture("astronaut", *FRAME), picture("motorcycle", *FRAME)
MATTE = ellipse(FRAME, (160, 230), (125, 100))
DOWN, ACROSS = np.indices(FRAME)
SWING = 13 + 4j + 0.04j * (ACROSS - 230 + 1j * (DOWN - 160))


def photo_of(scene):
    seen, truth, trail = scene
    return stored(seen.clip(0) ** (1 / 2.2)), truth ** (1 / 2.2), trail


PHOTO, TRUTH, TRAIL = photo_of(swung(FIGURE**2.2, ROOM**2.2, MATTE, SWING))
FAR = ndimage.distance_transform_edt(~TRAIL) > 50


def gain(result, part, photo=PHOTO, truth=TRUTH):
    return decibels(result[part] / 255, truth[part]) - decibels(photo[part] / 255, truth[part])


@pytest.fixture(scope="module")
def found():
    return estimate_blur(PHOTO, candidates=0)


@pytest.fixture(scope="module")
def restored(found):
    return restore(PHOTO, found)


def test_a_subject_that_moved_is_named_as_the_cause(found):
    assert (found.verdict, found.cause) == ("blurred", "subject")
    assert "subject that moved" in found.message


def test_a_subject_that_swings_is_restored(restored):
    assert gain(restored, TRAIL) > 2


def test_a_sharp_background_stays_as_it_was(restored):
    assert np.array_equal(restored[FAR], PHOTO[FAR])


def test_the_background_beside_a_subject_changes_too_little_to_be_seen(restored):
    assert decibels(restored[~TRAIL] / 255, TRUTH[~TRAIL]) > 40


def test_a_subject_before_a_sharp_background_needs_no_search(monkeypatch):
    monkeypatch.delattr(search.Search, "on_scene")
    assert estimate_blur(PHOTO, candidates=0).cause == "subject"


def test_two_figures_that_move_apart_are_both_restored():
    left, right = (ellipse(FRAME, (160, across), (120, 75)) for across in (110, 335))
    motions = np.where(ACROSS < 224, 14 + 0j, 5 + 12j)
    photo, truth, trail = photo_of(swung(FIGURE**2.2, ROOM**2.2, left | right, motions))
    result = restore(photo)
    assert min(gain(result, trail & side, photo, truth) for side in (ACROSS < 224, ACROSS >= 224)) > 1.5


@pytest.fixture(scope="module")
def handheld():
    """The estimate, the result and the scene."""
    seen, truth, trail = swung(FIGURE**2.2, ROOM**2.2, MATTE, 1.8j * SWING)
    shaken = signal.fftconvolve(np.pad(seen, [(7, 7), (7, 7), (0, 0)], "reflect"), shake(15, 3)[..., None], "valid")
    photo, truth, trail = photo_of((shaken, truth, trail))
    estimate = estimate_blur(photo, quality="fast", candidates=0)
    return estimate, restore(photo, estimate, quality="fast"), photo, truth, trail


def test_the_cameras_blur_is_found_behind_a_subject_that_moved(handheld):
    estimate, result, photo, truth, trail = handheld
    assert estimate.cause == "subject"
    assert correlation(estimate.parts.background.kernel, shake(15, 3)) > 0.85
    assert gain(result, ~trail, photo, truth) > 3


def test_a_subject_before_a_shaken_background_gains_more_than_under_the_cameras_blur(handheld):
    estimate, result, photo, truth, trail = handheld
    single = restore(photo, replace(estimate, kernel=estimate.parts.background.kernel, parts=None), quality="fast")
    assert gain(result, trail, photo, truth) > max(gain(single, trail, photo, truth), 0) + 0.5


def test_a_turning_ball_that_fills_the_frame_gets_a_motion_for_each_place():
    height = np.sqrt(np.maximum(1 - ((DOWN - 160) / 192) ** 2 - ((ACROSS - 224) / 246) ** 2, 0))
    photo, truth, trail = photo_of(swung(ROOM**2.2, ROOM**2.2, height > 0, 20j * height))
    estimate = estimate_blur(photo, quality="fast", candidates=0)
    assert estimate.parts is not None
    assert gain(restore(photo, estimate, quality="fast"), trail, photo, truth) > 2.5


def test_a_zoom_burst_round_a_sharp_figure_is_meant_to_be_so():
    burst = photo_of(swung(ROOM**2.2, ROOM**2.2, np.ones(FRAME, bool), 0.1 * (ACROSS - 230 + 1j * (DOWN - 160))))[0]
    photo = np.where(ellipse(FRAME, (160, 230), (70, 60))[..., None], stored(FIGURE), burst)
    assert estimate_blur(photo, candidates=0).verdict == "sharp"


def test_a_wide_defocus_is_undone_on_a_coarser_level():
    photo, truth = photograph(picture("astronaut", 344, 400), defocus(14), 0.003)
    layer = DefocusedLayer(14, np.ones((40, 47), np.float32), Cells(photo.shape[:2]))
    assert decibels(restore(photo, layer, quality="fast") / 255, truth) > decibels(photo / 255, truth) + 3


def test_a_loose_box_costs_little(restored):
    box = np.zeros(FRAME, bool)
    box[5:315, 70:400] = True
    assert gain(restore(PHOTO, mask=box), box) > gain(restored, box) - 0.3


def test_a_figure_out_of_focus_is_sharpened_and_its_background_kept():
    photo, truth, trail = photo_of(moved(FIGURE**2.2, ROOM**2.2, MATTE, defocus(4)))
    result = restore(photo, estimate := estimate_blur(photo, candidates=0))
    assert estimate.cause == "focus"
    assert gain(result, trail, photo, truth) > 1.5
    assert np.array_equal(result[FAR], photo[FAR])


def test_a_small_gap_with_a_soft_view_is_no_subject():
    room, frame = np.tile(ROOM, (2, 2, 1)), (2 * FRAME[0], 2 * FRAME[1])
    gap = ellipse(frame, (240, 330), (50, 60))[..., None]
    photo = stored(np.where(gap, ndimage.convolve(np.tile(FIGURE, (2, 2, 1)), defocus(5)[..., None]), room))
    assert estimate_blur(photo, candidates=0).verdict == "sharp"


@pytest.mark.parametrize("kernel", [motion(21, 0), defocus(6)], ids=["panned", "out of focus"])
def test_a_soft_background_behind_a_sharp_figure_is_meant_to_be_so(kernel):
    photo = stored(np.where(MATTE[..., None], FIGURE, ndimage.convolve(ROOM, kernel[..., None])))
    estimate = estimate_blur(photo, candidates=0)
    assert (estimate.verdict, estimate.cause) == ("sharp", None)


@pytest.mark.parametrize(("kernel", "cause"), [(shake(19, 3), "shake"), (defocus(4), "focus")])
def test_a_blur_of_the_whole_frame_has_its_cause(kernel, cause):
    assert estimate_blur(photograph(ROOM, kernel)[0], quality="fast", candidates=0).cause == cause


def test_a_stored_estimate_gives_the_same_result_again(found, restored, tmp_path):
    write_estimate(tmp_path / "found.npz", found)
    assert np.array_equal(restore(PHOTO, read_estimate(tmp_path / "found.npz")), restored)


def test_a_region_has_the_pixels_of_the_whole_on_any_executor(found, monkeypatch):
    monkeypatch.setattr(tiles, "LARGEST_CORE", 160)
    with ThreadPoolExecutor(2) as executor:
        part = restore(PHOTO, found, quality="fast", region=(201, 33, 170, 151), executor=executor)
    assert np.array_equal(part, restore(PHOTO, found, quality="fast")[33:184, 201:371])


def test_an_estimate_serves_a_larger_copy_of_its_photo(found):
    photo, truth, trail = (
        np.asarray(Image.fromarray(np.uint8(each)).resize((2 * FRAME[1], 2 * FRAME[0]), Image.LANCZOS))
        for each in (PHOTO, 255 * TRUTH, TRAIL)
    )
    assert gain(restore(photo, found, quality="fast"), trail > 0, photo, truth / 255) > 1.5


def test_more_strength_stays_nearer_to_the_photo(found):
    weak, strong = (restore(PHOTO, found, quality="fast", strength=each) for each in (1, 3))
    assert np.abs(strong - PHOTO.astype(int)).sum() == pytest.approx(np.abs(weak - PHOTO.astype(int)).sum() / 2, 0.1)


def test_the_classic_prior_restores_a_subject_too(found):
    assert gain(restore(PHOTO, found, prior="classic", quality="fast"), TRAIL) > 0


@pytest.mark.parametrize(
    "form",
    [lambda p: p[..., 1], lambda p: np.uint16(257) * p, lambda p: np.dstack([p, np.uint8(255) * (ACROSS > 200)])],
    ids=["grey", "deep", "half transparent"],
)
def test_any_kind_of_picture_keeps_its_form_and_gains(found, form):
    photo, truth, part = form(PHOTO), form(np.uint8(255 * TRUTH)), TRAIL & (ACROSS > 215)
    result = restore(photo, found, quality="fast")
    assert (result.shape, result.dtype) == (photo.shape, photo.dtype)
    assert np.std(result[part] - 1.0 * truth[part]) < 0.9 * np.std(photo[part] - 1.0 * truth[part])


def test_the_progress_of_the_layers_is_reported(found):
    seen = []
    restore(PHOTO, found, quality="fast", progress=seen.append)
    assert 0 < seen[0].fraction < 1
    assert seen[-1].fraction == pytest.approx(1)


def test_restoring_layers_can_be_cancelled(found):
    with pytest.raises(Cancelled):
        restore(PHOTO, found, cancel=lambda: True)


def test_a_large_figure_is_told_by_its_motion_where_the_map_took_the_wrong_side_of_its_outline():
    columns = np.indices((30, 60))[1]
    is_figure, is_beside = columns < 18, (columns >= 18) & (columns < 26)
    lines = np.where(is_figure, np.abs(LINES - 10j).argmin(), np.abs(LINES - 25).argmin())
    odds = 20.0 * (np.arange(len(LINES))[:, None, None] == lines)
    none = np.zeros(columns.shape)
    seen = BlurMap(none, 1 - none, none, np.where(is_beside, 0.85, 0.03), none, odds)
    assert np.mean((seen.figure_given_motions(1 - none) > 0.5) == is_figure) > 0.95
