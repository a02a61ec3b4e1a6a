"""The simulator, which needs no PyTorch."""

import numpy as np
import pytest
from PIL import Image
from scenes import picture
from scipy import ndimage

from quatdeblur.imaging.picture.pixels import bent, from_linear
from quatdeblur.imaging.training.cases.map import map_truth
from quatdeblur.imaging.training.simulator import camera, layered
from quatdeblur.imaging.training.simulator.cutouts import cut_figure, in_its_picture
from quatdeblur.imaging.training.simulator.layer_optics import STILL
from quatdeblur.imaging.training.simulator.optics import blurs
from quatdeblur.imaging.training.simulator.pictures import Cutout, _cutout
from quatdeblur.imaging.training.simulator.scenes import crop_of
from quatdeblur.imaging.training.simulator.shots import passed_on
from quatdeblur.imaging.training.simulator.sweeps import swept


def photo(pictures, seed, background, figure):
    return layered.layered_photo(np.random.default_rng(seed), pictures, {(background, figure): 1}, 256)


@pytest.mark.parametrize("seed", range(8))
def test_a_kernel_is_exact_only_without_misfit(seed):
    exact, inexact = (blurs(np.random.default_rng(seed), misfit) for misfit in (0, 1))
    assert np.allclose(*exact)
    assert inexact.true.shape != inexact.given.shape or not np.allclose(*inexact, atol=1e-5)
    assert inexact.given.sum() == pytest.approx(1)


@pytest.mark.parametrize("cause", ["motion", "focus"])
def test_a_figures_blur_stays_within_its_trail(pictures, cause):
    ratios = []
    for each in (photo(pictures, seed, "still", cause) for seed in range(6)):
        errors = ndimage.gaussian_filter(each.values - each.truth(), (0, 1, 1)) ** 2
        ratios.append(errors[:, each.trail > 0.05].mean() / errors[:, each.trail < 0.001].mean())
    assert np.median(ratios) > 4


@pytest.mark.parametrize(("cause", "kind"), [("motion", 1), ("focus", 2)])
def test_the_maps_truth_marks_a_figure_with_its_cause_and_a_still_background_as_sharp(pictures, cause, kind):
    truths = [map_truth(photo(pictures, seed, "still", cause)) for seed in range(6)]
    kinds, (figure,) = (np.concatenate([each[index] for each in truths], axis=-1) for index in (0, 1))
    assert kinds[:, figure > 0.9].sum(axis=1).argmax() == kind
    assert kinds[:, figure == 0].sum(axis=1).argmax() == 0


def test_shake_over_the_whole_frame_has_no_figure(pictures):
    assert not map_truth(photo(pictures, 0, "shake", "same")).figure.any()


def test_a_caption_on_a_blurred_photo_counts_as_sharp(pictures, monkeypatch):
    monkeypatch.setattr(layered, "CAPTIONED_SHARE", 1)
    captioned = photo(pictures, 0, "pan", "same")
    sharp, is_covered = map_truth(captioned).kinds[0], captioned.captioned > 0.2
    assert (sharp[is_covered].min(), np.median(sharp[~is_covered])) == pytest.approx((1, 0))


def test_a_cut_figure_has_the_outline_of_its_label(pictures):
    matte = cut_figure(np.random.default_rng(0), pictures, 220).matte
    assert matte.mean() == pytest.approx(np.pi / 4 * 210 * 280 / (1.1 * 281) ** 2, rel=0.05)


def test_a_figure_that_stays_in_its_picture_is_taken_out_of_the_background(pictures):
    pixels, label = np.zeros((400, 400, 3), np.uint8), np.zeros((400, 400), np.uint8)
    pixels[150:250, 170:230] = label[150:250, 170:230] = 255
    cutout = Cutout(Image.fromarray(pixels), Image.fromarray(label), np.s_[150:250, 170:230])
    figure, behind = in_its_picture(np.random.default_rng(0), pictures._replace(cutouts=[cutout]), 256)
    assert (figure.values[:, figure.matte > 0.9].mean() > 0.6, behind.max() < 0.1) == (True, True)


