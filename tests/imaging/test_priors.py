"""The learned prior, and the kinds of picture that both priors must get right."""

import numpy as np
import pytest
from oracles import decibels
from PIL import Image
from scenes import best_wiener, camera_jpeg, photograph, picture, shake, with_lamps
from scipy import ndimage

from quatdeblur.imaging import Estimate, Picture, restore
from quatdeblur.imaging.blurs.estimate import USUAL_MISFIT
from quatdeblur.imaging.blurs.grid.completion import Effort
from quatdeblur.imaging.blurs.kernels import defocus, lens, motion, read_kernel
from quatdeblur.imaging.blurs.models.uniform import Uniform
from quatdeblur.imaging.picture.geometry import TURNS
from quatdeblur.imaging.picture.source import CAMERA
from quatdeblur.imaging.restoration.priors import network
from quatdeblur.imaging.restoration.priors.collaborative import collaboratively_filtered
from quatdeblur.imaging.restoration.priors.degradation import Degradation
from quatdeblur.imaging.restoration.priors.levels import Level, Problem
from quatdeblur.imaging.restoration.priors.stabilising import destabilise, stabilise
from quatdeblur.imaging.restoration.stages.fringes import without_fringes
from quatdeblur.imaging.restoration.stages.hot_pixels import without_hot_pixels
from quatdeblur.imaging.restoration.stages.ripples import without_ripples
from quatdeblur.imaging.restoration.stages.stage import TileState
from quatdeblur.imaging.runtime import weights as stored

SCENE, KERNEL = picture("astronaut", 240, 280), shake(17, 5)
PHOTO, TRUTH = photograph(SCENE, KERNEL, 0.004)
both_priors = pytest.mark.parametrize("prior", ["learned", "classic"])


@pytest.mark.parametrize("scene", [SCENE, with_lamps(SCENE) ** 0.9], ids=["day", "lamps"])
def test_the_learned_prior_beats_the_classic_one_on_a_cameras_jpeg(scene):
    photo, truth = camera_jpeg(scene, KERNEL)
    learned, classic = (decibels(restore(photo, KERNEL, prior=prior) / 255, truth) for prior in ("learned", "classic"))
    assert learned > classic + 0.5


@both_priors
@pytest.mark.parametrize(("photo", "linear"), [(PHOTO, False), (camera_jpeg(SCENE, KERNEL)[0], True)])
def test_the_photo_tells_whether_its_blur_acted_on_light(prior, photo, linear):
    summaries = []
    for told in (None, not linear):
        restore(photo, KERNEL, quality="fast", prior=prior, linear=told, summary=summaries.append)
    assert [summary.linear for summary in summaries] == [linear, not linear]


@pytest.mark.parametrize("exposure", [0.998, 0.996, 0.994])
def test_a_cameras_photo_with_black_areas_is_taken_for_light_under_any_draw_of_its_noise(exposure):
    summaries = []
    restore(camera_jpeg(exposure * SCENE, KERNEL)[0], KERNEL, quality="fast", summary=summaries.append)
    assert summaries[0].linear


@both_priors
@pytest.mark.parametrize("storage", [{"noise": 0}, {"jpeg": 85}], ids=["noiseless", "jpeg"])
def test_a_blur_of_the_stored_values_is_not_taken_for_a_cameras(prior, storage):
    photo, truth = photograph(picture("coffee", 300, 400), KERNEL, **storage)
    summaries = []
    result = restore(photo, KERNEL, prior=prior, summary=summaries.append)
    assert not summaries[0].linear
    assert decibels(result / 255, truth) > best_wiener(photo, KERNEL, truth) + 1


def test_a_kernel_far_wider_than_those_trained_on_is_undone():
    scene = np.kron(picture("coffee", 200, 240), np.ones((3, 3, 1)))
    photo, truth = photograph(scene, kernel := shake(151, 3), 0.005)
    assert decibels(restore(photo, kernel) / 255, truth) > decibels(photo / 255, truth) + 5


def test_four_inks_are_restored():
    inks, truth = (np.dstack([each, each[..., 1]]) for each in (PHOTO, TRUTH))
    assert decibels(restore(Picture(inks), KERNEL) / 255, truth) > decibels(inks / 255, truth) + 5


@both_priors
@pytest.mark.parametrize("colour", [(0, 0, 0), (255, 255, 255), (255, 0, 40)])
@pytest.mark.parametrize("linear", [None, True])
def test_one_colour_stays_that_colour(prior, colour, linear):
    flat = np.full((90, 100, 3), colour, np.float32) / 255
    assert np.allclose(restore(flat, KERNEL, prior=prior, linear=linear), flat, atol=2e-3)


