"""A turning camera."""

import numpy as np
import pytest
from oracles import decibels
from PIL import Image
from scenes import aligned_decibels, panned, photograph, picture, shake, stored, turned
from scipy import ndimage

from quatdeblur.imaging import Estimate, estimate_blur, observe, read_observation, restore, write_observation
from quatdeblur.imaging.blurs.fourier import laplacian_spectrum
from quatdeblur.imaging.blurs.grid.varying import NormalEquations
from quatdeblur.imaging.blurs.kernels import defocus
from quatdeblur.imaging.blurs.models.turning import Turning
from quatdeblur.imaging.blurs.specs import parse_blur
from quatdeblur.imaging.blurs.support import as_points, spread
from quatdeblur.imaging.estimation.proposers import pan, paths, roll, warp
from quatdeblur.imaging.estimation.proposers.proposal import Proposal, correlation
from quatdeblur.imaging.estimation.proposers.spectra import SMOOTHNESS, Band, Spectra, cosines
from quatdeblur.imaging.estimation.views import Scene
from quatdeblur.imaging.experiments.comparison import Comparison
from quatdeblur.imaging.experiments.experiment import Experiment
from quatdeblur.imaging.experiments.running import run_solver
from quatdeblur.imaging.picture.source import Source
from quatdeblur.imaging.restoration import tiles
from quatdeblur.imaging.runtime.progress import Monitor

TIMES = np.linspace(-1, 1, 33)
SHIFTS, DEGREES = np.column_stack([6 * TIMES**2 - 2.125, 4 * TIMES]), 1.5 * TIMES
SWEEP = np.outer(TIMES, [3, 6])
INNER = np.s_[16:-16, 16:-16]


def turning(frame):
    return Turning.of(SHIFTS, np.radians(DEGREES), frame)


def shaken(height, width):
    scene = picture("motorcycle", height, width)
    return stored(turned(scene, SHIFTS, DEGREES)[INNER]), scene[INNER]


def as_estimate(blur):
    return Estimate(blur.kernel, None, "blurred", "", 0.003, turning=blur)


def scene_of(photo):
    return Scene.of(source := Source(photo), source.whole)


@pytest.mark.parametrize("frame", [(37, 41), (120, 163), (201, 64)])
def test_the_adjoint_passes_the_dot_test(frame):
    operator = turning(frame).operator(frame)
    x, y = np.random.default_rng(0).normal(size=(2, 4, *frame))
    assert np.vdot(operator.apply(x), y) == pytest.approx(np.vdot(x, operator.H.apply(y)), rel=1e-10)


def test_the_operator_blurs_as_a_turning_camera_does():
    scene = picture("motorcycle", 240, 320)
    blurred = turning((240, 320)).operator((240, 320)).apply(scene.transpose(2, 0, 1)).transpose(1, 2, 0)
    assert decibels(blurred[INNER], turned(scene, SHIFTS, DEGREES)[INNER]) > 40


def test_without_a_roll_it_is_a_convolution():
    blur, plane = Turning.of(SHIFTS, 0 * TIMES, (50, 60)), np.random.default_rng(0).random((50, 60))
    expected = ndimage.convolve(plane, blur.kernel, mode="constant")
    assert np.allclose(blur.operator(blur.frame).apply(plane[None])[0], expected)


@pytest.mark.parametrize(
    ("change", "place", "view"),
    [
        ((False, -1, -1), (89, 129), np.flip),
        ((True, 1, 1), (20, 10), np.transpose),
        ((False, 1, -1), (10, 129), np.fliplr),
    ],
)
def test_a_view_of_the_photo_has_that_view_of_each_kernel(change, place, view):
    blur = turning((100, 150))
    assert np.allclose(blur.mirrored(change).kernel_at(*place), view(blur.kernel_at(10, 20)))


def test_the_windows_filters_make_the_solve_converge_in_few_steps():
    blur, residuals = turning((150, 200)).windowed((180, 240), 0.9), []
    sharp = np.pad(picture(height=150, width=200), ((0, 30), (0, 40), (0, 0)), "symmetric").transpose(2, 0, 1)
    photo = blur.forward(sharp.astype(np.float32))
    solved = NormalEquations(blur, lambda laplacian: np.stack([0.002 * laplacian] * 3)).solve(
        photo, 30, residuals.append
    )
    pull = np.fft.irfft2(0.002 * laplacian_spectrum(blur.grid) * np.fft.rfft2(solved))
    assert len(residuals) < 16
    assert np.linalg.norm(blur.adjoint(photo - blur.forward(solved)) - pull) < 2e-4 * np.linalg.norm(photo)


