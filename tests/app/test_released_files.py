"""`tests/released` holds files that commit e87cda6 wrote; `candidate.json` and `roll.npz` are from d77a8a2."""

import numpy as np
import pytest
from oracles import ROOT

from quatdeblur.app.settings import Settings, read_settings
from quatdeblur.imaging import read_observation

RELEASED = ROOT / "tests" / "released"


def test_settings_open_whole():
    expected = Settings("auto", "best", 1.5, True, (1, 2, 30, 40))
    assert read_settings(RELEASED / "region.json") == expected


def test_settings_with_a_kernel_open_whole():
    expected = Settings("kernel", linear=False, kernel=((0.25, 0.5), (0.125, 0.125)))
    assert read_settings(RELEASED / "kernel.json") == expected


def test_settings_with_the_later_fields_open_whole():
    expected = Settings("auto", "fast", 0.5, prior="classic", share_estimate=True, candidate=2)
    assert read_settings(RELEASED / "candidate.json") == expected


def test_an_observation_opens_whole():
    observation, stored = read_observation(RELEASED / "defocus.npz"), np.load(RELEASED / "defocus.npz")
    assert (str(observation.blur), observation.noise) == ("defocus:radius=2", 0.01)
    assert np.array_equal(observation.kernel, stored["kernel"])
    assert np.array_equal(observation.to_rgb(), stored["parts"][1:].transpose(1, 2, 0))


@pytest.mark.parametrize("name", ["multichannel.npz", "roll.npz"])
def test_an_observation_is_restored_under_its_own_blur(cli, name):
    assert cli("restore", RELEASED / name, "-o", "out.png")[0] == 0