@pytest.mark.parametrize("linear", [False, True])
def test_tones_go_back_to_the_light_that_they_came_from(linear):
    light = np.array([-0.3, 0, 1e-3, 0.2, 1, 1.5, 400], np.float32)
    assert np.allclose(destabilise(stabilise(light, linear), linear), light, rtol=1e-5, atol=1e-7)


def test_the_network_answers_in_bands_nearly_as_it_does_at_once(monkeypatch):
    planes = np.tile(np.float32(PHOTO[:, :96] / 255).transpose(2, 0, 1), (1, 2, 1))
    level = Level(Problem(planes, Uniform(KERNEL), None, Degradation(0.007, 0, False, 0, 1)))
    call = level.network_inputs(Effort(0.02, 5, lambda _: None), 0, False), TURNS[2:], 1, lambda: None
    whole = network.answer(*call)[0]
    monkeypatch.setattr(network, "BAND_PIXELS", 1)
    assert 0 < np.std(network.answer(*call)[0] - whole) < 0.03 * np.std(whole)


@pytest.fixture
def weights(monkeypatch, tmp_path):
    """A copy of the weights, which the product then reads."""
    copy = tmp_path / "prior.onnx"
    for name in ("prior.onnx", "prior.sha256"):
        (tmp_path / name).write_bytes((stored.FOLDER / name).read_bytes())
    monkeypatch.setattr(stored, "FOLDER", tmp_path)
    monkeypatch.setattr(stored, "_weights", stored._weights.__wrapped__)
    monkeypatch.setattr(stored, "_session", stored._session.__wrapped__)
    return copy


@pytest.mark.parametrize(("fault", "word"), [("gone", "missing"), ("cut", "damaged"), ("one byte", "damaged")])
def test_bad_weights_are_named_and_the_classic_prior_goes_on(weights, cli, fault, word):
    data = weights.read_bytes()
    weights.unlink()
    if fault != "gone":
        weights.write_bytes(
            data[:1000] if fault == "cut" else data[:99_999] + bytes([data[99_999] ^ 1]) + data[100_000:]
        )
    Image.fromarray(PHOTO).save("photo.png")
    call = ("restore", "photo.png", "-o", "out.png", "--blur", "lens:sigma=1", "--no-linear")
    status, _, error = cli(*call)
    assert (status, error.count("\n")) == (1, 1)
    assert all(part in error for part in ("prior.onnx", word, "--prior classic"))
    assert cli(*call, "--prior", "classic")[0] == 0


def test_missing_weights_of_the_automatic_blur_point_to_a_given_one(weights):
    with pytest.raises(OSError, match=r"map\.onnx.*--blur"):
        restore(PHOTO)


@both_priors
def test_stars_on_an_uneven_sky_sharpen_without_dark_rings(prior):
    rng, sky = np.random.default_rng(3), np.tile(np.linspace(0.2, 0.22, 240)[:, None], (1, 260))
    stars = sky.copy()
    places = tuple(rng.integers(15, 225, (2, 30)))
    stars[places] += rng.uniform(1, 12, 30)
    photo = (ndimage.gaussian_filter(stars, 1.8) + rng.normal(0, 0.002, sky.shape)).clip(0, 1)
    result = restore(photo, lens(1.8), prior=prior)
    assert (result - sky).min() > -0.03
    assert np.median((result - sky)[places] / (photo - sky)[places]) > 1.6


@both_priors
def test_too_wide_a_kernel_digs_no_halo_round_a_bright_shape(prior):
    distance = np.hypot(*np.mgrid[-100:100, -110:110])
    shapes = np.where(distance[..., None] < 45, (0.9, 0.8, 0.3), 0.08)
    assert restore(ndimage.gaussian_filter(shapes, (2, 2, 0)), lens(2.4), prior=prior).min() > 0.065


@both_priors
@pytest.mark.parametrize(("top", "dtype"), [(4095, np.uint16), (700, np.uint16), (0.003, np.float32)])
def test_a_fraction_of_the_range_restores_as_well_as_all_of_it(prior, top, dtype):
    dim = PHOTO / 255 * top
    dim = (dim if top < 1 else dim.round()).astype(dtype)
    full = decibels(restore(PHOTO, KERNEL, prior=prior) / 255, TRUTH)
    assert decibels(restore(dim, KERNEL, prior=prior) / top, TRUTH) > full - 0.3


