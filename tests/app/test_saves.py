"""A confirmed save is written, and the window asks before it drops work."""

import threading
from pathlib import Path

import numpy as np
import pytest
from gestures import click, dismiss, drag, press
from PIL import Image
from PySide6.QtWidgets import QMessageBox
from scenes import photograph, picture
from trip import BLUR, QUICK

from quatdeblur.app import jobs
from quatdeblur.app.gui.widgets.dialogs import Button
from quatdeblur.app.models.compare import model
from quatdeblur.imaging import restore
from quatdeblur.imaging.blurs.kernels import defocus

PHOTO = photograph(picture(height=90, width=110), defocus(3))[0]


def saved(name):
    return np.asarray(Image.open(name))


def expected(**options):
    return restore(PHOTO, **QUICK | options)


@pytest.fixture
def photo(window, settle, cli):
    Image.fromarray(PHOTO).save("soft.png")
    Image.fromarray(PHOTO[::-1]).save("other.png")
    window.open(Path("soft.png").absolute())
    settle()
    window.photo.model.change(**QUICK)
    settle()
    return window.photo


@pytest.fixture
def confirmed(window, photo, gate, choose):
    choose("sharp.png")
    press(window, "Ctrl+S")
    return photo


@pytest.mark.parametrize(
    "meanwhile",
    [
        lambda window: window.close(),
        lambda window: window.open(Path("other.png").absolute()),
        lambda window: press(window, "Ctrl+Z"),
        lambda window: window.photo.model.change(strength=4),
        lambda window: press(window, "Ctrl+Return"),
        lambda window: window.photo.model.travel(1),
    ],
    ids=["quit", "open", "undo", "change", "deblur", "redo"],
)
def test_a_save_is_written_as_it_was_confirmed(window, confirmed, gate, qtbot, meanwhile):
    meanwhile(window)
    qtbot.wait(100)
    gate.release(99)
    qtbot.waitUntil(Path("sharp.png").exists, timeout=30_000)
    assert np.array_equal(saved("sharp.png"), expected())


def test_each_of_several_saves_has_its_own_settings(window, confirmed, gate, choose, settle):
    choose("copy.png", "smooth.png")
    press(window, "Ctrl+S")
    confirmed.model.change(strength=4)
    press(window, "Ctrl+S")
    gate.release(2)  # the first two share one restoration
    settle()
    for name, strength in (("sharp.png", 1), ("copy.png", 1), ("smooth.png", 4)):
        assert np.array_equal(saved(name), expected(strength=strength))


def test_the_window_closes_once_the_save_is_written(window, confirmed, gate, qtbot):
    assert not window.close()
    gate.release()
    qtbot.waitUntil(lambda: not window.isVisible(), timeout=30_000)
    assert np.array_equal(saved("sharp.png"), expected())


def test_an_interruption_finishes_the_save(window, confirmed, gate):
    gate.release()
    window.shut_down()
    assert np.array_equal(saved("sharp.png"), expected())


def test_the_wait_for_a_save_can_be_given_up(window, confirmed):
    window.close()
    window.findChild(QMessageBox).button(Button.Discard).click()
    assert (window.isVisible(), Path("sharp.png").exists()) == (False, False)


def test_a_save_that_fails_keeps_the_window_open_and_says_why(window, confirmed, gate, settle, qtbot):
    window.close()
    Path("sharp.png").mkdir()
    gate.release()
    settle()
    # The box that waits for the save closes at its own next check.
    qtbot.waitUntil(lambda: sum(box.isVisible() for box in window.findChildren(QMessageBox)) == 1)
    assert "sharp.png was not saved" in dismiss(window)
    assert (window.isVisible(), confirmed.model.unsaved) == (True, True)


@pytest.mark.parametrize(("answer", "is_written"), [(Button.Cancel, True), (Button.Discard, False)])
def test_cancelling_asks_before_it_drops_a_save(window, confirmed, gate, answers, settle, answer, is_written):
    answers.append(answer)
    press(window, "Esc")
    gate.release()
    settle()
    assert [np.array_equal(saved(path), expected()) for path in Path().glob("sharp.png")] == [True] * is_written
    assert confirmed.panel.status.text() == ("Saved sharp.png." if is_written else "sharp.png was not saved.")


def test_panels_that_are_saved_in_quick_succession_are_all_written(window, settle, choose, cli, monkeypatch):
    gate, write = threading.Event(), model.write_picture
    monkeypatch.setattr(model, "write_picture", lambda *given, **options: gate.wait() and write(*given, **options))
    window.compare.model.change(size=32)
    settle()
    choose("1.png", "2.png", "3.png")
    for _ in range(3):
        window.compare.panels["blurred"].saver.click()
    gate.set()
    window.shut_down()
    first, *others = (saved(f"{number}.png") for number in (1, 2, 3))
    assert first.shape == (32, 32, 3) and first.any() and np.array_equal(others, [first, first])


def test_a_painted_mask_is_asked_about(window, photo, settle, answers):
    click(photo.panel.masks.tools["box"])
    drag(photo.view, (300, 200), (500, 400))
    answers.append(Button.Cancel)
    assert not window.close()
    assert "mask" in answers[0]


def test_an_interrupted_command_gives_its_tally(cli, monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    def once(*arguments, **options):
        monkeypatch.setattr(jobs, "restore", interrupt)
        return restore(*arguments, **options)

    for name in ("a.png", "b.png"):
        Image.fromarray(PHOTO).save(name)
    monkeypatch.setattr(jobs, "restore", once)
    status, _, errors = cli("restore", ".", "-o", "out", "--blur", BLUR, "--quality", "fast", "--prior", "classic")
    assert (status, "Stopped after 1 of 2: 1 restored" in errors) == (130, True)
