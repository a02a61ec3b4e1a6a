import numpy as np
import pytest
from oracles import decibels
from scenes import aligned_decibels, offset, photograph, picture, shake
from scipy import ndimage

from quatdeblur.imaging import Cancelled, Picture, estimate_blur, restore
from quatdeblur.imaging.blurs.kernels import defocus, lens, motion
from quatdeblur.imaging.blurs.marks import point_kernel, streak_blur
from quatdeblur.imaging.blurs.specs import parse_blur
from quatdeblur.imaging.estimation import verdict
from quatdeblur.imaging.estimation.models import Choice, likeness
from quatdeblur.imaging.estimation.shake import Shake

SCENE = picture("astronaut", 320, 360)


@pytest.mark.parametrize(
    ("kernel", "kind", "values"),
    [(defocus(4.5), "defocus", {"radius": 4.5}), (motion(17, 120), "motion", {"length": 17, "angle": 120})],
)
@pytest.mark.parametrize("jpeg", [None, 85])
def test_a_model_is_fitted_and_reported_as_a_spec(kernel, kind, values, jpeg):
    blur = parse_blur(estimate_blur(photograph(SCENE, kernel, jpeg=jpeg)[0]).spec)
    assert blur.kind == kind
    assert dict(blur.values) == pytest.approx(values, rel=0.04)


def test_shake_is_found_and_undone_without_a_shift():
    kernel, seen = shake(21, 11), []
    photo, truth = photograph(SCENE, kernel)
    estimate = estimate_blur(photo, progress=seen.append)
    assert (estimate.verdict, estimate.spec) == ("blurred", None)
    assert likeness(estimate.kernel, kernel) > 0.95
    assert seen[-1].fraction == 1 > seen[0].fraction
    result = restore(photo, estimate) / 255
    assert aligned_decibels(result, truth) > decibels(photo / 255, truth) + 8
    assert np.abs(offset(result, truth)).max() < 1


def test_texture_does_not_pull_the_kernel_towards_no_blur():
    kernel = shake(19, 4)
    photo, truth = photograph(picture("immunohistochemistry", 360, 360), kernel)
    found, known = (aligned_decibels(restore(photo, blur) / 255, truth) for blur in ("auto", kernel))
    assert found > known - 2


def test_a_kernel_that_would_burn_the_picture_out_is_refused(monkeypatch):
    kernel = shake(15, 2)
    photo = photograph(picture("chelsea"), kernel)[0]
    dust = 1.0 * (np.random.default_rng(0).random((81, 81)) < 0.05)
    wild = 0.2 * np.pad(kernel, 33) + 0.8 * dust / dust.sum()
    monkeypatch.setattr(verdict, "estimate_shake", lambda scene, monitor: Shake(wild, scene.view(1, 440)))
    monkeypatch.setattr(verdict, "choose", lambda *_: (Choice("shake", {}, 0.2), None))
    assert np.array_equal(restore(photo), photo)


@pytest.mark.parametrize("name", ["astronaut", "coffee", "chelsea", "rocket"])
def test_a_sharp_picture_is_left_as_it_was(name):
    sharp = picture(name)
    assert np.array_equal(restore(sharp), sharp)


def portrait(subject="astronaut", size=85, behind="motorcycle", radius=6):
    inside = ndimage.gaussian_filter(1.0 * (np.hypot(*(np.indices((400, 512)) - 190)) < size), 2)[..., None]
    background = ndimage.convolve(picture(behind, 400, 512), defocus(radius)[..., None])
    return np.rint(255 * (inside * picture(subject)[:400, :512] + (1 - inside) * background)).astype(np.uint8)


@pytest.mark.parametrize("scene", [("motorcycle", 70, "astronaut", 7), ("astronaut", 75, "coffee", 8)])
def test_a_small_sharp_subject_is_left_too(scene):
    assert estimate_blur(portrait(*scene)).verdict == "sharp"


def test_a_picture_that_is_slightly_soft_all_over_is_sharpened():
    photo, truth = photograph(SCENE, lens(1.0), noise=0.003)
    assert decibels(restore(photo) / 255, truth) > decibels(photo / 255, truth) + 2


def test_a_sharp_subject_on_a_soft_background_is_left_unless_a_region_is_given():
    assert estimate_blur(portrait()).verdict == "sharp"
    assert parse_blur(estimate_blur(portrait(), region=(290, 0, 222, 400)).spec)["radius"] == pytest.approx(6, rel=0.05)


@pytest.mark.parametrize(
    "image", [np.random.default_rng(0).random((90, 90)), np.tile(np.linspace(0, 1, 120), (90, 1)), np.eye(20)]
)
def test_noise_ramps_and_tiny_pictures_are_not_harmed(image):
    assert decibels(restore(image), image) > 40


def test_a_real_photo_with_few_edges_gets_a_doubtful_model_instead_of_a_wild_kernel():
    estimate = estimate_blur(picture("clock"))
    assert (estimate.verdict, parse_blur(estimate.spec).kind) == ("doubtful", "motion")
    assert "gentle" in estimate.message


@pytest.mark.parametrize(("rings", "expected"), [(0.9, "blurred"), (1.03, "doubtful"), (1.1, "sharp")])
def test_a_kernel_that_a_model_outdoes_must_prove_itself_in_the_trial(monkeypatch, rings, expected):
    photo = photograph(SCENE, kernel := shake(15, 2))[0]
    line = Choice("motion", {"length": 9, "angle": 0}, 0.21)
    monkeypatch.setattr(verdict, "estimate_shake", lambda scene, monitor: Shake(kernel, scene.view(1, 440)))
    monkeypatch.setattr(verdict, "choose", lambda *_: (Choice("shake", {}, 0.2), line))
    monkeypatch.setattr(verdict, "ringing", lambda *_: rings)
    estimate = estimate_blur(photo)
    assert (estimate.verdict, estimate.spec) == (expected, None)


def test_an_estimate_can_be_cancelled():
    with pytest.raises(Cancelled):
        estimate_blur(photograph(SCENE, defocus(4))[0], cancel=lambda: True)


def test_marks_give_the_blur_that_was_pointed_at():
    assert str(streak_blur(-6, 6)) == "motion:length=8.5,angle=45"
    kernel, night = shake(15, 2), np.full((60, 60, 3), 0.1)
    night[30, 30] = 8
    photo = Picture(photograph(night, kernel, 0.003)[0])
    assert likeness(point_kernel(photo, (8, 8, 30, 30), False), kernel) > 0.99
    with pytest.raises(ValueError, match="No point of light"):
        point_kernel(photo, (0, 0, 12, 12), False)
