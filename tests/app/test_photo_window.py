import subprocess
import sys

import numpy as np
import pytest
from gestures import click, copied_command, dismiss, drag, drawn, drop, pick, press, type_number
from oracles import decibels
from PIL import Image
from PySide6.QtCore import QSettings, Qt
from PySide6.QtGui import QColor, QColorSpace, QImage
from PySide6.QtWidgets import QApplication
from scenes import photograph, picture
from specimens import GAINS, jpeg

from quatdeblur.app.gui.widgets import dialogs
from quatdeblur.app.gui.widgets.dialogs import Button
from quatdeblur.app.gui.window import Window
from quatdeblur.imaging import restore
from quatdeblur.imaging.blurs.kernels import defocus

PHOTO, TRUTH = photograph(picture(height=260, width=300), defocus(4))


@pytest.fixture
def photo(window, settle, choose, tmp_path):
    Image.fromarray(PHOTO).save(tmp_path / "soft.png")
    choose(tmp_path / "soft.png")
    press(window, "Ctrl+O")
    settle()
    press(window, "Ctrl+1")
    settle()
    return window.photo


@pytest.fixture
def defocused(photo, settle):
    pick(photo.panel.blur.kind, "Out of focus")
    type_number(photo.panel.blur.numbers["defocus", "radius"], "4")
    settle()
    return photo


@pytest.mark.whole_search
def test_one_button_deblurs_and_saves_what_the_command_does(window, photo, settle, choose, cli, qtbot):
    assert np.array_equal(drawn(photo.view), PHOTO)
    click(photo.panel.deblur)
    settle()
    after = drawn(photo.view)
    assert decibels(after / 255, TRUTH) > decibels(PHOTO / 255, TRUTH) + 3
    assert "missed focus with a radius of" in photo.panel.status.text()
    assert photo.panel.spec.text().startswith("defocus:radius=")
    assert photo.panel.kernel_size.text() in ("Size: 9 × 9 px", "Size: 11 × 11 px")
    click(photo.panel.fold)
    settle()
    assert len(photo.panel.plot.curves["gl-qgmres"].getData()[1]) > 1
    choose("window.png")
    press(window, "Ctrl+S")
    settle()
    assert cli("restore", "soft.png", "-o", "command.png")[0] == 0
    assert np.array_equal(Image.open("window.png"), after)
    assert np.array_equal(Image.open("command.png"), after)

    qtbot.keyPress(photo.panel.deblur, Qt.Key.Key_B)
    assert np.array_equal(drawn(photo.view), PHOTO)
    qtbot.keyRelease(photo.panel.deblur, Qt.Key.Key_B)
    click(photo.viewer.wipe)
    middle = photo.view.width() // 2
    drag(photo.view, (middle, 50), (middle + 60, 50))
    wiped = drawn(photo.view)
    assert np.array_equal(wiped[:, :180], PHOTO[:, :180])
    assert np.array_equal(wiped[:, 230:], after[:, 230:])


def test_a_click_or_a_key_chooses_a_candidate_as_the_command_does(window, photo, settle, cli):
    click(photo.panel.deblur)
    settle()
    first, buttons = drawn(photo.view), photo.panel.candidates.buttons
    assert buttons[0].isChecked() and len(photo.model.crops) > 1
    click(buttons[1])
    settle()
    press(window, "Ctrl+Shift+C")
    assert cli(*copied_command()[1:])[0] == 0
    assert np.array_equal(Image.open("soft-sharp.png"), drawn(photo.view))
    assert not np.array_equal(drawn(photo.view), first)
    press(window, "Ctrl+[")
    settle()
    assert np.array_equal(drawn(photo.view), first)


def test_a_sharp_photo_can_be_deblurred_anyway(window, settle, tmp_path):
    Image.fromarray(np.rint(255 * TRUTH[:120, :160]).astype(np.uint8)).save(tmp_path / "sharp.png")
    window.open(tmp_path / "sharp.png")
    settle()
    click(window.photo.panel.deblur)
    settle()
    assert window.photo.view.after_title == "Unchanged"
    click(window.photo.panel.anyway)
    settle()
    assert (window.photo.view.after_title, window.photo.panel.anyway.isVisible()) == ("Restored", False)


