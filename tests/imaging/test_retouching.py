import numpy as np
import pytest

from quatdeblur.imaging.picture.retouching import Coverage, Touch, retouched

RNG = np.random.default_rng(0)
PHOTO, RESULT = RNG.integers(0, 2**16, (2, 300, 280, 3), np.uint16)
LINE = Touch(((20.0, 250.0), (270.0, 262.0)), 40)
BOX = np.s_[200:300, 0:280]


def shares(*touches):
    return Coverage(BOX).shares(touches)


def test_a_stroke_gives_the_photo_in_its_middle_and_leaves_the_result_beyond_its_rim():
    rows, columns = np.indices(PHOTO.shape[:2]) + 0.5
    distances = abs((rows - 250) * 250 - (columns - 20) * 12) / np.hypot(250, 12)
    painted, is_beside = retouched(PHOTO, RESULT, [LINE]), (columns > 21) & (columns < 269)
    assert np.array_equal(painted[is_beside & (distances < 7.9)], PHOTO[is_beside & (distances < 7.9)])
    assert np.array_equal(painted[distances > 20], RESULT[distances > 20])


def test_its_edge_is_soft():
    across = shares(LINE)[55:80, 145]
    assert (across[0], across[-1]) == (0, 1) and 0 <= np.diff(across).min() < np.diff(across).max() < 0.15


def test_a_stroke_that_crosses_itself_keeps_its_opacity():
    assert shares(Touch((*LINE.points, *LINE.points), 40, 0.3)).min() == pytest.approx(0.7)


def test_the_result_is_painted_in_again():
    painted = retouched(PHOTO, RESULT, [LINE, Touch(LINE.points, 120, paints_result=True)])
    assert np.array_equal(painted, RESULT)


def test_strokes_that_grow_and_are_undone_give_the_shares_of_drawing_them_at_once():
    coverage, touches = Coverage(BOX), []
    for _ in range(12):
        points, brush = RNG.uniform(150, 330, (4, 2)).tolist(), (RNG.uniform(1, 60), RNG.random(), RNG.random() < 0.4)
        touches = touches[: len(touches) - RNG.integers(2)]
        for count in range(1, 5):
            now = [*touches, Touch(tuple(map(tuple, points[:count])), *brush)]
            assert np.array_equal(coverage.shares(now), shares(*now))
        touches = now


@pytest.mark.parametrize("wrong", [((), 5), (((1, 2, 3),), 5), (((1, np.nan),), 5), (((1, 2),), 0), (((1, 2),), 5, 2)])
def test_a_wrong_stroke_is_refused(wrong):
    with pytest.raises(ValueError, match="A stroke needs"):
        Touch(*wrong)
