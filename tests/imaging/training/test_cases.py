"""The cases that each network learns from, which need no PyTorch."""

import numpy as np
import pytest
from scenes import picture
from scipy import ndimage, signal

from quatdeblur.imaging.blurs.grid.completion import Effort
from quatdeblur.imaging.restoration.priors import outlines
from quatdeblur.imaging.restoration.priors.unrolled import CONDITIONING, PLANES, SHRUNK
from quatdeblur.imaging.training.cases import scorer_photos
from quatdeblur.imaging.training.cases.focus import focus_case
from quatdeblur.imaging.training.cases.outlines import outline_cases
from quatdeblur.imaging.training.cases.prior import SIDE, case
from quatdeblur.imaging.training.cases.scorer import aligned
from quatdeblur.imaging.training.cases.tracer import traced_photo
from quatdeblur.imaging.training.simulator import layered

BORDER = Effort(0.02, 6, lambda _: None)


def test_every_kind_of_case_gives_finite_inputs_of_the_networks_shape(pictures):
    drawn = [case(np.random.default_rng(seed), pictures, "camera") for seed in range(80)]
    assert {each.kind for each in drawn} >= {"plain", "photo", "night", "text"}
    for each in drawn:
        planes, conditioning = each.solver.inputs(BORDER)
        assert (planes.shape, conditioning.shape) == ((PLANES, SIDE, SIDE), (CONDITIONING,))
        assert np.isfinite(planes).all() and np.isfinite(conditioning).all() and np.isfinite(each.truth).all()


def test_the_given_kernel_leads_from_the_photo_towards_the_truth(pictures):
    gains = []
    for each in (case(np.random.default_rng(seed), pictures, "plain") for seed in range(30)):
        before = np.mean((each.solver.stabilised - each.truth) ** 2)
        each.solver.advance(each.solver.inputs(BORDER)[0][SHRUNK], each.solver.memory)
        gains.append(10 * np.log10(before / np.mean((each.solver.stabilised - each.truth) ** 2)))
    assert np.median(gains) > 1.5


def test_a_sample_of_defocus_has_finite_planes_and_an_answer_for_each_pixel(pictures):
    for seed in range(20):
        planes, answers = focus_case(np.random.default_rng(seed), pictures)
        assert planes.shape[1:] == answers.shape[1:]
        assert np.isfinite(planes).all() and np.isfinite(answers).all()


def test_an_outline_case_gives_finite_inputs_of_the_networks_shape(pictures):
    for drawn in (each for seed in range(3) for each in outline_cases(np.random.default_rng(seed), pictures)):
        planes = drawn.solver.inputs(lambda _: None)
        assert planes.shape == (outlines.PLANES, *drawn.truth.shape[1:])
        assert np.isfinite(planes).all() and np.isfinite(drawn.truth).all()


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
