"""The physics that the prior is trained on: one operator for layers, a blur's alternatives, and the levels."""

import numpy as np
import pytest
from scenes import picture, shake
from scipy import ndimage

from quatdeblur.imaging.blurs.grid.completion import Effort
from quatdeblur.imaging.blurs.grid.operator import tikhonov
from quatdeblur.imaging.blurs.models.field import Cells, Field, path_kernel
from quatdeblur.imaging.blurs.models.layers import Layers
from quatdeblur.imaging.blurs.models.local import Discs, soft_disc
from quatdeblur.imaging.blurs.models.uniform import Uniform
from quatdeblur.imaging.blurs.power import NO_BLUR
from quatdeblur.imaging.restoration.priors import alternatives
from quatdeblur.imaging.restoration.priors.degradation import Degradation
from quatdeblur.imaging.restoration.priors.levels import OTHERS, Level, Problem

FRAME, CELLS, INSIDE = (128, 160), (16, 20), np.s_[..., 24:-24, 24:-24]
SHARP = np.float32([picture("camera", *FRAME)] * 3)
STILL, SHAKEN = Uniform(NO_BLUR), Uniform(shake(11, 2))
BORDER = Effort(0.02, 5, lambda _: None)


def layers(motion, matte, background=STILL):
    field = Field(np.full(CELLS, motion), Cells(FRAME))
    return Layers(field, np.full(CELLS, matte, np.float32), np.ones(CELLS), background)


def blurred(kernel):
    return ndimage.convolve(SHARP, kernel[None], mode="nearest")


def penalty(laplacian):
    return 0.01 * laplacian[None]


def problem(kernel, blur):
    return Problem(blurred(kernel), blur, None, Degradation(0.01, 1, False, 0, 1))


@pytest.mark.parametrize("background", [STILL, SHAKEN], ids=["still", "shaken"])
def test_the_layers_pass_the_dot_test(background):
    x, y = (rng := np.random.default_rng(0)).standard_normal((2, 1, *FRAME), np.float32)
    operator = layers(9 + 4j, rng.random(CELLS), background).on(FRAME)
    assert np.vdot(operator.forward(x), y) == pytest.approx(np.vdot(x, operator.adjoint(y)), rel=1e-3)


def test_without_a_subject_the_filters_are_the_backgrounds():
    operators = layers(9 + 4j, 0, SHAKEN).on(FRAME), SHAKEN.on(FRAME)
    assert np.allclose(*(each.filtered(each.data(SHARP), tikhonov(penalty)) for each in operators), atol=1e-4)


def test_a_subject_that_fills_the_frame_is_blurred_by_its_line():
    assert np.allclose(layers(9 + 4j, 1, SHAKEN).on(FRAME).forward(SHARP), blurred(path_kernel(9 + 4j, 0)), atol=1e-4)


def test_krylov_steps_go_on_gaining_after_the_filters():
    operator = layers(12 + 4j, np.hypot(*(np.indices(CELLS) - 8)) < 6).on(FRAME)
    photo = operator.data(operator.forward(SHARP[:1]))
    solved = (operator.solve(photo, penalty, steps, lambda _: None, near=photo) for steps in (0, 8))
    before, filtered, iterated = (np.std(each - SHARP[0]) for each in (photo.planes, *solved))
    assert iterated < filtered < 0.9 * before


@pytest.mark.parametrize(
    ("true", "told", "place"),
    [
        (soft_disc(2.9), Discs(), alternatives.SHORTER),
        (soft_disc(7.2), Discs(), alternatives.LONGEST),
        (path_kernel(18, 0), Uniform(path_kernel(15, 0)), alternatives.LONGER),
        (path_kernel(7j, 0), layers(10j, 1), alternatives.SHORTER),
        (SHAKEN.kernel, layers(10j, 0, SHAKEN), alternatives.SECOND_OTHER),
    ],
    ids=["narrow disc", "wide disc", "kernel", "subject", "background"],
)
def test_the_alternative_that_is_the_true_blur_corrects_best(true, told, place):
    level = Level(problem(true, told))
    corrections = level.network_inputs(BORDER, 0, True).planes[OTHERS] * level.unit / 3**0.5
    assert np.std((blurred(true)[0] + corrections - SHARP[0])[INSIDE], axis=(1, 2)).argmin() == place


def test_a_level_starts_from_the_change_that_the_coarser_one_made():
    fine = problem(soft_disc(4.0), Discs()).cropped(np.s_[0:101, 0:127])
    coarse = Level(fine.halved())
    coarse.stabilised += 0.1
    level = Level(fine, coarse.handed_on())
    assert np.allclose(level.stabilised[:, :101, :127], fine.planes + 0.1, atol=1e-5)
