"""Many photos in the window: the strip, and deblurring all."""

from pathlib import Path

import numpy as np
import pytest
from gestures import click, pick, press
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from trip import PHOTOS, QUICK

from quatdeblur.app.gui.shoot.burst_view import BurstView
from quatdeblur.app.gui.widgets.dialogs import Button
from quatdeblur.app.history import History
from quatdeblur.app.masks import Stroke
from quatdeblur.app.models.photo import edits
from quatdeblur.app.models.shoot.burst import BurstModel
from quatdeblur.app.settings import Settings
from quatdeblur.app.shoot.entries import Entry
from quatdeblur.app.shoot.origin import Origin


def test_the_page_keys_move_and_the_title_names_the_photo(window, photo, settle):
    titles = []
    for key in ("PgDown", "PgDown", "PgDown", "PgUp"):
        press(window, key)
        settle()
        titles.append(window.windowTitle()[0])
    assert titles == ["b", "c", "c", "b"]


def test_the_strip_fills_in_thumbnails_verdicts_and_groups(photo):
    entries = photo.pane.strip.entries
    assert all(entry.thumbnail and entry.check for entry in entries)
    assert [(entry.group, entry.is_best) for entry in entries] == [(1, False), (1, True), (2, True)]


def test_the_strip_is_sorted_and_filtered(photo, settle):
    pick(photo.pane.order, "Sharpest first")
    settle()
    merits = [entry.check.sharpness for entry in photo.pane.strip.entries]
    assert merits == sorted(merits, reverse=True)
    photo.shoot.show(photo.shoot.entries[2])
    pick(photo.pane.filter, "Best of each burst")
    settle()
    assert {entry.name for entry in photo.pane.strip.entries} == {"b.png", "c.png"}


def test_a_burst_is_set_side_by_side_at_full_size(window, photo, settle):
    press(window, "S")
    settle()
    views = photo.burst_view.views[:2]
    assert [view.zoom for view in views] == [1, 1]
    assert np.array_equal(views[0].levels[0], PHOTOS["b.png"])
    click(photo.burst_view.takers[0])
    settle()
    assert (photo.view.isVisible(), photo.model.entry.name) == (True, "b.png")


def test_a_late_frame_of_another_size_leaves_the_burst_at_full_size(qtbot):
    model = BurstModel()
    model.frames = [Entry(Origin(Path(name)), History(Settings())) for name in PHOTOS]
    qtbot.addWidget(view := BurstView(model, print))
    for entry, side in zip(model.frames, (20, 30, 25), strict=True):
        model.levels[entry] = [np.zeros((side, side, 3), np.uint8)]
        view.refresh()
        assert view.views[0].zoom == 1


def test_each_photo_keeps_its_settings_its_mask_and_its_undo(window, photo, settle):
    photo.model.change(amount=0.5)
    edits.paint(photo.model, Stroke("box", [(10, 10), (90, 90)], 1))
    press(window, "PgDown")
    settle()
    assert photo.model.settings == Settings(**QUICK)
    press(window, "PgUp")
    settle()
    assert photo.model.settings.mask
    press(window, "Ctrl+Z")
    assert (photo.model.settings.mask, photo.model.settings.amount) == (None, 0.5)


def test_settings_are_copied_to_the_selection(window, photo, settle):
    photo.model.change(strength=2)
    strip = photo.pane.strip
    place = strip.visualRect(strip.model().index(2)).center()
    QTest.mouseClick(strip.viewport(), Qt.MouseButton.LeftButton, Qt.KeyboardModifier.ControlModifier, place)
    settle()
    window.menus.actions["Copy Settings to the Selection"].trigger()
    assert [entry.settings.strength for entry in photo.shoot.entries] == [2, 1, 2]


def test_deblurring_all_pauses_and_goes_on(window, photo, gate, qtbot, settle):
    click(photo.pane.deblur_all)
    qtbot.wait(60)
    click(photo.pane.pause)
    gate.release(99)
    qtbot.wait(300)
    assert not any(entry.review for entry in photo.shoot.entries)
    click(photo.pane.pause)
    settle()
    assert "3 deblurred" in photo.pane.status.text()


@pytest.fixture
def one_done(photo, gate, qtbot):
    click(photo.pane.deblur_all)
    gate.release()
    qtbot.waitUntil(lambda: bool(photo.shoot.entries[0].review), timeout=30_000)
    return photo


def test_a_stopped_run_gives_its_tally(one_done, settle):
    click(one_done.pane.stop)
    settle()
    assert "1 deblurred, 0 left as they were, 0 failed. Stopped, with 2 to go." in one_done.pane.status.text()


def test_quitting_asks_before_it_stops_a_run(window, one_done, answers):
    answers.append(Button.Cancel)
    assert not window.close()
    assert "Deblurring 2 of 3" in answers[0]


def test_a_run_outlives_escape_and_a_move_to_another_photo(window, one_done, gate, settle):
    press(window, "Esc")
    press(window, "PgDown")
    gate.release(99)
    settle()
    assert all(entry.review for entry in one_done.shoot.entries)