def test_the_preview_is_what_saving_and_the_copied_command_give(window, defocused, settle, choose, cli, qtbot):
    before = drawn(defocused.view)
    for _ in range(5):
        qtbot.keyClick(defocused.panel.strength.slider, Qt.Key.Key_PageUp)
    settle()
    preview = drawn(defocused.view)
    assert not np.array_equal(preview, before)
    choose("window.png")
    press(window, "Ctrl+S")
    settle()
    press(window, "Ctrl+Shift+C")
    assert cli(*copied_command()[1:])[0] == 0
    assert np.array_equal(Image.open("window.png"), preview)
    assert np.array_equal(Image.open("soft-sharp.png"), preview)

    press(window, "Ctrl+Z")
    settle()
    assert np.array_equal(drawn(defocused.view), before)
    press(window, "Ctrl+Shift+Z")
    settle()
    assert np.array_equal(drawn(defocused.view), preview)


def test_a_number_that_is_being_typed_counts_even_with_a_decimal_comma(window, defocused, qtbot):
    box = defocused.panel.strength.box
    box.setFocus()
    box.selectAll()
    qtbot.keyClicks(box, "1,5")
    press(box, "Ctrl+Return")
    assert (defocused.model.settings.strength, bool(defocused.model.restoration)) == (1.5, True)


def test_marks_set_the_blur(photo, settle):
    x, y = photo.view.width() // 2, photo.view.height() // 2
    click(photo.panel.tools["streak"])
    drag(photo.view, (x, y), (x + 8, y - 6))
    settle()
    assert photo.model.settings.blur == "motion:length=10,angle=36.9"
    assert photo.panel.blur.numbers["motion", "length"].box.value() == 10
    click(photo.panel.tools["region"])
    drag(photo.view, (x - 110, y - 110), (x + 110, y + 110))
    settle()
    assert photo.view.outline[2:] == pytest.approx((220, 220), abs=1)
    click(photo.panel.adjust)
    settle()
    assert photo.panel.blur.numbers["defocus", "radius"].box.value() == pytest.approx(4, rel=0.06)


def test_a_pasted_light_gives_a_kernel_that_settings_carry(window, settle, choose, cli):
    night = np.full((100, 100, 3), 20, np.uint8)
    night[50, 45:54] = 200
    Image.fromarray(night).save("night.png")
    QApplication.clipboard().setImage(QImage("night.png"))
    press(window, "Ctrl+V")
    QApplication.clipboard().clear()
    settle()
    photo = window.photo
    assert np.array_equal(drawn(photo.view), night)
    x, y = photo.view.width() // 2, photo.view.height() // 2
    click(photo.panel.tools["point"])
    drag(photo.view, (x - 15, y - 15), (x + 15, y + 15))
    settle()
    assert np.allclose(photo.model.kernel[1, 1:-1], 1 / 9)
    choose("s.json", "s.json")
    window.menus.actions["Save Settings"].trigger()
    assert cli("restore", "night.png", "-o", "out.png", "--settings", "s.json")[0] == 0
    pick(photo.panel.blur.kind, "Automatic")
    window.menus.actions["Load Settings"].trigger()
    settle()
    assert np.array_equal(Image.open("out.png"), drawn(photo.view))


def test_a_drop_in_mid_run_leaves_nothing_stale(window, photo, settle, qtbot, tmp_path):
    Image.fromarray(other := PHOTO[:90, :70]).save(tmp_path / "other.png")
    press(window, "Ctrl+Return")
    qtbot.waitUntil(lambda: photo.model.progress is not None)
    drop(window, tmp_path / "other.png")
    settle()
    assert np.array_equal(drawn(photo.view), other)
    assert (photo.model.result, photo.model.kernel, photo.panel.deblur.text()) == (None, None, "Deblur")


@pytest.mark.parametrize("interruption", ["cancel", "change"])
def test_a_cancel_or_a_change_in_mid_run_leaves_no_result(window, photo, settle, qtbot, interruption):
    press(window, "Ctrl+Return")
    qtbot.waitUntil(lambda: photo.panel.deblur.text() == "Cancel")
    press(window, "Esc") if interruption == "cancel" else pick(photo.panel.blur.kind, "Soft lens")
    settle()
    assert not photo.view.after
    assert not (photo.model.result or photo.model.unsaved or photo.model.restoration)


def test_failures_leave_the_work_and_an_unsaved_result_is_asked_about(
    qtbot, window, defocused, settle, choose, monkeypatch, tmp_path
):
    click(defocused.panel.deblur)
    settle()
    result, answers = drawn(defocused.view), [Button.Cancel, Button.Save]
    monkeypatch.setattr(dialogs, "ask", lambda *_: answers.pop(0))
    choose(tmp_path / "none.png", tmp_path / "none" / "a.png", tmp_path / "kept.png")
    for keys, cause in (("Ctrl+O", "no file"), ("Ctrl+S", "no folder")):
        press(window, keys)
        settle()
        assert cause in dismiss(window)
        settle()
        assert np.array_equal(drawn(defocused.view), result)
    assert not window.close()
    window.close()
    qtbot.waitUntil(window.isHidden)
    assert np.array_equal(Image.open(tmp_path / "kept.png"), result)


