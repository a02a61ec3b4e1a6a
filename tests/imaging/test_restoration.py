import multiprocessing
import threading
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
from oracles import decibels
from scenes import best_wiener, offset, photograph, picture, shake, with_lamps
from scipy import fft

from quatdeblur.imaging import Cancelled, observe, restore
from quatdeblur.imaging.blurs.grid.border import BorderInverse
from quatdeblur.imaging.blurs.kernels import defocus, motion
from quatdeblur.imaging.blurs.models.uniform import Uniform
from quatdeblur.imaging.blurs.specs import parse_blur
from quatdeblur.imaging.picture.pixels import from_linear, to_linear
from quatdeblur.imaging.restoration import tiles
from quatdeblur.imaging.restoration.priors.shrinkage import SHIFTS, shrink

SCENE, KERNEL = picture("coffee", 200, 260), shake(15, 2)
PHOTO, TRUTH = photograph(SCENE, KERNEL)


@pytest.fixture
def small_tiles(monkeypatch):
    monkeypatch.setattr(tiles, "LARGEST_CORE", 64)


@pytest.mark.parametrize(
    ("scene", "kernel", "options"),
    [
        (SCENE, defocus(3.5), {}),
        (SCENE, KERNEL, {"noise": 0.04}),
        (SCENE, motion(11, 35), {"noise": 0}),
        (SCENE, KERNEL, {"noise": 0, "jpeg": 85}),
        (with_lamps(SCENE), KERNEL, {}),
    ],
    ids=["defocus", "noisy", "rounding", "jpeg", "lamps"],
)
def test_it_beats_the_best_wiener_filter_by_a_decibel(scene, kernel, options):
    photo, truth = photograph(scene, kernel, **options)
    assert decibels(restore(photo, kernel) / 255, truth) > best_wiener(photo, kernel, truth) + 1


def test_the_qualities_are_in_order_and_the_edges_are_clean():
    results = [restore(PHOTO, KERNEL, quality=quality) / 255 for quality in ("fast", "balanced", "best")]
    assert np.all(np.diff([decibels(result, TRUTH) for result in (PHOTO / 255, *results)]) > 0)
    rim = np.pad(np.zeros(np.subtract(PHOTO.shape[:2], 12), bool), 6, constant_values=True)
    assert decibels(results[1][rim], TRUTH[rim]) > decibels(PHOTO[rim] / 255, TRUTH[rim]) + 3


@pytest.mark.parametrize("noise", [0.004, 0.01, 0.04])
def test_the_noise_is_found(noise):
    summaries = []
    restore(photograph(0.1 + 0.8 * SCENE, KERNEL, noise)[0], KERNEL, quality="fast", summary=summaries.append)
    # On so small a picture, some of the scene passes for noise. Too much costs far less than too little.
    assert 0.85 * noise < summaries[0].noise < 1.15 * noise + 0.003
    assert summaries[0].steps > 0 or noise > 0.02


def test_more_strength_is_smoother():
    laplacian = [np.abs(np.diff(restore(PHOTO, KERNEL, strength=s) / 255, axis=1)).mean() for s in (0, 0.3, 1, 2)]
    assert np.all(np.diff(laplacian) < 0)


@pytest.mark.parametrize("size", [(4, 4), (5, 2), (1, 6), (7, 7)])
def test_nothing_shifts(size):
    kernel = np.random.default_rng(1).random(size)
    photo, truth = photograph(SCENE[:101, :130], kernel / kernel.sum(), 0.002)
    assert np.abs(offset(restore(photo, kernel) / 255, truth)).max() <= 0.05


def test_tiled_and_whole_results_agree(request):
    whole = restore(PHOTO, KERNEL)
    request.getfixturevalue("small_tiles")
    tiled = restore(PHOTO, KERNEL)
    assert 48 < decibels(tiled, whole, 255) < 100
    assert np.array_equal(restore(PHOTO, KERNEL, region=(50, 70, 90, 40)), tiled[70:110, 50:140])


def test_a_process_pool_gives_the_same_pixels_as_threads(small_tiles):
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        assert np.array_equal(restore(PHOTO, KERNEL, executor=pool), restore(PHOTO, KERNEL))


def test_progress_reaches_the_end_and_cancelling_leaves_no_thread(small_tiles):
    seen, before = [], threading.active_count()
    restore(PHOTO, KERNEL, progress=seen.append)
    fractions = [progress.fraction for progress in seen]
    assert fractions == sorted(fractions)
    assert fractions[-1] == 1
    assert any(progress.residual for progress in seen)
    seen.clear()
    with pytest.raises(Cancelled):
        restore(PHOTO, KERNEL, progress=seen.append, cancel=lambda: len(seen) > 3)
    assert seen[-1].fraction < 0.5
    assert threading.active_count() == before


