"""An estimate on its way through a preview, the candidates' crops and a file."""

from pathlib import Path

import numpy as np
import pytest
from gestures import click
from oracles import decibels
from PIL import Image
from PySide6.QtCore import QPoint
from scenes import photograph, picture, shake

from quatdeblur.app.masks import Mask
from quatdeblur.app.models.photo import preview
from quatdeblur.app.models.photo.candidates import crops
from quatdeblur.app.settings import Settings
from quatdeblur.imaging import Estimate, photo
from quatdeblur.imaging.blurs.kernels import defocus
from quatdeblur.imaging.blurs.models.turning import Turning
from quatdeblur.imaging.blurs.support import zoomed

KERNEL = shake(15, 2)
PHOTO, TRUTH = photograph(picture("astronaut", 214, 254), KERNEL, 0.004)
FOUND = Estimate(KERNEL, None, "blurred", "", 0.003, (Estimate(KERNEL, None, "blurred", "", 0.003),))


@pytest.fixture
def finds(monkeypatch):
    """Sets what `auto` finds."""
    return lambda estimate: monkeypatch.setattr(photo, "estimate", lambda *_: estimate)


def test_a_reduced_preview_of_an_enlarged_photo_is_not_reduced_again(window, settle, cli, finds, monkeypatch):
    monkeypatch.setattr(preview, "EXACT_PIXELS", 1)
    Image.fromarray(PHOTO).resize((4 * 240, 4 * 200), Image.LANCZOS).save("large.png")
    finds(Estimate(zoomed(KERNEL, 4), None, "blurred", "", 0.003, enlargement=4))
    model = window.photo.model
    window.open(Path("large.png"))
    settle()
    click(window.photo.panel.deblur)
    settle()
    model.change(strength=1.01)
    model.look_at((0, 0, 960, 800), 0.5)
    settle()
    shown = np.asarray(Image.fromarray(model.preview.pixels).reduce(2))
    model.restore()
    settle()
    whole = np.asarray(Image.fromarray(model.result.picture.pixels).reduce(4))
    assert decibels(shown / 255, TRUTH) > decibels(whole / 255, TRUTH) - 1


def crop(**settings):
    return crops([PHOTO], FOUND, Settings(**settings), None, lambda: False)[0]


def test_a_candidates_crop_follows_the_strength():
    usual, smooth = (np.abs(np.diff(crop(strength=each) / 255, axis=1)).mean() for each in (1, 8))
    assert smooth < usual


def test_a_candidates_crop_is_restored_only_in_the_mask():
    mask = np.zeros(PHOTO.shape[:2], bool)
    mask[70:130, 90:150] = True
    shown = crop(mask=Mask(mask))
    windows = np.lib.stride_tricks.sliding_window_view(PHOTO, shown.shape)[:, :, 0]
    place = np.argwhere((windows[:, :, 0] == shown[0]).all(axis=(2, 3)))
    assert len(place) == 1
    assert 2000 < (windows[*place[0]] != shown).any(axis=2).sum() <= mask.sum()


def test_the_crops_are_made_again_when_the_strength_changes(window, settle, cli, finds):
    Image.fromarray(PHOTO).save("a.png")
    finds(FOUND)
    window.open(Path("a.png"))
    settle()
    click(window.photo.panel.deblur)
    settle()
    window.photo.model.change(strength=8)
    settle()
    assert np.array_equal(window.photo.model.crops[0], crop(strength=8))


def test_an_estimate_that_the_command_saves_gives_what_auto_does(cli, finds):
    turning = Turning.of(np.outer(np.linspace(-1, 1, 9), [1, 3]), np.linspace(-0.02, 0.02, 9), PHOTO.shape[:2])
    finds(Estimate(turning.kernel, None, "blurred", "", 0.003, turning=turning))
    Image.fromarray(PHOTO).save("a.png")
    assert cli("estimate", "a.png", "-o", "found.npz")[0] == 0
    for name, blur in (("direct.png", "auto"), ("saved.png", "psf:found.npz")):
        assert cli("restore", "a.png", "-o", name, "--blur", blur, "--quality", "fast")[0] == 0
    assert Path("saved.png").read_bytes() == Path("direct.png").read_bytes()


def test_a_kernel_is_still_saved_as_a_plain_array(cli, finds):
    finds(Estimate(defocus(2), "defocus:radius=2", "blurred", "", 0.003))
    Image.fromarray(PHOTO).save("a.png")
    assert cli("estimate", "a.png", "-o", "kernel.npy")[0] == 0
    assert np.array_equal(np.load("kernel.npy"), defocus(2))


def test_the_crops_follow_the_place_in_view_and_no_control_moves_when_they_come(window, settle, cli, finds):
    Image.fromarray(PHOTO).save("photo.png")
    finds(FOUND)
    panel, view = window.photo.panel, window.photo.view
    settle()
    places = [each.mapTo(window, QPoint()) for each in (panel.amount, panel.masks, panel.blur)]
    window.open(Path("photo.png"))
    settle()
    click(panel.deblur)
    settle()
    assert [each.mapTo(window, QPoint()) for each in (panel.amount, panel.masks, panel.blur)] == places
    view.zoom_to(20)
    view.viewport.pan((9999, 9999), view.screen_size)
    settle()
    assert decibels(window.photo.model.crops[0] / 255, TRUTH[:96, :96]) > decibels(
        PHOTO[:96, :96] / 255, TRUTH[:96, :96]
    )
