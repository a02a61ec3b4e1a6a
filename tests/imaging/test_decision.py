"""The decision by one scorer and one rule: what it leaves alone, how it ranks sharpness, and what its subject is."""

import types
from dataclasses import replace

import numpy as np
import pytest
from oracles import decibels
from PIL import Image, ImageDraw, ImageFont
from scenes import camera_jpeg, photograph, picture, shake, stored
from scipy import ndimage

from quatdeblur.imaging import check_photo, estimate_blur, read_estimate, restore, write_estimate
from quatdeblur.imaging.blurs.kernels import defocus, lens
from quatdeblur.imaging.blurs.models.field import Cells
from quatdeblur.imaging.blurs.models.layers import DefocusedLayer
from quatdeblur.imaging.blurs.models.uniform import Uniform
from quatdeblur.imaging.estimation.decision.scorer import Score
from quatdeblur.imaging.estimation.decision.subject import subject_of
from quatdeblur.imaging.estimation.decision.trials import Crop
from quatdeblur.imaging.estimation.paper import is_a_page
from quatdeblur.imaging.estimation.proposers.mapped import DefocusProposal
from quatdeblur.imaging.estimation.proposers.proposal import Proposal

KERNEL, SCENE = shake(17, 3), picture("coffee", 280, 340)
PHOTO = photograph(picture("coffee", 176, 208), KERNEL, 0.003)[0]
WRONG = Proposal(shake(25, 4))
STAMP = np.s_[200:232, 150:300]


@pytest.fixture(scope="module")
def stamped():
    """A shaken photo with a crisp date on it, and its estimate."""
    image = Image.fromarray(photograph(SCENE, KERNEL, 0.003)[0])
    ImageDraw.Draw(image).text((152, 200), "07 11 1998", (255, 140, 30), ImageFont.load_default(28))
    return (photo := np.asarray(image)), estimate_blur(photo, set_aside=False, candidates=0)


def test_a_crisp_date_on_a_shaken_photo_is_spared(stamped):
    photo, found = stamped
    results = (restore(photo, each, set_aside=False, quality="fast") for each in (found, replace(found, shares=None)))
    spared, unspared = (decibels(each[STAMP] / 255, photo[STAMP] / 255) for each in results)
    assert spared > unspared + 3


def test_the_shares_of_one_photo_are_not_applied_to_another(stamped):
    found, other = stamped[1], photograph(SCENE, KERNEL, 0.003)[0]
    assert np.array_equal(*(restore(other, each, quality="fast") for each in (found, replace(found, shares=None))))


def test_the_shares_and_the_score_are_stored_with_an_estimate(stamped, tmp_path):
    photo, found = stamped
    write_estimate(tmp_path / "found.npz", found)
    again = read_estimate(tmp_path / "found.npz")
    assert again.score == found.score > 1
    assert np.array_equal(again.shares_in(photo).values, found.shares.values)


@pytest.mark.parametrize(("gain", "shortfall", "is_useful"), [(2, 3, True), (2, 4, False), (0.2, 0, False)])
def test_a_candidate_must_gain_and_must_not_have_missed_the_blur(gain, shortfall, is_useful):
    assert Score(WRONG, gain, shortfall).is_useful == is_useful


def test_one_kernel_must_explain_most_of_the_blur_to_be_used_on_a_figure():
    assert [Score(WRONG, 3, shortfall, is_of_a_figure=True).is_useful for shortfall in (1, 2.5)] == [True, False]


def test_sharpness_falls_as_the_blur_grows():
    photos = [stored(SCENE), *(photograph(SCENE, lens(sigma), 0.003)[0] for sigma in (0.8, 1.5, 3, 6))]
    assert np.all(np.diff([check_photo(each).sharpness for each in photos]) < -3)


def test_grain_is_not_detail():
    grain = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=SCENE.shape[:2]), 0.7)[..., None]
    blurred = ndimage.gaussian_filter(SCENE, (2, 2, 0)) + 0.04 * grain / grain.std()
    assert check_photo(stored(blurred.clip(0, 1))).verdict != "sharp"


