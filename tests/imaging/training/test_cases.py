"""The cases that each network learns from, which need no PyTorch."""

import numpy as np
import pytest
from scenes import picture
from scipy import ndimage, signal

from quatdeblur.imaging.blurs.grid.completion import Effort
from quatdeblur.imaging.restoration.priors.levels import CONDITIONING, PLANES, Level
from quatdeblur.imaging.restoration.priors.unrolled import SHRUNK
from quatdeblur.imaging.training.cases import defocus, motion, prior, scorer_photos
from quatdeblur.imaging.training.cases.alignment import aligned
from quatdeblur.imaging.training.cases.kernels import kernel_case
from quatdeblur.imaging.training.cases.tracer import traced_photo
from quatdeblur.imaging.training.simulator import layered
from quatdeblur.imaging.training.simulator.optics import UnevenAperture

BORDER = Effort(0.02, 6, lambda _: None)


@pytest.mark.parametrize("draw", prior.CHANCES)
def test_every_kind_of_the_priors_cases_gives_finite_inputs_of_the_networks_shape(pictures, draw):
    for case in (draw(np.random.default_rng(seed), pictures) for seed in range(3)):
        inputs = Level(case.problem).network_inputs(BORDER, 0, True)
        assert (inputs.planes.shape, inputs.conditioning.shape) == ((PLANES, *case.truth.shape[1:]), (CONDITIONING,))
        assert all(np.isfinite(each).all() for each in (*inputs, case.truth))


def test_the_given_kernel_leads_from_the_photo_towards_the_truth(pictures):
    ratios = []
    for case in (kernel_case(np.random.default_rng(seed), pictures) for seed in range(40)):
        if case.kind == "textbook":
            level = Level(case.problem, grid=case.problem.frame)
            level.advance(level.network_inputs(BORDER, 0, False).planes[SHRUNK], level.memory)
            ratios.append(np.mean((level.stabilised - case.truth) ** 2) / np.mean((level.photo - case.truth) ** 2))
    assert np.median(ratios) < 0.7


def test_a_photo_that_is_all_in_focus_is_its_own_truth(pictures, monkeypatch):
    monkeypatch.setattr(defocus, "RADII", {(0, 0): 1})
    monkeypatch.setattr(defocus, "CAPTIONED_SHARE", 0)
    case = defocus.defocus_case(np.random.default_rng(1), pictures)
    assert np.allclose(case.truth, case.problem.planes, atol=1e-3)


def test_a_still_background_is_its_own_truth(pictures):
    photo = layered.layered_photo(np.random.default_rng(0), pictures, {("still", "motion"): 1}, 288)
    changes = np.abs(motion.unmoved(photo) - photo.values).max(axis=0)
    assert changes[photo.trail == 0].max() < 1e-5 < 0.1 < changes.max()


@pytest.mark.parametrize("seed", range(6))
def test_an_uneven_disc_keeps_the_light_and_its_place(seed):
    transfer = UnevenAperture(np.random.default_rng(seed)).transfer(10, (64, 64))
    disc = np.fft.fftshift(np.fft.irfft2(transfer))
    assert (disc.sum(), *ndimage.center_of_mass(disc)) == pytest.approx((1, 32, 32), abs=0.1)


@pytest.mark.parametrize("causes", [("shake", "same"), ("roll", "same"), ("still", "motion")])
def test_in_the_scorers_photos_the_exact_blur_turns_the_truth_into_the_photo(pictures, monkeypatch, causes):
    monkeypatch.setattr(layered, "drawn_response", lambda _: None)
    monkeypatch.setattr(layered, "MOST_NOISE", 0.002)
    ratios = []
    for photo in (scorer_photos._photo(np.random.default_rng(seed), pictures, causes) for seed in range(3)):
        blurred = photo.exact[0].blur.operator(photo.truth.shape).apply(photo.truth[None].astype(float))[0]
        after, before = (
            np.mean((each - photo.values.mean(axis=0))[40:-40, 40:-40] ** 2) for each in (blurred, photo.truth)
        )
        ratios.append(after / before)
    assert np.median(ratios) < (0.5 if "motion" in causes else 0.15)


def test_a_shift_is_no_error():
    truth = ndimage.gaussian_filter(picture("camera", 192, 192), 1, mode="wrap")
    moved = ndimage.shift(truth, (2.5, -3.25), mode="grid-wrap")
    assert np.mean((aligned(moved, truth) - truth) ** 2) < 0.02 * np.mean((moved - truth) ** 2)


def test_a_traced_photo_is_its_sharp_scene_under_its_kernel(pictures):
    closer = []
    for seed in range(12):
        photo, sharp, kernel = traced_photo(np.random.default_rng(seed), pictures)
        seen, true = (each.cut(each.whole, 1).luma for each in (photo, sharp))
        blurred = signal.fftconvolve(true, kernel, "same")
        closer.append(np.abs(seen - blurred)[50:-50, 50:-50].mean() < np.abs(seen - true)[50:-50, 50:-50].mean())
    assert sum(closer) >= 11
