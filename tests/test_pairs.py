"""The script that scores a folder of blurred and sharp pairs."""

import numpy as np
import pytest
from benchmarks import pairs
from PIL import Image
from scenes import picture, stored
from scipy import ndimage

SHARP = picture("coffee", 128, 160)


def test_neither_a_shift_nor_an_exposure_is_an_error():
    assert pairs.decibels(0.8 * np.roll(SHARP, (3, -2), (0, 1)), SHARP) > 80


def test_a_folder_gets_each_gain_and_their_mean(tmp_path, capsys):
    blurred = stored(ndimage.gaussian_filter(SHARP, (1.5, 1.5, 0)))
    for role, pixels in {"photo": blurred, "truth": stored(SHARP, 0), "peer": blurred}.items():
        Image.fromarray(pixels).save(tmp_path / f"cup.{role}.png")
    pairs.main([str(tmp_path), "--blur", "lens:sigma=1.5"])
    name, _, gain, peer = capsys.readouterr().out.splitlines()[-1].split()
    assert (name, float(gain) > 1, float(peer)) == ("mean", True, 0)


def test_a_photo_without_its_truth_is_named(tmp_path):
    Image.fromarray(stored(SHARP)).save(tmp_path / "cup.photo.png")
    with pytest.raises(SystemExit, match=r"cup\.photo\.png has no truth"):
        pairs.main([str(tmp_path)])