@both_priors
def test_hot_pixels_grow_no_rings(prior):
    photo, truth = photograph(0.25 + 0.5 * SCENE, defocus(4), 0.004)
    hot = photo.copy()
    hot[20::50, 20::50], hot[45::50, 45::50, 0], hot[100:102, 130:132] = 255, 0, 255
    clean, spoilt = (decibels(restore(each, defocus(4), prior=prior) / 255, truth) for each in (photo, hot))
    assert spoilt > clean - 0.2


@pytest.mark.parametrize("kernel", [lens(0.4), lens(0.8), lens(1.3), motion(9, 30), KERNEL])
def test_a_blurred_point_of_light_is_not_taken_for_a_hot_pixel(kernel):
    planes = np.pad(kernel / kernel.max(), 5)[None] * 0.8 + 0.1
    assert np.array_equal(without_hot_pixels(planes, Uniform(kernel)), planes)


@pytest.mark.parametrize("suffix", ["png", "npy"])
@pytest.mark.parametrize(("level", "noise"), [(0.05, 0.005), (0.25, 0.015)])
def test_a_measured_kernel_loses_its_dim_background(tmp_path, suffix, level, noise):
    kernel = np.pad(motion(13, 40), 12)
    seen = 0.7 * kernel / kernel.max() + np.random.default_rng(0).normal(level, noise, kernel.shape)
    Image.fromarray(np.rint(255 * seen).astype(np.uint8)).save(tmp_path / "kernel.png")
    np.save(tmp_path / "kernel.npy", seen)
    assert np.abs(read_kernel(tmp_path / f"kernel.{suffix}") - kernel).sum() < 0.08


@pytest.mark.parametrize("kernel", [lens(2), lens(3)[6:-6, 6:-6], np.ones((7, 7)), np.pad(defocus(2), 9) + 1e-3])
def test_an_exact_kernel_keeps_its_skirt(tmp_path, kernel):
    np.save(tmp_path / "kernel.npy", kernel)
    assert np.allclose(read_kernel(tmp_path / "kernel.npy"), kernel / kernel.sum())


def test_an_inexact_estimate_leaves_a_plain_wall_beside_an_edge_plain():
    scene = np.full((260, 260, 3), 0.25)
    scene[:, 180:] = 0.95
    photo = camera_jpeg(scene, defocus(9))[0]
    wall = restore(photo, Estimate(defocus(10), None, "blurred", "", USUAL_MISFIT))[20:-20, 90:145]
    assert wall.mean(axis=(0, 2)).std() < 0.7


def tile_of(photo, restored):
    return TileState(photo, restored, Uniform(KERNEL), None, None, np.s_[:, :], None, 1)


def test_a_hue_that_the_photo_lacks_is_taken_out():
    photo = np.full((3, 60, 60), 0.9, np.float32)
    photo[1:, :, :30] = 0.2
    restored = photo.copy()
    restored[:, :, 30:33] = np.array([0.1, 0.6, 0.6])[:, None, None]
    red, green, blue = without_fringes(tile_of(photo, restored)).restored[:, 30, 31]
    assert max(green, blue) < red + 0.02


def test_a_small_lamp_keeps_its_colour():
    lamp = np.zeros((3, 61, 61), np.float32)
    lamp[0, 29:32, 29:32] = 1
    photo = ndimage.convolve(lamp, KERNEL[None].astype(np.float32))
    assert without_fringes(tile_of(photo, lamp)).restored[:, 30, 30] == pytest.approx([1, 0, 0], abs=0.1)


def test_faint_texture_is_not_taken_for_ripples():
    truth = np.tile(0.5 + 0.1 * picture("gravel", 200, 200), (3, 1, 1)).astype(np.float32)
    photo = ndimage.convolve(truth, KERNEL[None])
    assert decibels(without_ripples(1, tile_of(photo, truth)).restored, truth) > decibels(photo, truth) + 12


def test_blocks_that_repeat_filter_one_another():
    rng = np.random.default_rng(0)
    clean = np.tile(rng.random((4, 4), np.float32), (20, 16))
    noisy = clean + 0.05 * rng.standard_normal(clean.shape, np.float32)
    filtered = collaboratively_filtered(noisy, clean, np.full((8, 8), 0.05**2), lambda: None)
    assert decibels(filtered, clean) > decibels(noisy, clean) + 9


def test_a_lamp_far_above_white_stays_finite_through_a_cameras_curve_and_back():
    light = CAMERA.undone(CAMERA.applied(np.float32([0.2, 2e4])))
    assert light[0] == pytest.approx(0.2, abs=1e-4)
    assert 10 < light[1] < np.inf
