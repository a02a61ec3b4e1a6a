"""Painting on the result, the mask's tools beside it, and the ways to see before and after."""

from pathlib import Path

import numpy as np
import pytest
from gestures import click, copied_command, drag, drawn, press, type_number
from PIL import ExifTags, Image
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest
from trip import PHOTOS, QUICK, expected

from quatdeblur.app.masks import Stroke
from quatdeblur.app.models.photo import edits
from quatdeblur.app.settings import Settings
from quatdeblur.app.shoot.relocation import turned_settings
from quatdeblur.imaging.files.geometry import Geometry
from quatdeblur.imaging.files.metadata.shot import exposure_words
from quatdeblur.imaging.picture.geometry import turned
from quatdeblur.imaging.picture.retouching import Touch, retouched

PHOTO, RESULT, MIDDLE = PHOTOS["a.png"], expected("a.png"), np.s_[48:53, 30:90]


@pytest.fixture
def photo(window, folder, settle):
    """The Photo workspace with one restored photo, at 100 %."""
    window.photo.model.change(**QUICK)
    window.open_photos([folder / "a.png"])
    settle()
    window.photo.model.restore()
    window.photo.view.zoom_to(1)
    settle()
    return window.photo


def on_screen(view, across, down):
    return view.to_widget((across, down, 1, 1)).topLeft().toPoint().toTuple()


def stroke(view):
    view.brush.width = 24
    drag(view, on_screen(view, 30, 50), on_screen(view, 90, 50))
    view.leaveEvent(None)


def test_a_stroke_shows_the_original_while_it_is_drawn_and_needs_no_restoration(window, photo):
    press(window, "O")
    photo.view.brush.width, result = 20, photo.model.result
    QTest.mousePress(photo.view, Qt.MouseButton.LeftButton, pos=QPoint(*on_screen(photo.view, 30, 50)))
    QTest.mouseMove(photo.view, QPoint(*on_screen(photo.view, 90, 50)))
    photo.view.leaveEvent(None)
    assert np.array_equal(drawn(photo.view)[MIDDLE], PHOTO[MIDDLE])
    QTest.mouseRelease(photo.view, Qt.MouseButton.LeftButton)
    assert (photo.model.result, photo.model.restoration, len(photo.model.settings.touches)) == (result, None, 1)


def test_the_saved_photo_and_the_copied_command_equal_the_screen(window, photo, settle, choose, cli):
    press(window, "O")
    settle()
    type_number(photo.panel.masks.opacity, "60")
    stroke(photo.view)
    photo.model.change(amount=0.8)
    choose("saved.png", "settings.json")
    press(window, "Ctrl+S")
    settle()
    press(window, "Ctrl+Shift+C")
    words = copied_command()
    assert cli(*words[words.index("restore") :])[0] == 0
    saved, shown = np.asarray(Image.open("saved.png")), drawn(photo.view)
    assert np.array_equal(saved, shown) and np.array_equal(Image.open("trip/a-sharp.png"), shown)
    assert np.allclose(
        saved[MIDDLE], PHOTO[MIDDLE] + 0.4 * 0.8 * (RESULT[MIDDLE] - PHOTO[MIDDLE].astype(float)), atol=1
    )


def test_the_result_is_painted_in_again_and_each_stroke_is_undone(window, photo, settle):
    shown = []
    for tool in "OR":
        press(window, tool)
        stroke(photo.view)
    for _ in range(3):
        settle()
        shown.append(drawn(photo.view)[MIDDLE])
        press(window, "Ctrl+Z")
    assert np.array_equal(shown, [RESULT[MIDDLE], PHOTO[MIDDLE], RESULT[MIDDLE]])


def test_the_brackets_size_the_brush(window, photo):
    press(window, "O")
    widths = [photo.view.brush.width]
    for key in "]][":
        QTest.keyClicks(photo.view, key)
        widths.append(photo.view.brush.width)
    assert np.sign(np.diff(widths)).tolist() == [1, 1, -1]


