"""Take the manual's pictures from the real window, on scikit-image's photos: python tests/manual_pictures.py"""

import os
import tempfile
from pathlib import Path

import numpy as np
from gestures import click, drop, pick, press, wait_for_work
from oracles import ROOT
from PIL import Image
from PySide6.QtCore import QPoint, QSettings
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication
from scenes import camera_jpeg, picture, shaken_burst
from skimage import data

from quatdeblur.app.gui.window import Window
from quatdeblur.imaging import restore

PICTURES = ROOT / "docs" / "pictures"


def write_shoot(folder):
    """Three shaken bursts, and two sharp photos."""
    bursts = (
        shaken_burst(picture(name), count, 21, 4) for name, count in (("coffee", 4), ("astronaut", 2), ("cat", 2))
    )
    sharp = (camera_jpeg(picture(name), np.ones((1, 1))) for name in ("rocket", "astronaut"))
    for number, (photo, _) in enumerate([*(frame for burst in bursts for frame in burst), *sharp], 2041):
        Image.fromarray(photo.pixels).save(folder / f"IMG_{number}.jpg", quality=92)


def after(window, *keys):
    for key in keys:
        press(window, key)
        wait_for_work(window)
    wait_for_work(window)


def take(window, name, height=720):
    after(window)
    assert window.grab().copy(0, 0, window.width(), height).save(str(PICTURES / name), quality=85)


def take_photo_workspace(window, folder):
    photo = window.photo
    drop(window, folder)
    after(window)
    click(photo.panel.deblur)
    after(window)
    after(window, "4", "Ctrl+B")
    take(window, "shoot.jpg")
    after(window, "Y", "O")
    QTest.mouseMove(photo.view, QPoint(photo.view.width() * 4 // 5, photo.view.height() // 2))
    take(window, "painting.jpg")
    after(window, "Esc", "Y")
    click(photo.pane.merger)
    take(window, "merge.jpg")
    photo.merge.save(folder.parent / "merged.jpg")
    after(window)
    photo.shoot.select(photo.shoot.entries[:1])
    after(window, "K", "X", "X", "5", "K", "G")
    take(window, "grid.jpg", 480)


def take_compare_workspace(window):
    after(window, "Alt+2")
    pick(window.compare.lessons.choice, "The paper's uniform blur")
    take(window, "compare.jpg")


if __name__ == "__main__":
    Image.fromarray(np.hstack([data.clock(), restore(data.clock())])).save(PICTURES / "clock.png", optimize=True)
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    application = QApplication([])
    with tempfile.TemporaryDirectory() as scratch:
        (shoot := Path(scratch, "holiday")).mkdir()
        write_shoot(shoot)
        main = Window(QSettings(f"{scratch}/memory.ini", QSettings.Format.IniFormat))
        main.resize(1280, 720)
        main.show()
        main.activateWindow()
        take_photo_workspace(main, shoot)
        take_compare_workspace(main)
        main.shut_down()
