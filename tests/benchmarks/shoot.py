"""The window on a folder of 200 photos of 12 MP, and on one of 2000."""

import io
import os
import tempfile
from collections import deque
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from time import perf_counter

import numpy as np
import psutil
from measuring import mosaic
from PIL import Image
from PySide6.QtCore import QSettings, QTimer
from PySide6.QtWidgets import QApplication
from window_speed import wait_until

from quatdeblur.app.gui.window import Window
from quatdeblur.imaging.blurs.kernels import defocus

SECONDS, MOVES, NOTCH = 40, 8, 120


def _browse(folder):
    """It moves on a page at a time, and then sorts and selects all."""
    QApplication([])
    main = Window(QSettings(str(folder / ".memory.ini"), QSettings.Format.IniFormat))
    main.show()
    shown = perf_counter()
    wait_until(lambda: perf_counter() > shown + 0.5)  # the window's own first drawing
    shoot, began = main.photo.shoot, perf_counter()
    main.open_photos([folder])
    stalls, sizes = [wait_until(lambda: shoot.in_view and all(entry.thumbnail for entry in shoot.in_view))], []
    first = perf_counter() - began
    for move in range(1, MOVES + 1):

        def is_time(until=began + SECONDS * move / MOVES):
            sizes.append(psutil.Process().memory_info().rss)
            return perf_counter() > until

        stalls.append(wait_until(is_time))
        shoot.step(20)
        if move == MOVES - 1:
            shoot.arrange("Softest first", shoot.filter)
            main.photo.pane.strip.selectAll()
    shown = sum(bool(entry.thumbnail) for entry in shoot.entries)
    main.shut_down()
    return first, max(stalls), max(sizes) / 2**30, shown


def _scroll(folder):
    """It scrolls the grid from top to bottom and back, by a notch of the wheel at each frame, while photos are read."""
    QApplication([])
    main = Window(QSettings(str(folder / ".memory.ini"), QSettings.Format.IniFormat))
    main.show()
    main.open_photos([folder])
    wait_until(lambda: main.photo.shoot.entries)
    main.photo.pane.grid_button.click()
    wait_until(main.photo.pane.grid.isVisible)
    bar, frames = main.photo.pane.grid.verticalScrollBar(), QTimer(interval=16)
    places = deque([*range(0, bar.maximum(), NOTCH), *range(bar.maximum(), 0, -NOTCH)])
    frames.timeout.connect(lambda: places and bar.setValue(places.popleft()))
    frames.start()
    stall, shown = wait_until(lambda: not places), sum(bool(each.thumbnail) for each in main.photo.shoot.entries)
    main.shut_down()
    return stall, shown


def _on_folder(count, measure):
    """Measure in a new process, on a folder of so many photos."""
    pixels, files = mosaic(3000, 4000, defocus(6))[0], []
    for shift in range(4):
        Image.fromarray(np.roll(pixels, 900 * shift, axis=1)).save(file := io.BytesIO(), "JPEG", quality=80)
        files.append(file.getvalue())
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(1, get_context("spawn")) as pool:
        for number in range(count):  # no two files are the same
            Path(folder, f"{number:04}.jpg").write_bytes(files[number % len(files)] + b"%d" % number)
        os.sync()  # or the writing of these files would be measured too
        return pool.submit(measure, Path(folder)).result()


def shoot():
    for count in (200, 2000):
        first, stall, memory, shown = _on_folder(count, _browse)
        print(
            f"{count} photos: the first thumbnails after {first:.2f} s, and {shown} after {SECONDS} s; "
            f"the longest stall is {stall:.0f} ms, and the peak memory {memory:.2f} GiB"
        )


def grid():
    stall, shown = _on_folder(2000, _scroll)
    print(f"A grid of 2000 photos: the longest stall is {stall:.0f} ms, while {shown} thumbnails were made")