def test_strokes_lie_on_a_preview_too(photo, settle):
    photo.model.retouch(Touch(((30, 50), (90, 50)), 20))
    photo.model.change(blur="defocus:radius=2.5")
    settle()
    shown = drawn(photo.view)
    assert (photo.model.result, np.array_equal(shown[MIDDLE], PHOTO[MIDDLE])) == (None, True)
    assert not np.array_equal(shown[70:], PHOTO[70:])


def test_strokes_turn_with_their_photo():
    settings = Settings(touches=(Touch(((30, 50), (90, 20)), 20),))
    touches = turned_settings(settings, Geometry.of_turn(6, PHOTO.shape[:2])).touches
    painted = retouched(turned(PHOTO, 6), turned(RESULT, 6), touches)
    assert np.allclose(painted, turned(retouched(PHOTO, RESULT, settings.touches), 6), atol=1)


def test_the_quick_preview_of_smoothing_adds_no_pattern_of_its_own(photo, qtbot):
    photo.model.change(strength=0.5)
    qtbot.waitUntil(lambda: photo.model.preview is not None)
    guess, change = photo.model.preview.pixels - PHOTO.astype(float), RESULT - PHOTO.astype(float)
    assert np.corrcoef(guess.ravel(), change.ravel())[0, 1] > 0.995


def test_a_mask_tool_shows_the_result_outside_its_mask(photo, settle):
    photo.model.change(blur="auto")  # which has no preview under a new mask
    photo.use_tool("box")
    edits.paint(photo.model, Stroke("box", [(0, 0), (129, 20)], 1))
    settle()
    assert np.array_equal(drawn(photo.view)[30:], RESULT[30:])


@pytest.mark.parametrize("colour", [(255, 64, 96), (0, 230, 255), (0, 0, 0), (255, 255, 255)])
def test_a_mask_shows_on_any_colour(window, settle, cli, colour):
    Image.new("RGB", (90, 90), colour).save("plain.png")
    window.open_photos([Path("plain.png")])
    settle()
    edits.paint(window.photo.model, Stroke("box", [(10, 10), (80, 80)], 1))
    settle()
    assert np.abs(drawn(window.photo.view)[20:70, 20:70] - np.array(colour)).max(axis=2).mean() > 30


def test_the_eraser_starts_from_the_whole_photo_and_a_mask_is_inverted(photo, settle):
    click(photo.panel.masks.tools["eraser"])
    stroke(photo.view)
    settle()
    erased = photo.model.settings.mask.values()
    click(photo.panel.masks.invert)
    assert (erased[MIDDLE].any(), erased[70:].all()) == (False, True)
    assert np.array_equal(photo.model.settings.mask.values(), ~erased)


def test_two_panes_show_before_and_after_at_one_place(window, photo, settle):
    press(window, "Y")
    settle()
    assert np.array_equal(drawn(photo.viewer.before), PHOTO) and np.array_equal(drawn(photo.view), RESULT)
    photo.viewer.before.zoom_to(12)
    drag(photo.viewer.before, (100, 100), (160, 130))
    assert photo.view.zoom == 12 and photo.view.viewport.centre == (PHOTO.shape[1] / 2 - 5, len(PHOTO) / 2 - 2.5)


def test_full_screen_hides_the_panel_until_escape(window):
    states = []
    for key in ("F", "Esc"):
        press(window, key)
        states.append((window.isFullScreen(), window.photo.panel.isVisible()))
    assert states == [(True, False), (False, True)]


def test_the_bar_gives_the_shutter_speed_the_focal_length_and_the_iso(window, settle, cli):
    tags = (exif := Image.Exif()).get_ifd(ExifTags.IFD.Exif)
    tags |= {ExifTags.Base.ExposureTime: 1 / 30, ExifTags.Base.FocalLength: 50.0, ExifTags.Base.ISOSpeedRatings: 1600}
    Image.fromarray(PHOTO[:40, :40]).save("shot.jpg", exif=exif)
    window.open_photos([Path("shot.jpg")])
    settle()
    assert "1/30 s · 50 mm · ISO 1600" in window.photo.viewer.facts.text()


def test_damaged_exif_gives_no_settings():
    assert exposure_words(b"Exif\0\0II*\0\xff\xff") == []