def test_a_shortfall_counts_against_a_kernel_but_not_against_the_network():
    mapped = DefocusProposal(DefocusedLayer(4, np.ones((2, 2)), Cells((16, 16))))
    assert Score(mapped, 3, 3).merit > Score(WRONG, 3.2, 2).merit


def test_a_crisp_pie_chart_is_sharp():
    pie = Image.new("RGB", (1200, 900), "white")
    for start, end, colour in ((0, 100, "teal"), (100, 250, "orange"), (250, 360, "purple")):
        ImageDraw.Draw(pie).pieslice((250, 100, 950, 800), start, end, colour)
    assert estimate_blur(np.asarray(pie.reduce(3)), candidates=0).verdict == "sharp"


@pytest.mark.parametrize("dimmest", [1, 0.55])
def test_print_on_paper_is_a_page_even_in_light_that_falls_off(dimmest):
    sheet = Image.new("L", (400, 300), 230)
    ImageDraw.Draw(sheet).text((20, 20), "quick brown foxes jump over dogs\n" * 9, 20, ImageFont.load_default(22))
    assert is_a_page(np.asarray(sheet) / 255 * np.linspace(dimmest, 1, 400))


def test_a_scene_is_no_page():
    assert not is_a_page(SCENE.mean(axis=2))


def test_print_that_is_out_of_focus_is_given_its_disc():
    sheet = Image.new("RGB", (520, 400), (230, 230, 230))
    words = np.random.default_rng(0).choice(list("abcdefghiklmnoprstuw    "), (16, 50))
    ImageDraw.Draw(sheet).text((5, 5), "\n".join(map("".join, words)), 20, ImageFont.load_default(21))
    found = estimate_blur(camera_jpeg(np.asarray(sheet) / 255, defocus(7))[0], candidates=0)
    assert (found.cause, found.kernel.shape) == ("focus", defocus(7).shape)


def test_the_true_kernel_explains_a_crops_spectrum_best():
    crop = Crop(PHOTO.mean(axis=2) / 255, np.s_[0:160, 0:192], 1)
    true, *others = (crop.trial(Uniform(each)).likelihoods.mean() for each in (KERNEL, KERNEL.T, WRONG.kernel))
    assert true > max(*others, 0)


def test_a_trial_on_a_reduced_crop_is_that_of_the_reduced_blur():
    luma, wide = PHOTO.mean(axis=2) / 255, np.kron(KERNEL, np.full((3, 3), 1 / 9))
    own, reduced = Crop(luma, np.s_[0:160, 0:192], 1), Crop(luma, np.s_[30:510, 0:576], 3)
    changes = own.trial(Uniform(KERNEL)).changes[0], reduced.trial(Uniform(wide)).changes[0]
    assert np.corrcoef(*map(np.ravel, changes))[0, 1] > 0.9


MIDDLE, FAR = np.s_[12:28, 20:30], np.s_[:8]


def subject_among(figure, *defocused):
    chances = np.zeros((2, 40, 50))
    chances[0][figure] = 1
    for part in defocused:
        chances[1][part] = 1
    seen = types.SimpleNamespace(figure=chances[0], defocused=chances[1], sharp=1 - chances[1], moved=0 * chances[1])
    return subject_of(types.SimpleNamespace(map=seen, evidence=np.ones((40, 50))), None)


def test_a_figure_that_is_out_of_focus_before_a_sharp_background_is_the_subject():
    assert np.array_equal(np.argwhere(subject_among(MIDDLE, MIDDLE).cells)[[0, -1]], [[12, 20], [27, 29]])


def test_a_soft_thing_that_goes_on_past_the_frame_is_no_subject():
    assert subject_among(np.s_[:, :15], np.s_[:, :15]).is_whole


def test_a_soft_figure_is_no_subject_if_the_distance_is_soft_too():
    assert subject_among(MIDDLE, MIDDLE, FAR).is_whole


def test_without_a_figure_the_sharpness_is_that_of_the_sharpest_part():
    sizes = np.full((40, 50), 6.0)
    sizes[MIDDLE] = 0.5
    assert np.average(sizes, weights=subject_among(np.s_[:0]).sharpest(sizes)) == pytest.approx(0.5, abs=0.01)


def test_a_thin_sharp_strip_is_no_subject():
    assert subject_among(np.s_[18:21, 10:40]).is_whole
