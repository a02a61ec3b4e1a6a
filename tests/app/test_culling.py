"""Stars, the grid, removing photos and undoing marks, in the window."""

from pathlib import Path

import pytest
from gestures import click, pick, press, type_number
from PIL import Image
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from sittings import Sitting
from trip import PHOTOS

from quatdeblur.app.gui.shoot.cells import badges_of
from quatdeblur.app.history import History
from quatdeblur.app.models.shoot import culling
from quatdeblur.app.settings import Settings
from quatdeblur.app.shoot.entries import Entry
from quatdeblur.app.shoot.origin import Origin
from quatdeblur.imaging.picture.retouching import Touch


def choices(shoot):
    return [(entry.mark, entry.stars) for entry in shoot.entries]


def test_stars_are_given_by_keys_and_filter_the_strip(window, photo, settle):
    for key in ("2", "PgDown", "5", "0", "PgDown", "4"):
        press(window, key)
    pick(photo.pane.filter, "★★★ or more")
    settle()
    assert [entry.stars for entry in photo.shoot.entries] == [2, 0, 4]
    assert [entry.name for entry in photo.pane.strip.entries] == ["c.png"]


def test_undo_takes_back_marks_and_settings_in_their_order_and_redo_repeats_them(window, photo, settle):
    photo.model.change(amount=0.5)
    states = []
    for key in ("3", "X", *["Ctrl+Z"] * 3, *["Ctrl+Shift+Z"] * 2):
        press(window, key)
        settle()
        states.append((*choices(photo.shoot)[0], photo.shoot.entries[0].settings.amount, photo.shoot.current.name[0]))
    rated, plain = ("", 3, 0.5, "a"), ("", 0, 0.5, "a")
    assert states == [rated, ("rejected", 3, 0.5, "b"), rated, plain, ("", 0, 1, "a"), plain, rated]


def test_keys_work_after_typing_in_a_box(window, photo, settle):
    box = photo.panel.amount.box
    box.setFocus()
    type_number(photo.panel.amount, "70")
    press(window.focusWidget(), "4")
    box.setFocus()
    box.selectAll()
    for key in ("6", "0", "X"):
        press(window.focusWidget(), key)
    assert (choices(photo.shoot)[0], photo.shoot.entries[0].settings.amount) == (("rejected", 4), 0.6)


def test_the_grid_is_walked_with_the_arrows_and_return_opens_a_photo(window, photo, settle):
    press(window, "G")
    settle()
    assert (photo.pane.grid.hasFocus(), photo.view.isVisible()) == (True, False)
    for key in ("Right", "Right", "Return"):
        press(window.focusWidget(), key)
        settle()
    assert (photo.view.isVisible(), photo.model.entry.name) == (True, "c.png")


def test_the_context_menu_deblurs_the_photo_that_was_clicked(photo, settle):
    strip = photo.pane.strip
    QTest.mouseClick(
        strip.viewport(), Qt.MouseButton.RightButton, pos=strip.visualRect(strip.model().index(1)).center()
    )
    next(action for action in strip.actions() if action.text() == "&Deblur Selected").trigger()
    settle()
    assert [entry.is_deblurred for entry in photo.shoot.entries] == [False, True, False]


def test_a_photo_is_removed_and_undo_brings_it_back(window, photo, folder, settle):
    states = []
    for key in ("Del", "Ctrl+Z"):
        press(window, key)
        settle()
        states.append(("".join(entry.name[0] for entry in photo.pane.strip.entries), photo.model.entry.name))
    assert (states, (folder / "a.png").exists()) == ([("bc", "b.png"), ("abc", "a.png")], True)


def test_the_zoom_stays_at_full_size_on_a_photo_of_another_size(window, photo, folder, settle):
    Image.fromarray(PHOTOS["b.png"][:70, :50]).save(folder / "small.png")
    press(window, "Ctrl+1")
    window.open_photos([folder / "small.png"])
    settle()
    assert (photo.view.viewport.picture, photo.view.zoom) == ((50, 70), 1)


def test_the_strip_hides_and_the_photo_has_most_of_a_small_screen(window, photo, settle):
    window.resize(1280, 720)
    settle()
    size = photo.view.size()
    press(window, "F6")
    settle()
    assert (window.size().toTuple(), size.height() > 580, photo.view.width() > size.width() + 100) == (
        (1280, 720),
        True,
        True,
    )


def test_take_keeps_one_frame_and_rejects_the_rest(window, photo, settle):
    press(window, "S")
    settle()
    click(photo.burst_view.takers[0])
    assert [entry.mark for entry in photo.shoot.entries] == ["rejected", "kept", ""]


def test_deblurred_kept_and_exported_each_have_a_badge():
    entry = Entry(Origin(Path("a.png")), History(Settings()), mark="kept", stars=2, is_deblurred=True, exported_at=1)

    def texts():
        return {text for badges in badges_of(entry).values() for text, _ in badges}

    assert texts() == {"deblurred", "kept", "exported", "★★"}
    entry.history.push(Settings(amount=0.5))
    assert "exported" not in texts()


@pytest.fixture
def home(folder):
    return folder.with_name("home")


def test_stars_and_strokes_are_there_after_a_restart(folder, home):
    touches = (Touch(((1.5, 2), (30, 40)), 9, 0.5, True),)
    with Sitting(home) as sitting:
        culling.rate(sitting.open(folder).change("b.png", touches=touches).shoot, 4)
    with Sitting(home) as sitting:
        entry = sitting.open(folder).entry("b.png")
        assert (entry.stars, entry.settings.touches) == (4, touches)


def test_stars_from_one_window_and_a_mark_from_another_both_hold(folder, home):
    with Sitting(home) as first, Sitting(home) as second:
        first.open(folder), second.open(folder)
        culling.rate(first.shoot, 4)
        second.mark("a.png", "kept")
    with Sitting(home) as sitting:
        assert choices(sitting.open(folder).shoot)[0] == ("kept", 4)


def test_a_removed_photo_stays_out_of_its_shoot_and_keeps_its_work(folder, home):
    with Sitting(home) as sitting:
        culling.rate(sitting.open(folder).shoot, 4)
        file = sitting.shoot.store.own_file
    with Sitting(home) as sitting:
        culling.remove(sitting.open(file).shoot)
    with Sitting(home) as sitting:
        assert [entry.name for entry in sitting.open(file).shoot.entries] == ["b.png", "c.png"]
        assert sitting.open(folder).entry("a.png").stars == 4
