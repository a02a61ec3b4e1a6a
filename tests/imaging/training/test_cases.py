"""The cases that each network learns from, which need no PyTorch."""

import numpy as np
from scenes import picture
from scipy import ndimage, signal

from quatdeblur.imaging.blurs.grid.completion import Effort
from quatdeblur.imaging.restoration.priors import outlines
from quatdeblur.imaging.restoration.priors.unrolled import CONDITIONING, PLANES, SHRUNK
from quatdeblur.imaging.training.tasks.focus_cases import focus_case
from quatdeblur.imaging.training.tasks.outline_cases import outline_cases
from quatdeblur.imaging.training.tasks.prior_cases import SIDE, case
from quatdeblur.imaging.training.tasks.ranker_cases import KERNELS, ranker_case, squared_errors
from quatdeblur.imaging.training.tasks.tracer_cases import traced_photo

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


def test_in_the_rankers_cases_the_true_kernel_leaves_less_error_than_the_photo_and_the_others(pictures):
    drawn = [ranker_case(np.random.default_rng(seed), pictures) for seed in range(2)]
    before, true, *others = np.log([each.answers[1:].sum(axis=(1, 2)) for each in drawn]).mean(axis=0)
    assert len(others) == KERNELS - 1
    assert true < min(before, np.mean(others))


def test_a_shift_is_no_error():
    truth = ndimage.gaussian_filter(picture("camera", 192, 192), 1, mode="wrap")
    moved = ndimage.shift(truth, (2.5, -3.25), mode="grid-wrap")
    assert np.median(squared_errors(moved, truth)) < 0.02 * np.mean((moved - truth) ** 2)


def test_a_traced_photo_is_its_sharp_scene_under_its_kernel(pictures):
    closer = []
    for seed in range(12):
        photo, sharp, kernel = traced_photo(np.random.default_rng(seed), pictures)
        seen, true = (each.cut(each.whole, 1).luma for each in (photo, sharp))
        blurred = signal.fftconvolve(true, kernel, "same")
        closer.append(np.abs(seen - blurred)[50:-50, 50:-50].mean() < np.abs(seen - true)[50:-50, 50:-50].mean())
    assert sum(closer) >= 11
