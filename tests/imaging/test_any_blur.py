"""What must hold whatever the kind of blur, and however it is given."""

from dataclasses import replace

import numpy as np
import pytest
from oracles import decibels
from scenes import camera_jpeg, moved, photograph, picture, shake, stored, turned

from quatdeblur.imaging import Estimate, restore
from quatdeblur.imaging.blurs.kernels import motion
from quatdeblur.imaging.blurs.models.turning import Turning
from quatdeblur.imaging.blurs.models.uniform import Uniform
from quatdeblur.imaging.picture.source import Source
from quatdeblur.imaging.restoration.background import Background, background_of
from quatdeblur.imaging.restoration.kernel_error import KernelError

KERNEL = shake(17, 5)
PHOTO, TRUTH = photograph(picture("astronaut", 240, 280), KERNEL, 0.004)
TIMES = np.linspace(-1, 1, 33)
INNER = np.s_[16:-16, 16:-16]
both_priors = pytest.mark.parametrize("prior", ["learned", "classic"])


def quickly(photo, blur, **options):
    return restore(photo, blur, quality="fast", **options)


def score(result, truth=TRUTH, part=np.s_[:]):
    return decibels(result[part] / 255, truth[part])


def rolling(frame, scale=1):
    """An estimate of a camera that turns by 3° as it moves."""
    blur = Turning.of(scale * np.outer(TIMES, [2, 4]), np.radians(1.5 * TIMES), frame)
    return Estimate(blur.kernel, None, "blurred", "", 0.003, turning=blur)


def test_under_a_mask_a_roll_of_no_degrees_gains_as_the_same_motion_does():
    matte = np.hypot(*(np.indices((230, 260)) - 115)) < 88
    seen, truth, mask = moved(picture("astronaut", 230, 260), picture("motorcycle", 230, 260), matte, motion(15, 20))
    specs = "motion:length=15,angle=20", "roll:degrees=0,length=15,angle=20"
    straight, rolled = (score(quickly(stored(seen), spec, mask=mask), truth, mask) for spec in specs)
    assert rolled > straight - 0.3


@pytest.mark.parametrize("bare", [False, True])
def test_a_varying_blur_of_another_shape_of_frame_is_refused(bare):
    estimate = rolling((400, 600))
    with pytest.raises(ValueError, match=r"600 × 400 pixels.* 264 × 224 picture"):
        restore(PHOTO, estimate.turning if bare else estimate)


def test_a_varying_estimate_is_scaled_to_a_resized_photo():
    scene = picture("motorcycle", 232, 332)
    photo = stored(turned(scene, np.outer(TIMES, [2, 4]), 1.5 * TIMES)[INNER])
    own, larger = (quickly(photo, each) for each in (rolling((200, 300)), rolling((600, 900), 3)))
    assert decibels(own / 255, larger / 255) > 50


@both_priors
@pytest.mark.parametrize("verdict", ["blurred", "doubtful"])
def test_an_estimate_without_misfit_is_restored_as_its_bare_kernel(prior, verdict):
    bare, inside = (quickly(PHOTO, blur, prior=prior) for blur in (KERNEL, Estimate(KERNEL, None, verdict, "")))
    assert np.array_equal(bare, inside)


@both_priors
@pytest.mark.parametrize("photo", [PHOTO, camera_jpeg(picture("coffee", 200, 240), KERNEL)[0]], ids=["plain", "camera"])
def test_more_misfit_is_gentler(prior, photo):
    estimates = (Estimate(KERNEL, None, "blurred", "", misfit) for misfit in (0, 0.002, 0.04))
    detail = [np.abs(np.diff(quickly(photo, each, prior=prior) / 255, axis=1)).mean() for each in estimates]
    assert detail[0] > detail[1] > detail[2]


@pytest.mark.parametrize("change", [{"misfit": -1}, {"misfit": np.nan}, {"enlargement": 0}])
def test_an_estimate_with_an_impossible_number_is_refused(change):
    with pytest.raises(ValueError, match=next(iter(change))):
        restore(PHOTO, replace(Estimate(KERNEL, None, "blurred", ""), **change))


def test_one_cleared_pixel_of_a_mask_changes_no_other():
    mask = np.ones(PHOTO.shape[:2], bool)
    mask[0, 0] = False
    assert np.array_equal(quickly(PHOTO, KERNEL, mask=mask)[mask], quickly(PHOTO, KERNEL)[mask])


@pytest.mark.parametrize("blur", [KERNEL, Estimate(KERNEL, None, "blurred", "", 0.003)], ids=["given", "estimated"])
@pytest.mark.parametrize("photo", [PHOTO, camera_jpeg(picture("coffee", 240, 280), KERNEL)[0]], ids=["plain", "camera"])
def test_under_shake_of_the_whole_frame_a_mask_only_says_where(photo, blur):
    mask = np.hypot(*(np.indices(PHOTO.shape[:2]) - 110)) < 60
    assert np.array_equal(quickly(photo, blur, mask=mask)[mask], quickly(photo, blur)[mask])


def test_a_doubtful_kernel_is_no_evidence_that_the_background_is_blurred():
    mask = np.hypot(*(np.indices(PHOTO.shape[:2]) - 110)) < 60
    assert background_of(Source(PHOTO), Uniform(KERNEL), KernelError(0.048), mask) is Background.SHARP_AT_OUTLINE


@pytest.fixture(scope="module")
def rolled():
    return stored(turned(0.2 + 0.3 * picture("coffee", 292, 392), 0 * np.outer(TIMES, [1, 1]), 1.5 * TIMES)[INNER])


def test_a_hot_pixel_in_a_corner_does_not_survive_a_roll(rolled):
    hot = rolled.copy()
    hot[20, 20] = 255
    clean, spoilt = (quickly(each, "roll:degrees=3")[10:30, 10:30].astype(int) for each in (rolled, hot))
    assert np.abs(spoilt - clean).max() < 12


def test_a_point_of_light_in_the_middle_of_a_roll_is_no_hot_pixel(rolled):
    lit = rolled.copy()
    lit[130, 180] = 230
    assert quickly(lit, "roll:degrees=3")[130, 180].min() > 200
