"""The decision by one scorer and one rule. An oracle that knows the truth stands in for the scorer's network."""

import types

import numpy as np
import pytest
from scenes import photograph, picture, shake

from quatdeblur.imaging.blurs.models.uniform import Uniform
from quatdeblur.imaging.estimation.decision import rule, scorer
from quatdeblur.imaging.estimation.decision.search import Row
from quatdeblur.imaging.estimation.decision.subject import subject_of
from quatdeblur.imaging.estimation.decision.trials import Crop
from quatdeblur.imaging.estimation.mapping.map_features import cell_means
from quatdeblur.imaging.estimation.proposers.proposal import Proposal
from quatdeblur.imaging.picture.source import Source
from quatdeblur.imaging.runtime.progress import Monitor

KERNEL = shake(17, 3)
PHOTO, TRUTH = photograph(picture("coffee", 176, 208), KERNEL, 0.003)
TRUE, WRONG = Proposal(KERNEL), Proposal(shake(25, 4))


def proposing(*candidates):
    return lambda search, monitor: list(candidates)


def never(search, monitor):
    raise AssertionError("This row should not have been taken.")


@pytest.fixture
def decide(monkeypatch):
    def errors_of(part, candidate):
        change = 2 * candidate.trial(part.crop).changes[0] / part.crop._gain
        return cell_means((PHOTO.mean(axis=2) / 255 + change - TRUTH.mean(axis=2)) ** 2) + 1e-5

    def run(*rows, size=3.0, quality="balanced"):
        def prediction(part, candidate, threads=1):
            errors = np.array([errors_of(part, each) for each in (rule.LEFT_ALONE, candidate, TRUE)])
            return scorer.Prediction(errors, np.full(errors.shape[1:], size), 1.0 * (errors[1] < errors[0]))

        monkeypatch.setattr(scorer.ScoredPart, "prediction", prediction)
        monkeypatch.setattr(rule, "PROPOSERS", [Row(shortfall, (propose,)) for shortfall, propose in rows])
        return rule.decide(rule.Question(Source(PHOTO), None, True, None, quality), Monitor("estimating"), map)

    return run


def test_a_sharp_subject_needs_no_search(decide):
    assert decide((0, never), size=0.5).verdict == "sharp"


def test_the_candidate_that_gains_most_wins_and_ends_the_search(decide):
    decision = decide((0, proposing(WRONG)), (1, proposing(TRUE)), (0.5, never))
    assert (decision.verdict, [score.candidate for score in decision.scores]) == ("blurred", [TRUE, WRONG])
    assert decision.shares.values.mean() > 0.8


def test_the_best_quality_takes_every_row(decide):
    assert len(decide((0, proposing(TRUE)), (2, proposing(WRONG)), quality="best").scores) == 2


def test_a_blur_that_no_candidate_would_undo_is_doubtful(decide):
    assert decide((0, proposing(WRONG)))[::2] == ("doubtful", None)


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
    seen = types.SimpleNamespace(figure=chances[0], defocused=chances[1])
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
