"""Exporting a shoot: the dialog, the names and sidecars, and that what is written is what was shown."""

import errno
import io
import os
from pathlib import Path

import numpy as np
import pytest
from gestures import click, dismiss, drawn, drop, press
from PIL import Image, ImageCms
from PySide6.QtCore import QSettings, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QPushButton
from trip import PHOTOS, QUICK, expected, names

from quatdeblur.app.gui.shoot.export_dialog import ExportDialog
from quatdeblur.app.output import Output
from quatdeblur.app.shoot.export import Choices
from quatdeblur.imaging import read_picture
from quatdeblur.imaging.files.profiles import ADOBE_RGB


@pytest.fixture
def export(window, settle):
    """Of all the photos. It returns the tally."""

    def run(folder="out", **choices):
        window.photo.runs.export(window.photo.shoot.entries, Choices(Path(folder).absolute(), **choices))
        settle()
        return dismiss(window)

    return run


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
    window.photo.model.change(**QUICK)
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


def test_a_damaged_and_a_vanished_file_are_marked_and_the_rest_go_on(window, folder, settle, export):
    (folder / "bad.jpg").write_text("no picture")
    window.photo.model.change(**QUICK)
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


@pytest.mark.parametrize(("in_srgb", "bits"), [(False, 16), (True, 8), (True, 16)])
def test_the_export_gives_the_colours_and_the_depth_that_are_chosen(window, settle, cli, monkeypatch, in_srgb, bits):
    opened, profile = [], ADOBE_RGB.profile()
    monkeypatch.setattr("PySide6.QtGui.QDesktopServices.openUrl", lambda url: opened.append(url.toLocalFile()))
    Image.fromarray(pixels := PHOTOS["a.png"][:48, :48]).save("wide.png", icc_profile=profile)
    window.photo.model.change(**QUICK, amount=0)
    window.open_photos([Path("wide.png")])
    settle()
    window.photo.pane.export()
    dialog = window.findChild(ExportDialog)
    dialog.colours.show_value(in_srgb)
    dialog.bits.show_value(bits)
    dialog.accept()
    settle()
    next(each for each in window.findChildren(QPushButton) if each.text() == "Open the folder").click()
    if in_srgb:
        spaces = ImageCms.ImageCmsProfile(io.BytesIO(profile)), ImageCms.createProfile("sRGB")
        pixels = np.asarray(ImageCms.profileToProfile(Image.fromarray(pixels), *spaces))
    saved = read_picture(Path(opened[0], "wide-sharp.png"))
    assert (8 * saved.pixels.itemsize, saved.icc) == (bits, None if in_srgb else profile)
    assert np.abs(saved.pixels * (255 / (2**bits - 1)) - pixels).mean() < 0.5
