"""What a new user meets at once in the Photo workspace."""

import re
from pathlib import Path

import numpy as np
import pytest
from gestures import LEFT, click, drag, drawn, drop, press, type_number, wait_for_work
from PIL import Image
from PySide6.QtCore import QPoint, QPointF, QRect, QSettings, QSize, Qt
from PySide6.QtGui import QScreen, QWheelEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QAbstractButton, QApplication, QComboBox, QLabel, QWidget
from scenes import photograph, picture

from quatdeblur.app.gui.window import Window
from quatdeblur.app.masks import Stroke
from quatdeblur.app.models.photo import edits
from quatdeblur.app.models.wording import describe_in_window
from quatdeblur.imaging.blurs.kernels import defocus
from quatdeblur.imaging.files.storage import require_writable
from quatdeblur.imaging.runtime.problems import NeedsLearnedPrior, UnusableRuntime, UnusableWeights, Use

PHOTO = photograph(picture(height=170, width=200), defocus(4))[0]


@pytest.fixture
def paths(cli):
    Image.fromarray(PHOTO).save("a.png")
    Image.fromarray(PHOTO[::-1]).save("b.png")
    return Path("a.png").absolute(), Path("b.png").absolute()


@pytest.fixture
def photo(window, paths, settle):
    window.open(paths[0])
    settle()
    return window.photo


def test_a_traced_blur_is_not_applied_to_the_next_photo(window, photo, paths, settle):
    click(photo.panel.tools["streak"])
    drag(photo.view, (300, 300), (330, 310))
    assert not photo.model.settings.is_automatic
    window.open(paths[1])
    settle()
    assert photo.model.settings.is_automatic


def test_the_wheel_changes_no_control(photo):
    panel, before, still = photo.panel, photo.model.settings, QPoint()
    for widget in (panel.blur.kind, panel.strength.box, panel.strength.slider, panel.amount.slider, panel.quality):
        keys = Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier, Qt.ScrollPhase.NoScrollPhase
        QApplication.sendEvent(widget, event := QWheelEvent(QPointF(), QPointF(), still, QPoint(0, -120), *keys, False))
        assert not event.isAccepted()
    assert photo.model.settings == before


def test_a_click_on_the_highlighted_candidate_keeps_the_result(photo, settle):
    click(photo.panel.deblur)
    settle()
    result = photo.model.result
    click(photo.panel.candidates.buttons[0])
    assert photo.model.result is result is not None


def test_a_nudge_of_smoothing_does_not_take_the_click_back(photo, gate, settle):
    click(photo.panel.deblur)
    type_number(photo.panel.strength, "1.5")
    gate.release(99)
    settle()
    assert (photo.model.settings.strength, photo.view.after_title) == (1.5, "Restored")


def test_amount_and_grain_need_no_new_solve(photo, gate, settle):
    gate.release()
    click(photo.panel.deblur)
    settle()
    whole = drawn(photo.view)
    type_number(photo.panel.amount, "50")
    settle()
    assert np.abs(drawn(photo.view) - (whole / 2 + PHOTO / 2)).max() <= 0.5


@pytest.mark.parametrize("workspace", ["photo", "compare"])
def test_all_fits_a_small_laptops_screen(paths, monkeypatch, qtbot, tmp_path, workspace):
    monkeypatch.setattr(QScreen, "availableSize", lambda _: QSize(1366, 728))
    window = Window(QSettings(str(tmp_path / "small.ini"), QSettings.Format.IniFormat))
    window.show()
    window.open_photos(paths)
    window.tabs.setCurrentWidget(getattr(window, workspace))
    window.current.solver_fold.setChecked(True)
    wait_for_work(window)
    room, photo = QRect(0, 0, 1366, 728 - 40), window.photo  # a title bar takes the rest
    places = [
        each.rect().translated(each.mapTo(window, QPoint())) for each in (photo.panel.save, photo.viewer.fit, window)
    ]
    window.shut_down()
    assert all(room.contains(place) for place in places)


def test_all_dropped_files_are_opened_from_either_workspace(window, paths, settle):
    window.tabs.setCurrentWidget(window.compare)
    drop(window, *paths)
    settle()
    assert (window.current, [each.name for each in window.photo.shoot.entries]) == (window.photo, ["a.png", "b.png"])


