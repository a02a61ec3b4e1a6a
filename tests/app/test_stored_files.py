"""Settings, lessons, estimates and observations that were moved, edited by hand, or taken for something else."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from oracles import ROOT
from PIL import Image
from scenes import picture, stored
from scipy import ndimage

from quatdeblur.app.models.compare.lessons import read_lesson
from quatdeblur.app.settings import Settings, read_settings, write_settings
from quatdeblur.app.shoot.shoot_file import read_shoot
from quatdeblur.imaging import read_estimate, read_observation

RELEASED = ROOT / "tests" / "released"
READERS = {"trip/finish.json": read_settings, "trip/trip.shoot": read_shoot, "noise.lesson": read_lesson}


def each_replaced(value, kinds, wrong):
    """Copies of a JSON value, each with `wrong` in place of one of its members of those types."""
    if type(value) in kinds:
        yield wrong
    elif isinstance(value, dict):
        for key, member in value.items():
            yield from (value | {key: each} for each in each_replaced(member, kinds, wrong))
    elif isinstance(value, list):
        for at, member in enumerate(value):
            yield from ([*value[:at], each, *value[at + 1 :]] for each in each_replaced(member, kinds, wrong))


WRONG = [((int, float), 10**400), ((int, float), float("inf")), ((int, float), 1e300), ((bool,), "false")]


@pytest.mark.parametrize(("kinds", "wrong"), WRONG, ids=["digits", "infinite", "huge", "text"])
@pytest.mark.parametrize("name", READERS)
def test_a_huge_number_or_a_quoted_switch_is_refused_by_the_files_name(tmp_path, name, kinds, wrong):
    path = shutil.copytree(RELEASED, tmp_path / "copy") / name
    assert (variants := list(each_replaced(json.loads(path.read_text()), kinds, wrong)))
    for variant in variants:
        path.write_text(json.dumps(variant))
        with pytest.raises(ValueError, match=path.name):
            READERS[name](path)


@pytest.mark.parametrize(("kinds", "wrong"), WRONG, ids=["digits", "infinite", "huge", "text"])
def test_an_estimate_refuses_them_too(tmp_path, kinds, wrong):
    arrays = dict(np.load(RELEASED / "parts.npz"))
    assert (variants := list(each_replaced(json.loads(str(arrays["estimates"])), kinds, wrong)))
    for variant in variants:
        np.savez(tmp_path / "a.npz", **arrays | {"estimates": json.dumps(variant)})
        with pytest.raises(ValueError, match="damaged estimate"):
            read_estimate(tmp_path / "a.npz")


@pytest.mark.parametrize("field", ["format_version", "noise"])
def test_an_observation_refuses_an_infinite_number(tmp_path, field):
    np.savez(tmp_path / "a.npz", **dict(np.load(RELEASED / "motion.npz")) | {field: np.inf})
    with pytest.raises(ValueError, match="damaged observation"):
        read_observation(tmp_path / "a.npz")


def test_settings_move_with_a_kernel_in_their_folder(tmp_path):
    (tmp_path / "trip" / "kernels").mkdir(parents=True)
    write_settings(tmp_path / "trip" / "a.json", Settings(f"psf:{tmp_path / 'trip' / 'kernels' / 'k.npy'}"))
    moved = (tmp_path / "trip").rename(tmp_path / "moved")
    assert read_settings(moved / "a.json").blur_file == moved / "kernels" / "k.npy"


def test_an_estimate_that_is_given_as_a_picture_is_called_an_estimate(cli):
    status, _, err = cli("restore", RELEASED / "parts.npz", "-o", "out.png")
    assert (status, "is an estimate" in err, "newer" in err) == (1, True, False)


@pytest.mark.parametrize(("grain", "prior"), [(0, "learned"), (0.04, "classic")])
def test_the_report_names_the_prior_that_was_used(cli, grain, prior):
    noise = ndimage.gaussian_filter(np.random.default_rng(0).standard_normal((256, 256)), 1.0)[..., None]
    soft = ndimage.gaussian_filter(picture("coffee", 256, 256), (3, 3, 0))
    soft[:150] = 0.5
    Image.fromarray(stored(soft + grain * noise / noise.std(), 0.002)).save(Path("a.png"))
    out = cli("restore", "a.png", "-o", "b.png", "--blur", "lens:sigma=3", "--quality", "fast", "--json")[1]
    assert json.loads(out)["files"][0]["prior"] == prior
