"""Noise that is coarser than a pixel, measurement, the finish, and capture sharpening."""

import numpy as np
import pytest
from oracles import decibels
from scenes import photograph, picture, stored
from scipy import ndimage, signal

from quatdeblur.imaging import restore
from quatdeblur.imaging.blurs.kernels import defocus, lens
from quatdeblur.imaging.picture.finish import Finish

DISC, SKY = defocus(3), np.s_[12:100, 20:-20]
SCENE = picture("coffee", 306, 386)
SCENE[:120] = np.linspace([0.45, 0.55, 0.7], [0.55, 0.6, 0.7], 386)
PHOTO, TRUTH = photograph(SCENE, DISC, 0.02)


def grain_of(pixels):
    return np.std((pixels / 255 - TRUTH)[SKY])


@pytest.fixture(scope="module")
def whole():
    return restore(PHOTO, DISC, quality="fast")


def test_an_amount_of_nothing_gives_the_photo():
    assert np.array_equal(restore(PHOTO, DISC, amount=0, grain=1), PHOTO)


def test_half_the_amount_is_halfway(whole):
    assert np.abs(restore(PHOTO, DISC, quality="fast", amount=0.5) - (whole / 2 + PHOTO / 2)).max() <= 0.5


def test_all_the_grain_gives_a_plain_area_the_photos_own(whole):
    assert grain_of(whole) < 0.5 * grain_of(PHOTO)
    assert grain_of(restore(PHOTO, DISC, quality="fast", grain=1)) == pytest.approx(grain_of(PHOTO), rel=0.15)


@pytest.fixture(scope="module")
def added_to_a_ghosted_photo():
    """What Grain adds where the blur had doubled every outline, and the sharp scene."""
    scene = picture("astronaut", 256, 256)
    photo = stored((scene + np.roll(scene, 9, axis=1)) / 2, 0.01)
    return (Finish(grain=1).applied(photo, stored(scene, 0)) / 255 - stored(scene, 0) / 255).mean(axis=2), scene


def test_grain_holds_nothing_of_the_blurs_double_outlines(added_to_a_ghosted_photo):
    added, scene = added_to_a_ghosted_photo
    ghost = ndimage.gaussian_laplace(np.roll(scene, 9, axis=1).mean(axis=2), 1)
    assert abs(np.corrcoef(added.ravel(), ghost.ravel())[0, 1]) < 0.02


def test_grain_is_no_stronger_at_edges(added_to_a_ghosted_photo):
    added, scene = added_to_a_ghosted_photo
    edges = ndimage.gaussian_gradient_magnitude(scene.mean(axis=2), 2)
    assert added[edges > np.quantile(edges, 0.9)].std() < 1.3 * added[edges < np.median(edges)].std()


@pytest.mark.parametrize("size", [0, 0.7])
def test_grain_has_the_size_and_the_colour_of_the_photos_noise(size):
    noise = ndimage.gaussian_filter(np.random.default_rng(4).standard_normal((200, 200)), size)
    noise, plain = 0.02 * noise / noise.std(), np.full((200, 200, 3), 0.5)
    added = Finish(grain=1).applied(plain + noise[..., None], plain) - plain
    neighbours = [np.corrcoef(each[1:].ravel(), each[:-1].ravel())[0, 1] for each in (added, noise)]
    assert neighbours[0] == pytest.approx(neighbours[1], abs=0.15)
    assert np.ptp(added, axis=2).max() < 1e-3


def test_a_picture_too_small_to_measure_gets_no_grain(whole):
    assert np.array_equal(Finish(grain=1).applied(PHOTO[:9], whole[:9]), whole[:9])


def test_a_given_kernel_under_the_classic_prior_keeps_a_regular_pattern():
    rows, columns = np.indices((200, 200))
    weave = 0.5 + 0.15 * (np.cos(2 * np.pi * rows / 6) + np.cos(2 * np.pi * columns / 6))
    photo, truth = photograph(np.dstack([weave] * 3), lens(0.8), 0.002)
    assert decibels(restore(photo, lens(0.8), prior="classic") / 255, truth) > decibels(photo / 255, truth) + 5


def test_a_finished_region_is_that_part_of_the_whole():
    part, full = (restore(PHOTO, DISC, quality="fast", grain=0.7, region=each) for each in ((50, 90, 99, 70), None))
    assert np.array_equal(part, full[90:160, 50:149])


@pytest.mark.parametrize(("prior", "size"), [("learned", 1.0), ("classic", 1.6)])
def test_coarse_grain_is_not_sharpened_into_worms(prior, size):
    grain = ndimage.gaussian_filter(np.random.default_rng(1).standard_normal(PHOTO.shape[:2]), size)[..., None]
    photo = stored(photograph(SCENE, DISC, 0)[0] / 255 + 0.025 * grain / grain.std(), 0.002)
    assert grain_of(restore(photo, DISC, prior=prior, quality="fast")) < grain_of(photo)


@pytest.mark.parametrize(("period", "degrees"), [(5.0, 45), (6.5, 15)])
def test_a_halftones_screen_is_taken_out(period, degrees):
    places = np.tensordot([1j, 1], np.indices(TRUTH.shape[:2]), 1) * np.exp(1j * np.radians(degrees)) / period
    screen = 0.5 + (np.cos(2 * np.pi * places.real) + np.cos(2 * np.pi * places.imag)) / 4
    soft = photograph(SCENE, DISC, 0)[0] / 255
    scan = stored(ndimage.gaussian_filter(1.0 * (soft > screen[..., None]), (1, 1, 0)))
    assert decibels(restore(scan, DISC, quality="fast") / 255, TRUTH) > decibels(scan / 255, TRUTH) + 3


@pytest.mark.parametrize("prior", ["learned", "classic"])
def test_stars_keep_their_light(prior):
    rng, sky, kernel = np.random.default_rng(2), np.zeros((240, 280)), lens(1.8)
    sky[20::40, 20::40] = fluxes = rng.uniform(0.3, 2.5, (6, 7))
    frame = np.float32(0.05 + signal.fftconvolve(ndimage.gaussian_filter(sky, 0.9), kernel, "same"))
    result = restore(frame + rng.normal(0, 0.0005, sky.shape), kernel, prior=prior)
    apertures = (result - np.median(result)).reshape(6, 40, 7, 40)[:, 11:30, :, 11:30].sum(axis=(1, 3))
    assert np.quantile(np.abs(apertures / fluxes - 1), 0.9) < 0.1
    assert result.max() > 1.5 * frame.max()


def test_one_stain_is_not_drawn_into_another():
    rng, stains = np.random.default_rng(3), np.full((220, 260, 3), 0.04)
    stains[::17, :, 2] = stains[:, ::23, 2] = 0.9
    stains[30:80, 30:90, 1] = 0.6
    photo, truth = photograph(stains, DISC, 0.008, rng=rng)
    green = restore(photo, DISC, prior="classic")[110:, :, 1] / 255
    fibres = truth[110:, :, 2] > 0.5
    assert abs(green[fibres].mean() - green[~fibres].mean()) < 0.008


def test_deblur_anyway_undoes_a_lenss_softness_better_than_an_unsharp_mask():
    photo, truth = photograph(picture("motorcycle", 300, 400), lens(0.9), 0.004)
    detail = photo / 255 - ndimage.gaussian_filter(photo / 255, (1, 1, 0))
    masked = max(decibels((photo / 255 + amount * detail).clip(0, 1), truth) for amount in (0.5, 1, 1.5, 2, 3))
    assert decibels(restore(photo, candidate=1) / 255, truth) > masked
