"""Many photos in the window: the strip, deblurring all, the export, and resuming."""

import errno
import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from gestures import click, dismiss, drawn, drop, pick, press
from PIL import Image
from PySide6.QtCore import QSettings, Qt
from PySide6.QtTest import QTest
from scenes import photograph, picture

from quatdeblur.app.gui.burst_view import BurstView
from quatdeblur.app.gui.dialogs import Button
from quatdeblur.app.gui.export_dialog import ExportDialog
from quatdeblur.app.gui.window import Window
from quatdeblur.app.history import History
from quatdeblur.app.masks import Stroke
from quatdeblur.app.models.burst import BurstModel
from quatdeblur.app.output import Output
from quatdeblur.app.settings import Settings
from quatdeblur.app.shoot.entries import Entry
from quatdeblur.app.shoot.export import Choices
from quatdeblur.app.shoot.origin import Origin
from quatdeblur.app.shoot.shoot_file import read_shoot
from quatdeblur.imaging import restore
from quatdeblur.imaging.blurs.kernels import defocus

BLUR = "defocus:radius=3"
PHOTOS = {
    "a.png": photograph(picture("astronaut", 110, 130), defocus(3))[0],
    "b.png": photograph(picture("astronaut", 110, 130), defocus(2))[0],
    "c.png": photograph(picture("coffee", 110, 130), defocus(3))[0],
}


def expected(name, **options):
    return restore(PHOTOS[name], BLUR, quality="fast", **options)


def names(folder):
    return sorted(path.name for path in Path(folder).iterdir())


@pytest.fixture
def folder(cli):
    (folder := Path("trip").absolute()).mkdir()
    for name, pixels in PHOTOS.items():
        Image.fromarray(pixels).save(folder / name)
    return folder


@pytest.fixture
def photo(window, folder, settle):
    window.photo.model.change(blur=BLUR, quality="fast")
    drop(window, folder)
    settle()
    return window.photo


@pytest.fixture
def export(window, settle):
    """Of all the photos. It returns the tally."""

    def run(folder="out", **choices):
        window.photo.runs.export(window.photo.shoot.entries, Choices(Path(folder).absolute(), **choices))
        settle()
        return dismiss(window)

    return run


@pytest.fixture
def reopened(window, qtbot, tmp_path):
    """Opens a second window on the same memory, which resumes a shoot or opens some paths."""
    windows = []

    def run(*paths):
        window.shut_down()
        windows.append(again := Window(QSettings(str(tmp_path / "memory.ini"), QSettings.Format.IniFormat)))
        again.open_photos(paths or [again.last_shoot])
        for _ in range(2):
            qtbot.waitUntil(lambda: not again.photo.busy, timeout=30_000)
            qtbot.wait(60)
        return again.photo

    yield run
    for each in windows:
        each.shut_down()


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
    photo.model.paint(Stroke("box", [(10, 10), (90, 90)], 1))
    press(window, "PgDown")
    settle()
    assert photo.model.settings == Settings(BLUR, "fast")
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


def test_all_are_deblurred_reviewed_and_exported_as_they_were_shown(window, photo, settle):
    click(photo.pane.deblur_all)
    settle()
    photo.model.change(amount=0.6, grain=0.5)
    shown = {}
    for key in "KXK":
        settle()
        assert photo.view.after_title == "Restored"
        shown[photo.model.entry.name] = drawn(photo.view)
        press(window, key)
    click(photo.pane.exporter)
    photo.findChild(ExportDialog).accept()
    settle()
    assert dismiss(window).startswith("Exported 2 of 2")
    assert names("trip/sharp") == ["a-sharp.png", "c-sharp.png"]
    assert np.array_equal(shown["a.png"], expected("a.png", amount=0.6, grain=0.5))
    assert all(np.array_equal(Image.open(f"trip/sharp/{name}-sharp.png"), shown[f"{name}.png"]) for name in "ac")


def test_the_export_remembers_its_choices(window, photo, settle):
    photo.pane.export()
    dialog = photo.findChild(ExportDialog)
    dialog.form.show_value(".jpg")
    dialog.suffix.setText("_web")
    dialog.longest.setValue(62)
    dialog.accept()
    settle()
    dismiss(window)
    photo.pane.export()
    photo.findChild(ExportDialog).accept()
    settle()
    assert names("trip/sharp") == ["a_web (2).jpg", "a_web.jpg"]
    assert Image.open("trip/sharp/a_web (2).jpg").size == (62, 52)


@pytest.mark.parametrize(
    ("box", "key", "shown"),
    [
        ("quality", Qt.Key.Key_Up, "100"),
        ("quality", Qt.Key.Key_Down, "90"),
        ("longest", Qt.Key.Key_Up, "Full size"),
        ("longest", Qt.Key.Key_Down, "6000 px"),
    ],
)
def test_an_arrow_leads_from_a_special_value_to_its_neighbour(window, box, key, shown):
    window.photo.pane.export()
    QTest.keyClick(box := getattr(window.findChild(ExportDialog), box), key)
    assert box.text() == shown


def test_the_arrows_of_a_restart_lead_from_off_to_a_long_cycle_and_back(window):
    box, shown = window.compare.controls.restart.box, []
    for steps in (1, -1, 1):
        box.stepBy(steps)
        shown.append(box.text())
    assert shown == ["off", "100", "off"]


def test_a_remembered_quality_and_size_of_one_are_not_taken(window, tmp_path):
    memory = QSettings(str(tmp_path / "memory.ini"), QSettings.Format.IniFormat)
    for name in ("quality", "longest"):
        memory.setValue(f"export/{name}", 1)
    window.photo.pane.export()
    dialog = window.findChild(ExportDialog)
    assert (dialog.quality.text(), dialog.longest.text()) == ("High", "Full size")