def test_a_large_photo_is_previewed_at_any_zoom(window, settle, tmp_path, monkeypatch):
    monkeypatch.setattr("quatdeblur.app.models.photo.preview.EXACT_PIXELS", 1e6)
    Image.fromarray(np.tile(PHOTO[..., 0], (3, 7))).save(tmp_path / "large.png", compress_level=1)
    window.photo.model.change(blur="defocus:radius=4", quality="fast", prior="classic")
    window.open(tmp_path / "large.png")
    settle()
    assert window.photo.view.after_title.startswith("Reduced preview")
    press(window, "Ctrl+1")
    settle()
    assert window.photo.view.after_title == "Preview"


def test_recent_files_and_the_layout_are_remembered(window, photo, tmp_path):
    click(photo.panel.fold)
    window.close()
    again = Window(QSettings(str(tmp_path / "memory.ini"), QSettings.Format.IniFormat))
    assert (again.recent, again.photo.panel.fold.isChecked()) == ([str(tmp_path / "soft.png")], True)
    again.shut_down()


def test_the_prior_and_the_curve_are_chosen_in_the_window(defocused, settle):
    click(defocused.panel.fold)
    pick(defocused.panel.prior, "From the photo alone")
    pick(defocused.panel.linear, "Linear light")
    settle()
    assert np.array_equal(drawn(defocused.view), restore(PHOTO, "defocus:radius=4", prior="classic", linear=True))


@pytest.mark.parametrize("edited_meanwhile", [False, True])
def test_an_unchanged_photo_is_copied_unless_its_file_has_changed(window, settle, tmp_path, edited_meanwhile):
    (source := tmp_path / "a.jpg").write_bytes(jpeg())
    window.open(source)
    settle()
    if edited_meanwhile:
        source.write_bytes(jpeg(GAINS))
    window.photo.model.change(blur="lens:sigma=0", strength=0)
    window.photo.model.save(tmp_path / "b.jpg")
    settle()
    assert ((tmp_path / "b.jpg").read_bytes() == source.read_bytes()) != edited_meanwhile


def test_paste_keeps_sixteen_bits_and_the_colour_space(window, settle):
    image = QImage(20, 10, QImage.Format.Format_RGBX64)
    image.fill(QColor.fromRgba64(50001, 30002, 20003))
    image.setColorSpace(QColorSpace(QColorSpace.NamedColorSpace.DisplayP3))
    QApplication.clipboard().setImage(image)
    window.paste()
    settle()
    pasted = window.photo.model.photo.picture
    assert (pasted.pixels[0, 0].tolist(), pasted.alpha) == ([50001, 30002, 20003], None)
    expected = image.convertedToColorSpace(QColorSpace(QColorSpace.NamedColorSpace.SRgb)).pixelColor(0, 0)
    assert np.allclose(pasted.for_screen()[0, 0], expected.getRgb()[:3], atol=2)


def test_the_window_declares_srgb_and_opens_all_that_macos_hands_it(tmp_path):
    for name in ("a.jpg", "b.jpg"):
        (tmp_path / name).write_bytes(jpeg())
    code = """
from PySide6.QtGui import QFileOpenEvent
from quatdeblur.app.gui import application as module

def events(self):
    (window,) = (each for each in self.topLevelWidgets() if isinstance(each, module.Window))
    for name in ("a.jpg", "b.jpg"):
        self.sendEvent(self, QFileOpenEvent(name))
    while not window.photo.model.photo:
        self.processEvents()
    print(window.windowTitle(), window.windowHandle().requestedFormat().colorSpace().description())
    print(len(window.photo.shoot.entries))
    window.shut_down()

module.Application.exec = events
module.QSettings = lambda *_, real=module.QSettings: real("memory.ini", real.Format.IniFormat)
module._folders = lambda: None
module.show_window([], None)
"""
    done = subprocess.run(
        [sys.executable, "-X", "utf8", "-c", code], cwd=tmp_path, capture_output=True, encoding="utf-8"
    )
    assert (done.returncode, done.stdout) == (0, "a.jpg – quatdeblur sRGB\n2\n")
