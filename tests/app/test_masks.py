import json
from pathlib import Path

import numpy as np
import pytest
from gestures import click, copied_command, dismiss, drag, drawn, pick, press, type_number
from PIL import Image
from scenes import picture, stored
from scipy import ndimage

from quatdeblur.app.masks import Mask
from quatdeblur.app.settings import Settings, read_settings, write_settings
from quatdeblur.imaging import restore
from quatdeblur.imaging.blurs.kernels import defocus

SHARP = picture("motorcycle", 150, 260)
PHOTO = stored(np.where(np.arange(260)[:, None] < 150, SHARP, ndimage.convolve(SHARP, defocus(4)[..., None])))
RIGHT = np.broadcast_to(np.arange(260) >= 150, (150, 260))


@pytest.fixture
def photo(window, settle, cli):
    Image.fromarray(PHOTO).save("soft.png")
    window.open(Path("soft.png").resolve())
    settle()
    press(window, "Ctrl+1")
    return window.photo


def stroke(photo, tool, first, second):
    """From and to pixels of the photo."""
    if photo.view.tool != tool:
        click(photo.panel.masks.tools[tool])
    corner = photo.view.to_widget((0, 0, 1, 1)).topLeft().toPoint()
    drag(photo.view, *((corner.x() + x, corner.y() + y) for x, y in (first, second)))
    return photo.model.settings.mask


def test_the_brush_paints_at_its_size(photo, settle):
    click(photo.panel.masks.tools["brush"])
    settle()
    type_number(photo.panel.masks.size_number, "30")
    mask = stroke(photo, "brush", (50, 60), (150, 60)).values()
    assert mask[:, 100].sum() == pytest.approx(30, abs=1)
    assert mask[60].sum() == pytest.approx(130, abs=2)


def test_the_mask_is_tinted_on_screen(photo, settle):
    mask = stroke(photo, "box", (160, 20), (250, 130)).values()
    settle()
    assert np.mean((drawn(photo.view) != PHOTO).any(axis=2) == mask) > 0.98


def test_the_eraser_rubs_out_and_undo_brings_back(window, photo, settle):
    whole = stroke(photo, "box", (20, 20), (200, 130)).values()
    rubbed = stroke(photo, "eraser", (100, 0), (100, 149)).values()
    assert whole[70, 100] and rubbed[70, 50] and not rubbed[70, 100]
    settle()
    press(window, "Ctrl+Z")
    assert np.array_equal(photo.model.settings.mask.values(), whole)
    press(window, "Ctrl+Z")
    assert photo.model.settings.mask is None


def test_a_brushed_part_is_deblurred_as_the_copied_command_does_it(window, photo, settle, choose, cli):
    mask = stroke(photo, "box", (152, 0), (259, 149)).values()
    click(photo.panel.deblur)
    settle()
    click(photo.viewer.outlines)
    after = drawn(photo.view)
    assert "missed focus" in photo.panel.status.text()
    assert np.array_equal(after[~mask], PHOTO[~mask])
    choose("mask.png")
    press(window, "Ctrl+Shift+C")
    assert cli(*copied_command()[1:])[0] == 0
    assert np.array_equal(Image.open("soft-sharp.png"), after)


def test_a_mask_of_another_size_is_refused_and_the_painted_one_kept(window, photo, settle, choose):
    painted = stroke(photo, "box", (20, 20), (200, 130))
    Image.new("L", (150, 260), 255).save("turned.png")
    choose("turned.png")
    photo.files.load_mask()
    settle()
    assert "turn it" in dismiss(window)
    assert photo.model.settings.mask is painted


def test_a_photo_that_is_sharp_in_part_is_offered_the_local_blur(photo, settle):
    click(photo.panel.deblur)
    settle()
    assert "soft parts" in photo.panel.status.text()
    click(photo.panel.soft_parts)
    settle()
    assert np.array_equal(drawn(photo.view), restore(PHOTO, "local"))


def test_a_turning_camera_shows_its_grid_of_kernels(photo, settle):
    pick(photo.panel.blur.kind, "Turning camera")
    type_number(photo.panel.blur.numbers["roll", "degrees"], "4")
    settle()
    assert photo.panel.kernel_size.text() == "Shapes: a turn of 4.0°"
    assert ndimage.label(photo.panel.kernel.levels[0][..., 0], np.ones((3, 3)))[1] == 9


def test_settings_and_their_mask_can_move_together(tmp_path):
    (first := tmp_path / "first").mkdir()
    (mask := Mask(RIGHT)).save(first / "mask.png")
    write_settings(first / "settings.json", Settings("local", mask=mask))
    second = first.rename(tmp_path / "second")
    assert np.array_equal(read_settings(second / "settings.json").mask.values(), RIGHT)


def test_a_mask_whose_file_was_replaced_is_no_longer_saved(tmp_path):
    (mask := Mask(RIGHT)).save(tmp_path / "mask.png")
    assert mask.is_saved()
    Mask(~RIGHT).save(tmp_path / "mask.png")
    assert not mask.is_saved()


@pytest.mark.parametrize(("mask", "words"), [(7, "name of a file"), ("gone.png", "gone.png")])
def test_a_wrong_mask_in_settings_is_named(cli, mask, words):
    Image.fromarray(PHOTO).save("soft.png")
    Path("settings.json").write_text(json.dumps({"format_version": 1, "mask": mask}))
    status, _, errors = cli("restore", "soft.png", "-o", "out.png", "--settings", "settings.json")
    assert (status, errors.count("\n")) == (1, 1)
    assert words in errors


def test_a_long_account_of_the_kernels_does_not_widen_the_panel(photo):
    width = photo.panel.kernel_size.width()
    photo.panel.kernel_size.setText("Kernels: a turn of 12.5° and a wide lens")
    assert photo.panel.kernel_size.minimumSizeHint().width() <= width