def test_a_dropped_folder_is_opened_and_says_what_it_passed_over(window, paths, settle):
    Path("notes.txt").write_text("")
    drop(window, Path.cwd())
    settle()
    assert re.match("2 photos.*Passed over .*notes.txt", window.photo.pane.status.text())


@pytest.mark.parametrize("name", ["trip 12.06 fish", "v1.2", "plain"])
def test_a_name_with_a_dot_takes_the_selected_format(window, photo, settle, choose, name):
    photo.model.change(blur="lens:sigma=1", quality="fast")
    choose(name)
    press(window, "Ctrl+S")
    settle()
    assert Image.open(f"{name}.png").format == "PNG"


def test_the_mask_is_outlined_on_the_preview(window, photo, settle):
    photo.model.change(blur="lens:sigma=1", quality="fast")
    edits.paint(photo.model, Stroke("box", [(40, 40), (120, 120)], 1))
    settle()
    outlined = drawn(photo.view)
    press(window, "M")
    rows, columns = np.nonzero((outlined != drawn(photo.view)).any(axis=2))
    assert (rows.min(), rows.max(), columns.min(), columns.max()) == pytest.approx((40, 120, 40, 120), abs=2)


@pytest.mark.parametrize(
    ("button", "keys"),
    [(Qt.MouseButton.RightButton, Qt.KeyboardModifier.NoModifier), (LEFT, Qt.KeyboardModifier.ShiftModifier)],
)
def test_the_view_moves_while_brushing(photo, button, keys):
    click(photo.panel.masks.tools["brush"])
    photo.view.zoom_to(16)
    before = photo.view.viewport.centre
    QTest.mousePress(photo.view, button, keys, QPoint(300, 300))
    QTest.mouseMove(photo.view, QPoint(380, 300))
    QTest.mouseRelease(photo.view, button, keys, QPoint(380, 300))
    assert (photo.view.viewport.centre[0], photo.model.settings.mask) == (before[0] - 5, None)


def test_the_workspace_has_a_photographers_words(photo, settle):
    click(photo.panel.deblur)
    settle()
    texts = [each.toolTip() for each in photo.findChildren(QWidget)]
    texts += [each.text() for kind in (QLabel, QAbstractButton) for each in photo.findChildren(kind)]
    texts += [each.itemText(index) for each in photo.findChildren(QComboBox) for index in range(each.count())]
    assert not [text for text in texts if re.search("kernel|prior|strength|--", text, re.IGNORECASE)]
    assert not photo.panel.prior.isVisible()


def test_the_window_words_its_own_remedy_for_a_file_that_exists(tmp_path):
    (path := tmp_path / "--force.png").touch()
    with pytest.raises(FileExistsError, match="use --force") as raised:
        require_writable(path, force=False)
    assert describe_in_window(raised.value) == f"{path} already exists; choose another name."


@pytest.mark.parametrize("use", Use)
def test_the_window_names_no_option_when_a_network_is_unusable(use):
    for facts in (UnusableWeights(use, "a.onnx", "damaged"), UnusableRuntime(use, "no module"), NeedsLearnedPrior()):
        assert not re.search("prior|--", describe_in_window(OSError(facts)))


def test_what_was_set_aside_is_outlined_and_can_be_switched_off(window, cli, settle):
    Image.fromarray(np.pad(PHOTO, ((30, 30), (0, 0), (0, 0)))).save("bars.png")
    window.photo.model.change(blur="defocus:radius=4", quality="fast")
    window.open(Path("bars.png"))
    settle()
    assert sorted(window.photo.view.set_aside[:, 1]) == pytest.approx([30, 192], abs=2)
    click(window.photo.panel.set_aside)
    settle()
    assert (window.photo.model.settings.set_aside, len(window.photo.view.set_aside)) == (False, 0)


def test_the_first_start_asks_and_the_next_opens_where_it_was_left(window, paths, settle, tmp_path):
    window.compare.model.change(size=16)
    window.start_where_left()
    assert (window.welcome.isVisible(), window.current) == (True, window.compare)
    click(window.welcome.buttons["Photo"])
    window.open_photos(paths[:1])
    settle()
    window.shut_down()
    again = Window(QSettings(str(tmp_path / "memory.ini"), QSettings.Format.IniFormat))
    again.start_where_left()
    wait_for_work(again)
    state = again.welcome.isHidden(), again.current, again.photo.model.entry.name
    again.shut_down()
    assert state == (True, again.photo, paths[0].name)
