"""A shoot is stored as it is worked on, and taken up again."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from gestures import dismiss, press, wait_for_work
from PySide6.QtCore import QSettings
from trip import PHOTOS, names

from quatdeblur.app.gui.window import Window
from quatdeblur.app.masks import Stroke
from quatdeblur.app.models.photo import edits
from quatdeblur.app.shoot.shoot_file import read_shoot


@pytest.fixture
def reopened(window, qtbot, tmp_path):
    """Opens a second window on the same memory, which resumes a shoot or opens some paths."""
    windows = []

    def run(*paths):
        window.shut_down()
        windows.append(again := Window(QSettings(str(tmp_path / "memory.ini"), QSettings.Format.IniFormat)))
        again.open_photos(paths or [again.last_shoot])
        wait_for_work(again)
        return again.photo

    yield run
    for each in windows:
        each.shut_down()


@pytest.fixture
def worked_on(window, photo, settle):
    photo.model.change(amount=0.5)
    edits.paint(photo.model, Stroke("box", [(10, 10), (90, 90)], 1))
    photo.model.restore()
    settle()
    pixels = photo.model.result.picture.pixels
    press(window, "K")
    settle()
    return pixels


def test_the_shoot_is_on_disk_before_any_quit(photo, worked_on):
    shoot = read_shoot(photo.shoot.store.own_file)
    assert (shoot.current, shoot.photos[0].mark, shoot.photos[0].settings.amount) == (1, "kept", 0.5)
    assert names("trip") == list(PHOTOS)


def test_a_resumed_shoot_shows_its_results_again(worked_on, reopened, qtbot):
    again = reopened()
    assert again.model.entry.name == "b.png"
    again.shoot.step(-1)
    qtbot.waitUntil(lambda: again.model.result is not None)
    assert np.array_equal(again.model.result.picture.pixels, worked_on)


def test_a_folder_that_has_moved_takes_its_work_up(worked_on, folder, reopened):
    first = reopened(folder.rename(folder.with_name("moved"))).shoot.entries[0]
    assert (first.review, first.settings.amount, bool(first.settings.mask)) == ("kept", 0.5, True)


def test_a_saved_shoot_moves_with_its_folder(window, photo, worked_on, folder, choose):
    choose(folder / "trip.shoot")
    photo.pane.save_shoot()
    window.shut_down()
    moved = Path(shutil.move(folder, "elsewhere")).absolute()
    assert [entry.origin.path for entry in read_shoot(moved / "trip.shoot").photos] == [moved / each for each in PHOTOS]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (json.dumps({"format_version": 2}), "newer quatdeblur"),
        (json.dumps({"format_version": 1, "current": 0, "photos": [5]}), "damaged shoot"),
        ('{"format_version": 1, "pho', "not valid JSON"),
    ],
)
def test_a_shoot_that_cannot_be_read_leaves_the_open_one(window, photo, settle, text, cause):
    Path("other.shoot").write_text(text)
    window.open(Path("other.shoot"))
    settle()
    assert (cause in dismiss(window), len(photo.shoot.entries)) == (True, 3)