@pytest.mark.parametrize("prior", ["learned", "classic"])
def test_a_known_roll_is_undone_better_than_by_its_middle_kernel(prior):
    photo, truth = shaken(240, 340)
    blur = turning(photo.shape[:2])
    varying, single = (
        decibels(restore(photo, each, prior=prior, quality="fast")[INNER] / 255, truth[INNER])
        for each in (blur, blur.kernel)
    )
    assert varying > max(single + 2, decibels(photo[INNER] / 255, truth[INNER]) + 4)


def test_detail_that_the_middle_kernel_would_stop_is_not_taken_for_noise():
    shifts = np.column_stack([0 * TIMES, 6 * TIMES])
    photo, summaries = stored(turned(picture("motorcycle", 420, 560), shifts, DEGREES)[INNER], 0.01), []
    blur = Turning.of(shifts, np.radians(DEGREES), photo.shape[:2])
    restore(photo, blur, region=(0, 0, 8, 8), quality="fast", summary=summaries.append)
    assert summaries[0].noise == pytest.approx(0.01, rel=0.25)


def test_a_slight_roll_far_from_its_middle_is_followed_closely():
    blur = Turning.steady((4000, 6000), 0.5, 20, 30)
    blur, scene = blur.cropped(np.s_[900:1300, 1800:2300]), picture("motorcycle", 400, 500)
    exact = blur.on((400, 500), drift=0.1).forward(np.float32(scene).transpose(2, 0, 1))
    photo, truth = stored(exact.transpose(1, 2, 0), 0.01), scene[INNER]
    result = restore(photo, blur, quality="fast")
    assert decibels(result[INNER] / 255, truth) > decibels(photo[INNER] / 255, truth) + 5


def test_each_tile_takes_its_own_part_of_the_roll(monkeypatch):
    photo = shaken(150, 420)[0]
    whole = restore(photo, blur := as_estimate(turning(photo.shape[:2])), quality="fast")
    monkeypatch.setattr(tiles, "LARGEST_CORE", 150)
    assert decibels(restore(photo, blur, quality="fast") / 255, whole / 255) > 33


def test_the_fit_of_a_path_has_the_right_gradient():
    spectra, rng = Spectra(scene_of(shaken(300, 330)[0]), 1), np.random.default_rng(0)
    band, (at, step) = Band(spectra, 0.15), rng.normal(size=(2, len(spectra.logs) + 10))
    fixed = cosines(3, 32), SMOOTHNESS, spectra.places, True
    ahead, behind = (band._cost(at + sign * 1e-3 * step, *fixed)[0] for sign in (1, -1))
    assert band._cost(at, *fixed)[1] @ step == pytest.approx((ahead - behind) / 2e-3, rel=0.02)


def test_a_roll_is_found_and_beats_a_single_kernel():
    (photo, truth), found = shaken(400, 560), []
    result = restore(photo, quality="fast", found=found.append)
    assert found[0].turning.degrees == pytest.approx(3, rel=0.25)
    assert aligned_decibels(result / 255, truth) > aligned_decibels(photo / 255, truth) + 3


@pytest.mark.parametrize("propose", [roll.roll, pan.pan, warp.warp])
def test_an_even_shake_is_not_taken_to_vary(propose):
    photo = photograph(picture("motorcycle", 400, 560), kernel := shake(21, 3))[0]
    assert propose(scene_of(photo), Proposal(kernel), Monitor("")) == []


def test_the_operator_blurs_as_a_wide_lens_does():
    scene, blur = picture("motorcycle", 240, 320), Turning.of(SWEEP, 0 * TIMES, (240, 320), 250)
    blurred = blur.operator(blur.frame).apply(scene.transpose(2, 0, 1)).transpose(1, 2, 0)
    assert decibels(blurred[INNER], panned(scene, SWEEP, 250)[INNER]) > 40


