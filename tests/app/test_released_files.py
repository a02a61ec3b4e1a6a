"""`tests/released` holds files as releases wrote them.

e87cda6   kernel.json, region.json, defocus.npz, multichannel.npz
d77a8a2   candidate.json, roll.npz
ccfb758   trip/, noise.lesson, parts.npz, motion.npz
"""

import json
import os
import shutil
from dataclasses import replace

import numpy as np
import pytest
from oracles import ROOT
from sittings import Sitting
from specimens import xmp

from quatdeblur.app.masks import Mask
from quatdeblur.app.models.compare.lessons import read_lesson
from quatdeblur.app.settings import Settings, read_settings
from quatdeblur.app.shoot.shoot_file import read_shoot
from quatdeblur.imaging import read_estimate, read_observation
from quatdeblur.imaging.blurs.specs import parse_blur
from quatdeblur.imaging.experiments.experiment import Experiment

RELEASED = ROOT / "tests" / "released"
MASK = np.pad(np.ones((40, 50), bool), ((10, 14), (20, 10)))
MASKED = Settings("auto", "best", 1.5, True, None, None, "classic", True, 2, None, 0.5, 0.25, False)


def test_settings_open_whole():
    expected = Settings("auto", "best", 1.5, True, (1, 2, 30, 40))
    assert read_settings(RELEASED / "region.json") == expected


def test_settings_with_a_kernel_open_whole():
    expected = Settings("kernel", linear=False, kernel=((0.25, 0.5), (0.125, 0.125)))
    assert read_settings(RELEASED / "kernel.json") == expected


def test_settings_with_the_later_fields_open_whole():
    expected = Settings("auto", "fast", 0.5, prior="classic", share_estimate=True, candidate=2)
    assert read_settings(RELEASED / "candidate.json") == expected


@pytest.mark.parametrize(
    ("name", "blur", "noise"),
    [("defocus.npz", "defocus:radius=2", 0.01), ("motion.npz", "motion:length=3,angle=30", 0.02)],
)
def test_an_observation_opens_whole(name, blur, noise):
    observation, stored = read_observation(RELEASED / name), np.load(RELEASED / name)
    assert (str(observation.blur), observation.noise) == (blur, noise)
    assert np.array_equal(observation.kernel, stored["kernel"])
    assert np.array_equal(observation.to_rgb(), stored["parts"][1:].transpose(1, 2, 0))


@pytest.mark.parametrize("name", ["multichannel.npz", "roll.npz"])
def test_an_observation_is_restored_under_its_own_blur(cli, name):
    assert cli("restore", RELEASED / name, "-o", "out.png")[0] == 0


def test_settings_with_a_mask_and_a_finish_open_whole():
    settings = read_settings(RELEASED / "trip" / "finish.json")
    assert (replace(settings, mask=None), np.array_equal(settings.mask.values(), MASK)) == (MASKED, True)


def test_a_lesson_opens_whole_with_its_rule_under_todays_name():
    lesson, blur = read_lesson(RELEASED / "noise.lesson"), parse_blur("gaussian:r=5,sigma=2")
    options = 1e-4, 50, 0.5, 0.01, 7, True, "auto", True, False, 10, "tikhonov", True
    experiment = Experiment(blur, 64, ("gl-qgmres", "gl-qlsqr"), *options)
    assert lesson[:5] == ("Noise", "Stop early.\nThen look.", experiment, "L-curve", "seconds")
    assert (lesson.subject.name, lesson.subject.picture.pixels.ravel().tolist()) == ("ramp", list(range(144)))


def test_an_estimate_with_every_kind_of_candidate_opens_whole():
    estimate, arrays = read_estimate(RELEASED / "parts.npz"), np.load(RELEASED / "parts.npz")
    every = estimate, *estimate.alternatives
    assert [(each.cause, each.enlargement, each.sharp_in_part) for each in every] == [
        ("subject", 1, False),
        ("shake", 1, False),
        ("shake", 2, False),
        ("focus", 1, True),
    ]
    assert {(each.spec, each.verdict, each.message, each.misfit) for each in every} == {
        (None, "blurred", "Found.", 0.003)
    }
    layers, field, turning, focus = (each.blur for each in every)
    read = {f"kernel_{number}": each.kernel for number, each in enumerate(every)}
    read |= {"motions_0": layers.subject.motions, "matte_0": layers.matte, "sureness_0": layers.sureness}
    for name, poses in (("background_poses_0", layers.background), ("poses_2", turning)):
        read[name] = np.column_stack([poses.shifts, poses.rolls])
    read |= {"background_0": layers.background.kernel, "motions_1": field.motions, "matte_3": focus.matte}
    assert read.keys() == arrays.keys() - {"format_version", "estimates"}
    assert all(np.allclose(read[name], arrays[name]) for name in read)
    assert (layers.frame, field.frame, turning.frame, focus.cells.frame, focus.radius) == (*[(64, 80)] * 4, 2.5)


def assert_is_the_released_shoot(entries, folder):
    assert [(entry.origin.path, entry.review, entry.left_alone) for entry in entries] == [
        (folder / "a.jpg", "kept", ""),
        (folder / "b.jpg", "rejected", ""),
        (folder / "c.jpg", "deblurred", "It is sharp."),
    ]
    settings = [MASKED, Settings(f"psf:{folder / 'kernel.npy'}"), Settings(region=(1, 2, 30, 40))]
    assert [replace(entry.settings, mask=None) for entry in entries] == settings
    assert np.array_equal(entries[0].settings.mask.values(), MASK)
    assert [(entry.check.verdict, entry.check.sharpness, entry.problem) for entry in entries] == [
        ("sharp", 100, "")
    ] * 3


@pytest.fixture
def trip(tmp_path):
    return shutil.copytree(RELEASED / "trip", tmp_path / "trip")


def test_a_shoot_opens_whole_and_stays_so_once_it_is_written_again(trip, tmp_path):
    assert read_shoot(trip / "trip.shoot").current == 1
    for _ in range(2):
        with Sitting(tmp_path) as sitting:
            assert_is_the_released_shoot(sitting.open(trip / "trip.shoot").shoot.entries, trip)


@pytest.mark.parametrize("is_rated", [False, True])
def test_photos_take_up_the_work_that_the_release_kept_for_them(trip, tmp_path, is_rated):
    (tmp_path / "shoots").mkdir()
    text = (trip / "trip.shoot").read_text("utf-8").replace("/photos/trip/", json.dumps(f"{trip}{os.sep}")[1:-1])
    (tmp_path / "shoots" / "1.shoot").write_text(text, "utf-8")
    if is_rated:
        body, data = b"http://ns.adobe.com/xap/1.0/\0" + xmp('xmp:Rating="3"'), (trip / "a.jpg").read_bytes()
        (trip / "a.jpg").write_bytes(data[:2] + b"\xff\xe1" + (len(body) + 2).to_bytes(2) + body + data[2:])
    with Sitting(tmp_path) as sitting:
        assert_is_the_released_shoot(sitting.open(*sorted(trip.glob("*.jpg"))).shoot.entries, trip)


def test_a_mask_that_has_a_raw_photos_rim_is_cropped_with_the_photo(trip, tmp_path):
    shoot = json.loads((trip / "trip.shoot").read_text())
    shoot["photos"][0]["mask"] = Mask(np.pad(MASK, ((4, 4), (10, 10)))).packed()
    (trip / "trip.shoot").write_text(json.dumps(shoot))
    with Sitting(tmp_path) as sitting:
        assert_is_the_released_shoot(sitting.open(trip / "trip.shoot").shoot.entries, trip)
