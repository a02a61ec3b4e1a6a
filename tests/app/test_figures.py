"""Figures that moved, in the window and on the command line."""

import json
from pathlib import Path

import numpy as np
import pytest
from gestures import LEFT, click, drawn, press
from PIL import Image
from PySide6.QtTest import QTest
from scenes import ellipse, picture, stored, swung
from skimage.measure import points_in_poly

from quatdeblur.app.settings import write_settings

FRAME, LEFT_ONE, RIGHT_ONE = (280, 500), (140, 105), (140, 395)
MATTE = ellipse(FRAME, LEFT_ONE, (105, 70)) | ellipse(FRAME, RIGHT_ONE, (105, 70))
MOTIONS = np.where(np.indices(FRAME)[1] < 250, 14 + 0j, 5 + 12j)
SCENES = picture("coffee", *FRAME), picture("motorcycle", *FRAME)
PHOTO = stored(swung(*(each**2.2 for each in SCENES), MATTE, MOTIONS)[0] ** (1 / 2.2))


@pytest.fixture
def photo(window, settle, cli):
    Image.fromarray(PHOTO).save("two.png")
    window.open(Path("two.png").resolve())
    settle()
    press(window, "Ctrl+1")
    click(window.photo.panel.masks.tools["figure"])
    settle()
    return window.photo


def click_on(photo, place):
    QTest.mouseClick(photo.view, LEFT, pos=photo.view.to_widget((*place[::-1], 1, 1)).center().toPoint())
    return photo.model.settings.mask


def test_each_figure_is_outlined_on_request(photo):
    enclosed = [points_in_poly([LEFT_ONE[::-1], RIGHT_ONE[::-1]], path).tolist() for path in photo.view.figures]
    assert [True, False] in enclosed and [False, True] in enclosed


def test_a_click_selects_one_figure_and_another_drops_it(photo):
    mask = click_on(photo, LEFT_ONE).values()
    assert mask[LEFT_ONE] and not mask[RIGHT_ONE]
    assert click_on(photo, LEFT_ONE) is None


def test_only_the_selected_figure_changes_and_saved_settings_give_it_again(photo, settle, cli):
    mask = click_on(photo, RIGHT_ONE)
    click(photo.panel.masks.tools["figure"])
    click(photo.panel.deblur)
    settle()
    click(photo.viewer.outlines)
    settle()
    after = drawn(photo.view)
    assert "subject that moved" in photo.panel.status.text()
    assert np.array_equal(after[:, :220], PHOTO[:, :220]) and not np.array_equal(after, PHOTO)
    mask.save(Path("mask.png").resolve())
    write_settings(Path("settings.json"), photo.model.settings)
    assert cli("restore", "two.png", "-o", "again.png", "--settings", "settings.json")[0] == 0
    assert np.array_equal(Image.open("again.png"), after)


def test_a_sharp_photo_says_that_it_has_no_such_figure(window, settle, cli):
    Image.fromarray(stored(SCENES[1])).save("sharp.png")
    window.open(Path("sharp.png").resolve())
    settle()
    click(window.photo.panel.masks.tools["figure"])
    settle()
    assert "No figure" in window.photo.panel.status.text()


def test_the_command_names_the_cause(cli):
    Image.fromarray(PHOTO).save("two.png")
    printed = cli("restore", "two.png", "-o", "out.png", "--json", "--quality", "fast")[1]
    assert json.loads(printed)["files"][0]["cause"] == "subject"