def test_a_reduced_photo_has_the_same_field_of_view():
    blur = Turning.of(SWEEP, 0 * TIMES, (400, 600), 400)
    assert spread(blur.scaled(0.5).kernel_at(0, 0)) == pytest.approx(2 * spread(blur.kernel_at(0, 0)), rel=0.02)


def test_a_pan_is_found_with_its_lens_though_the_best_kernel_is_wrong():
    photo = stored(panned(picture("motorcycle", 400, 560), SWEEP, 400)[INNER])
    found = pan.pan(scene_of(photo), Proposal(defocus(2)), Monitor(""))[0].blur
    assert found.focal == pytest.approx(400, rel=0.15)
    assert np.ptp(found.shifts, axis=0) == pytest.approx(np.ptp(SWEEP, axis=0), abs=1)


def test_a_shake_behind_a_wide_lens_is_warped_to_fit_the_corner():
    photo = stored(panned(picture("motorcycle", 400, 560), 1.5 * SHIFTS, 350)[INNER])
    true = Turning.of(1.5 * SHIFTS, 0 * TIMES, photo.shape[:2], 350)
    (found,) = warp.warp(scene_of(photo), Proposal(true.kernel), Monitor(""))
    assert (
        correlation(found.blur.kernel_at(0, 0), true.kernel_at(0, 0))
        > 0.9
        > correlation(true.kernel, true.kernel_at(0, 0))
    )


def test_the_points_of_a_kernel_give_it_back():
    points = as_points(kernel := shake(21, 3), 512)
    assert correlation(Turning.of(points, np.zeros(512), (50, 50)).kernel, kernel) > 0.98


def test_the_points_of_a_kernel_are_not_refitted_as_a_path():
    photo = shaken(300, 330)[0]
    points = Turning.of(as_points(shake(21, 3), 512), np.zeros(512), photo.shape[:2], 400)
    assert paths.PathProposal(points).refitted(scene_of(photo)) is None


@pytest.mark.parametrize(
    ("degrees", "focal", "words"),
    [(2, np.inf, "a turn of 2.0°"), (0, 300, "a wide lens"), (2, 300, "a turn of 2.0° and a wide lens")],
)
def test_the_cause_is_named(degrees, focal, words):
    assert Turning.of(SWEEP, np.radians(degrees * TIMES / 2), (50, 60), focal).variation == words


def test_an_observation_of_a_roll_is_stored_and_restored(tmp_path):
    scene = picture(height=130, width=150)
    write_observation(tmp_path / "roll.npz", observe(scene, "roll:degrees=8", noise=0.003))
    observation = read_observation(tmp_path / "roll.npz")
    assert decibels(restore(observation, quality="fast"), scene) > decibels(observation.to_rgb(), scene) + 2


def test_a_filter_is_the_whole_answer_only_where_the_blur_is_even():
    def steps(spec):
        experiment = Experiment(parse_blur(spec), tol=1e-4, precondition=True, regularisation=0.02)
        result = run_solver(Comparison(picture(height=96, width=96), experiment), "gl-qgmres").result
        assert result.converged
        return result.iterations

    assert steps("gaussian:r=9,sigma=3") == 1
    assert 3 < steps("roll:degrees=15") < 100


def test_refitting_on_finer_pixels_does_not_shrink_a_wide_turn(monkeypatch):
    seen = turned(picture("motorcycle", 330, 430), SHIFTS, DEGREES)[INNER]
    photo = Image.fromarray(photograph(seen, defocus(1.5), 0.02, jpeg=80)[0])
    large = np.asarray(photo.resize((4 * photo.width, 4 * photo.height), Image.Resampling.BICUBIC))
    monkeypatch.setattr(paths, "WORKING_PIXELS", 0.9 * photo.width * photo.height)
    true = Turning.of(4 * SHIFTS, np.radians(DEGREES), large.shape[:2])
    assert paths.PathProposal(true).refitted(scene_of(large)).blur.rolls.std() == pytest.approx(
        true.rolls.std(), rel=0.07
    )


def test_a_camera_that_turns_about_a_face_is_shake():
    photo = observe(picture("astronaut"), "roll:degrees=3,length=6", noise=0.003).to_rgb().clip(0, 1)
    assert estimate_blur(photo, quality="fast", candidates=0).cause == "shake"