@pytest.mark.parametrize("level", [0.0, 0.4, 1.0])
@pytest.mark.parametrize(
    ("shape", "blur"),
    [((40, 50, 3), "defocus:radius=3"), ((1, 1, 3), "lens:sigma=0"), ((3, 5), "motion:length=3"), ((60, 60), "auto")],
)
def test_flat_and_tiny_pictures_come_back_as_they_were(level, shape, blur):
    for strength in (0, 1):
        assert np.allclose(restore(np.full(shape, level), blur, strength=strength), level, atol=2e-3)


@pytest.mark.parametrize("shape", [(1, 1, 3), (2, 9, 3), (30, 20)])
def test_the_papers_blurs_take_black_and_tiny_pictures(shape):
    assert not restore(np.zeros(shape), "multichannel:sides=2").any()


def test_grey_stays_grey_and_types_and_shapes_are_kept():
    grey = PHOTO[..., 1]
    assert not np.ptp(restore(np.dstack([grey] * 3), KERNEL), axis=2).any()
    for image in (
        grey,
        grey[..., None].astype(np.uint16) * 257,
        np.dstack([grey, grey]),
        (PHOTO / 255).astype(np.float32),
    ):
        result = restore(image, KERNEL, quality="fast")
        assert (result.shape, result.dtype) == (image.shape, image.dtype)


def test_colour_hidden_under_transparency_does_not_bleed():
    first = np.dstack([PHOTO, np.full(PHOTO.shape[:2], 255, np.uint8)])
    first[60:120, 80:150, 3] = 0
    second, visible = first.copy(), first[..., 3] > 0
    second[~visible, :3] = (0, 255, 0)
    results = [restore(image, KERNEL) for image in (first, second)]
    assert np.array_equal(results[0][visible], results[1][visible])
    assert np.array_equal(results[1][~visible], second[~visible])


def test_linear_suits_a_blur_of_light():
    light = observe(to_linear(SCENE), "defocus:radius=3").to_rgb()
    photo, truth = np.rint(255 * from_linear(light.clip(0, 1))).astype(np.uint8), SCENE
    scores = [decibels(restore(photo, "defocus:radius=3", linear=linear) / 255, truth) for linear in (False, True)]
    assert scores[1] > scores[0] + 1


@pytest.mark.parametrize("spec", ["uniform:s=6", "gaussian:r=9,sigma=3,sides=2", "multichannel"])
@pytest.mark.parametrize("noise", [0, 0.03])
def test_the_papers_blurs_never_diverge(spec, noise):
    scene = picture(height=96, width=80)
    observation = observe(scene, spec, noise=noise)
    stored = np.rint(255 * observation.to_rgb().clip(0, 1)).astype(np.uint8)
    for result in (restore(observation), restore(stored, spec) / 255):
        assert decibels(result, scene) > decibels(stored / 255, scene) + 3


def test_shrinkage_with_no_threshold_changes_nothing():
    planes = np.random.default_rng(0).random((3, 21, 300), np.float32)
    assert np.allclose(shrink(planes, planes, np.zeros((3, 8, 8)), SHIFTS, True), planes, atol=1e-5)


@pytest.mark.parametrize("model", [Uniform(KERNEL), parse_blur("uniform:s=3,sides=2").model((24, 32))])
def test_white_noise_stays_white_in_a_block(model):
    basis = model.on(model.grid_for((24, 32))).basis
    assert np.allclose(basis.block_variances(np.ones_like(basis.laplacian)), 1, atol=1e-5)


def test_the_border_preconditioner_inverts_a_strip():
    rng, grid = np.random.default_rng(0), (20, 25)
    gains = (np.abs(fft.rfft2(rng.random((1, 4, 4)), grid)) ** 2 + 0.1).astype(np.float32)
    strip = np.zeros((1, *grid), np.float32)
    strip[:, 14:] = rng.random((6, 25))
    solved = BorderInverse(gains, grid, (14, 24))(fft.irfft2(gains * fft.rfft2(strip), grid))
    assert np.allclose(solved[..., :24], strip[..., :24], atol=1e-3)


@pytest.mark.parametrize(
    ("image", "options", "cause"),
    [
        (np.full((9, 9), np.inf), {}, "infinite"),
        (np.zeros((9, 9), int), {}, "uint8"),
        (np.zeros(9), {}, "shape"),
        (np.zeros((9, 9)), {"blur": KERNEL}, "larger than the 9 × 9 picture"),
        (PHOTO, {"strength": -1}, "strength"),
        (PHOTO, {"quality": "good"}, "quality"),
        (PHOTO, {"region": (0, 0, 999, 9)}, "region"),
    ],
)
def test_bad_input_names_its_cause(image, options, cause):
    with pytest.raises(ValueError, match=cause):
        restore(image, **options)