def test_both_kinds_of_sidecar_and_a_live_photos_video_go_along(photo, folder, export):
    for name in ("a.xmp", "a.png.xmp", "a.MOV"):
        (folder / name).write_text(name)
    export()
    written = [Path("out", name).read_text() for name in ("a-sharp.xmp", "a-sharp.png.xmp", "a-sharp.mov")]
    assert written == ["a.xmp", "a.png.xmp", "a.MOV"]


def test_a_name_that_the_suffix_makes_too_long_is_shortened(window, folder, settle, export):
    (folder / "a.png").rename(long := folder / ("é" * 123 + ".png"))
    Path(f"{long}.xmp").write_text("its own")
    window.photo.model.change(blur=BLUR, quality="fast")
    drop(window, long)
    settle()
    export()
    assert names("out") == ["é" * 120 + "-sharp.png", "é" * 120 + "-sharp.png.xmp"]


@pytest.fixture
def deblurred(window, folder, settle):
    """With the automatic blur, on the first photo."""
    drop(window, folder)
    settle()
    window.photo.model.change(candidate=1, quality="fast")
    window.photo.model.restore()
    settle()
    return window.photo


def exported_alone(photo, settle):
    photo.runs.export([photo.model.entry], Choices(Path("out").absolute()))
    settle()
    return np.asarray(Image.open("out/a-sharp.png"))


def test_a_photo_that_is_left_with_new_settings_comes_back_as_it_is_exported(window, deblurred, settle):
    deblurred.model.change(strength=2)
    for key in ("PgDown", "PgUp"):
        press(window, key)
        settle()
    shown = drawn(deblurred.view)
    assert not np.array_equal(shown, PHOTOS["a.png"])
    assert np.array_equal(shown, exported_alone(deblurred, settle))


def test_a_deblurred_photo_previews_settings_that_need_a_new_search(deblurred, settle):
    deblurred.view.zoom_to(1)
    deblurred.model.change(linear=False, candidate=1)
    settle()
    assert deblurred.view.after_title == "Preview"
    assert np.array_equal(drawn(deblurred.view), exported_alone(deblurred, settle))


def test_what_the_export_has_deblurred_is_then_shown(photo, settle):
    written = exported_alone(photo, settle)
    assert np.array_equal(photo.model.result.picture.pixels, written)


def test_return_in_the_export_dialog_exports(photo, qtbot):
    photo.pane.export()
    with qtbot.waitSignal((dialog := photo.findChild(ExportDialog)).accepted, timeout=1000):
        qtbot.keyClick(dialog.suffix, "\r")


def test_a_wrong_choice_is_named_in_the_dialog(photo):
    photo.pane.export()
    (dialog := photo.findChild(ExportDialog)).suffix.setText("/../a")
    dialog.accept()
    assert (dialog.isVisible(), "suffix" in dialog.trouble.text()) == (True, True)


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


def test_a_damaged_and_a_vanished_file_are_marked_and_the_rest_go_on(window, folder, settle, export):
    (folder / "bad.jpg").write_text("no picture")
    window.photo.model.change(blur=BLUR, quality="fast")
    drop(window, folder)
    settle()
    (folder / "c.png").unlink()
    tally = export()
    settle()
    assert [entry.name for entry in window.photo.shoot.entries if entry.problem] == ["bad.jpg", "c.png"]
    assert ("bad.jpg: " in tally, "c.png: " in tally, names("out")) == (True, True, ["a-sharp.png", "b-sharp.png"])


def test_a_changed_file_is_marked_and_not_exported_with_the_old_work(photo, folder, settle, export):
    Image.fromarray(PHOTOS["a.png"][::-1]).save(folder / "c.png")
    photo.shoot.look_for_changes()
    settle()
    assert "has changed" in photo.shoot.entries[2].problem
    assert "has changed" in export()


def test_photos_of_one_name_do_not_land_on_each_other(window, photo, settle, export):
    Path("other").mkdir()
    Image.fromarray(PHOTOS["c.png"]).save("other/A.png")
    drop(window, Path("other").absolute())
    settle()
    export(replaces=True)
    assert np.array_equal(Image.open("out/a-sharp.png"), expected("a.png"))
    assert np.array_equal(Image.open("out/A-sharp (2).png"), expected("c.png"))


def test_an_export_never_replaces_an_original_or_its_sidecar(photo, folder, export):
    (folder / "a.xmp").write_text("<x:xmpmeta xmlns:x='adobe:ns:meta/'/>")
    before = {path: path.read_bytes() for path in folder.iterdir()}
    export(folder, suffix="", replaces=True)
    assert {path: path.read_bytes() for path in before} == before
    assert (folder / "a (2).xmp").read_bytes() == before[folder / "a.xmp"]


def test_an_export_without_metadata_takes_no_sidecar(photo, folder, export):
    (folder / "a.png.xmp").write_text("<x:xmpmeta xmlns:x='adobe:ns:meta/'/>")
    export(output=Output(strip_metadata=True))
    export("whole")
    assert set(names("whole")) - set(names("out")) == {"a-sharp.png.xmp"}


def test_a_full_disk_pauses_the_export_and_loses_nothing(window, photo, settle, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        photo.runs.export(photo.shoot.entries, Choices(Path("out").absolute()))
        settle()
    assert ("disk is full" in photo.pane.status.text(), names("out")) == (True, [])
    click(photo.pane.pause)
    settle()
    assert dismiss(window).startswith("Exported 3 of 3")


@pytest.fixture
def worked_on(window, photo, settle):
    photo.model.change(amount=0.5)
    photo.model.paint(Stroke("box", [(10, 10), (90, 90)], 1))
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
