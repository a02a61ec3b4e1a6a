"""What a user of the library tries first."""

import numpy as np
import pytest
from scenes import picture, stored

from quatdeblur.imaging import (
    Picture,
    estimate_blur,
    observe,
    read_observation,
    read_picture,
    restore,
    score,
    to_quaternion,
    write_observation,
    write_picture,
)

PHOTO, BLUR = stored(picture("coffee", 90, 120)), "lens:sigma=1"


def test_a_result_can_be_written_as_it_is(tmp_path):
    write_picture(tmp_path / "a.png", result := restore(PHOTO, BLUR, quality="fast"))
    assert np.array_equal(read_picture(tmp_path / "a.png").pixels, result)


def test_a_grey_array_makes_a_picture(tmp_path):
    write_picture(tmp_path / "a.png", Picture(PHOTO[..., 0]))
    assert np.array_equal(read_picture(tmp_path / "a.png").pixels, PHOTO[..., :1])


def test_two_arrays_are_scored_as_their_matrices_are():
    assert score(PHOTO, Picture(PHOTO // 2)) == score(to_quaternion(PHOTO), to_quaternion(PHOTO // 2))


@pytest.mark.parametrize("region", [(10.0, 5.2, 60.0, 49.9), np.array([10, 5, 60, 50]), [10, 5, 60, 50]])
def test_a_region_is_any_four_numbers(region):
    assert restore(PHOTO, BLUR, quality="fast", region=region).shape == (50, 60, 3)
    assert estimate_blur(PHOTO, region=region, quality="fast", candidates=0).kernel.ndim == 2


@pytest.mark.parametrize("region", [5, "all", (1, 2, 3), (0, 0, np.nan, 9), np.zeros((2, 2))])
def test_any_other_region_is_named(region):
    with pytest.raises(ValueError, match="four numbers"):
        restore(PHOTO, BLUR, region=region)


def test_a_candidate_may_be_the_text_of_a_number():
    assert np.array_equal(*(restore(PHOTO, quality="fast", candidate=each) for each in ("1", 1)))


@pytest.mark.parametrize("candidate", ["first", 1.5])
def test_any_other_candidate_is_named(candidate):
    with pytest.raises(ValueError, match="whole number"):
        restore(PHOTO, candidate=candidate)


def test_a_kernel_array_can_be_observed_stored_and_undone(tmp_path):
    write_observation(tmp_path / "a.npz", observe(PHOTO, np.ones((1, 7)), noise=0.002))
    observation = read_observation(tmp_path / "a.npz")
    assert score(PHOTO, restore(observation, quality="fast")).psnr > score(PHOTO, observation.to_rgb()).psnr + 3
