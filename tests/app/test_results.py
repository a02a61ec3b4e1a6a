"""The cache of estimates and results."""

import shutil
from dataclasses import replace

import numpy as np
import pytest
from oracles import ROOT
from specimens import PIXELS

from quatdeblur.app.settings import Settings
from quatdeblur.app.shoot import program, results
from quatdeblur.app.shoot.origin import Origin
from quatdeblur.app.shoot.results import Outcome, Results
from quatdeblur.imaging import Picture

PHOTO, SETTINGS = Origin.of_pasted(Picture(PIXELS)).read(), Settings("lens:sigma=1", "fast", prior="classic")
OUTCOME = Outcome(Picture(~PIXELS), "Done.")


def test_a_result_comes_back(tmp_path):
    Results(tmp_path).keep(PHOTO, SETTINGS, OUTCOME)
    assert np.array_equal(Results(tmp_path).stored(PHOTO, replace(SETTINGS, amount=0.5)).picture.pixels, ~PIXELS)


def test_another_programs_result_is_not_taken(tmp_path, monkeypatch):
    Results(tmp_path).keep(PHOTO, SETTINGS, OUTCOME)
    monkeypatch.setattr(results, "program_digest", lambda: "a later release")
    assert Results(tmp_path).stored(PHOTO, SETTINGS) is None


@pytest.mark.parametrize("name", ["assets/map.sha256", "imaging/restoration/noise.py", "solvers/compiled/parts.py"])
def test_new_weights_or_code_make_another_program(tmp_path, monkeypatch, name):
    (tmp_path / name).parent.mkdir(parents=True)
    shutil.copy(ROOT / name, tmp_path / name)
    monkeypatch.setattr(program, "ROOT", tmp_path)
    before = program.program_digest.__wrapped__()
    (tmp_path / name).write_text("new")
    assert program.program_digest.__wrapped__() != before


def test_a_kernel_counts_by_its_content(tmp_path):
    cache, settings = Results(tmp_path / "cache"), Settings(f"psf:{tmp_path / 'k.npy'}")
    np.save(tmp_path / "k.npy", [[1.0, 2]])
    cache.keep(PHOTO, settings, OUTCOME)
    moved = Settings(f"psf:{shutil.copy(tmp_path / 'k.npy', tmp_path / 'moved.npy')}")
    np.save(tmp_path / "k.npy", [[2.0, 1]])
    assert (cache.stored(PHOTO, settings), cache.stored(PHOTO, moved).message) == (None, "Done.")


@pytest.mark.parametrize("place", np.linspace(0, 0.99, 12))
def test_a_damaged_result_is_never_shown(tmp_path, place):
    (cache := Results(tmp_path)).keep(PHOTO, SETTINGS, OUTCOME)
    (path,) = tmp_path.rglob("*.result")
    data = bytearray(path.read_bytes())
    data[int(place**4 * len(data))] ^= 0x55
    path.write_bytes(data)
    stored = cache.stored(PHOTO, SETTINGS)
    assert stored is None or np.array_equal(stored.picture.pixels, ~PIXELS)


def test_a_damaged_result_is_made_and_kept_again(tmp_path):
    (cache := Results(tmp_path)).keep(PHOTO, SETTINGS, OUTCOME)
    next(tmp_path.rglob("*.result")).write_bytes(b"")
    cache.keep(PHOTO, SETTINGS, made := cache.outcome(PHOTO, SETTINGS, print, lambda: False))
    assert np.array_equal(cache.stored(PHOTO, SETTINGS).picture.pixels, made.picture.pixels)