@pytest.mark.parametrize(("softness", "gap", "is_kept"), [(0, 0, True), (3, 0, False), (0, 4, False)])
def test_a_label_is_used_only_if_it_is_whole_and_its_figure_is_sharp(softness, gap, is_kept):
    values = ndimage.gaussian_filter(picture("camera", 256, 256), softness)
    label = np.pad(np.ones((200, 200), bool), 28)
    label[128 : 128 + gap] = False
    assert bool(_cutout(Image.fromarray(np.uint8(255 * values)).convert("RGB"), label)) == is_kept


def test_a_picture_that_is_too_small_for_a_crop_is_mirrored_and_never_enlarged():
    stripes = Image.fromarray(np.tile(np.uint8([0, 255]), (100, 50))).convert("RGB")
    crop = np.asarray(crop_of(np.random.default_rng(0), stripes, 160), int)
    assert np.abs(np.diff(crop, axis=1)).min() == 255


def point_swept(bend, most_poses=64):
    point = np.zeros((1, 64, 64), np.float32)
    point[0, 32, 32] = 1
    return swept(point, np.full((8, 8), 24 + 0j), bend, STILL, np.ones((8, 8), bool), most_poses)[0]


def test_a_swept_point_is_a_line_of_the_motions_length():
    line = point_swept(0)
    assert (line[32].sum(), line[32] @ (np.arange(64) - 32) ** 2) == pytest.approx((1, 24**2 / 12), rel=0.01)


def test_a_bend_curves_the_line():
    curve = point_swept(1j)
    assert (curve[:, 32].argmax(), curve[:, 21].argmax(), curve[:, 43].argmax()) == (30, 35, 35)


def test_a_mean_of_frames_shows_each_frame():
    assert np.count_nonzero(point_swept(0, most_poses=6) > 0.1) == 6


@pytest.mark.parametrize("sigma", [0.1, 0.6, 2.5, 9])
def test_softening_is_a_periodic_gaussian(sigma):
    planes = np.random.default_rng(0).random((2, 20, 31), np.float32)
    expected = ndimage.gaussian_filter(planes, sigma, mode="wrap", truncate=3, axes=(1, 2))
    assert np.allclose(camera.softened(planes, sigma), expected, atol=1e-5)


def test_a_cameras_response_follows_its_formula():
    light = np.geomspace(1e-5, 1, 50)
    assert np.allclose(camera.Response(1.07, 1.2).values(light), bent(from_linear(light) ** 1.07, 1.2), atol=1e-5)


def test_a_cameras_response_undoes_itself():
    response, values = camera.Response(1.07, 1.2), np.linspace(0, 1, 50)
    assert np.allclose(response.values(response.light(values)), values, atol=1e-4)


@pytest.mark.parametrize("seed", range(6))
def test_the_sensor_keeps_a_plain_colour_and_clips_at_white(seed):
    light = np.ones((3, 64, 64), np.float32) * np.float32([0.2, 0.5, 3])[:, None, None]
    assert np.allclose(camera.sensed(np.random.default_rng(seed), light).mean(axis=(1, 2)), [0.2, 0.5, 1], atol=0.01)


def test_a_photo_that_is_passed_on_stays_in_place():
    response, values = camera.Response(1, 0), np.float32([picture("camera", 128, 128)] * 3)
    shrunk = passed_on(np.random.default_rng(0), response.light(values), response).values
    errors = {by: np.abs(shrunk - np.roll(values, by, (1, 2))).mean() for by in (-1, 0, 1)}
    assert min(errors, key=errors.get) == 0


def test_a_figure_that_fills_its_picture_is_not_left_in_it(pictures, monkeypatch):
    monkeypatch.setattr(layered, "IN_PLACE_SHARE", 1)
    label = np.pad(np.full((500, 420), 255, np.uint8), ((6, 6), (46, 46)))
    close_up = pictures._replace(cutouts=[Cutout(pictures.photos[0], Image.fromarray(label), np.s_[6:506, 46:466])])
    assert layered._background(np.random.default_rng(0), close_up, 512, 1)[0] is None
