"""The window on a folder of 200 photos of 12 MP, and on one of 2000."""

import io
import os
import tempfile
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from time import perf_counter

import numpy as np
import psutil
from measuring import mosaic
from PIL import Image
from PySide6.QtCore import QSettings
from PySide6.QtWidgets import QApplication
from window_speed import wait_until

from quatdeblur.app.gui.window import Window
from quatdeblur.imaging.blurs.kernels import defocus

SECONDS, MOVES = 40, 8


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


def shoot():
    pixels, files = mosaic(3000, 4000, defocus(6))[0], []
    for shift in range(4):
        Image.fromarray(np.roll(pixels, 900 * shift, axis=1)).save(file := io.BytesIO(), "JPEG", quality=80)
        files.append(file.getvalue())
    for count in (200, 2000):
        with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(1, get_context("spawn")) as pool:
            for number in range(count):  # no two files are the same
                Path(folder, f"{number:04}.jpg").write_bytes(files[number % len(files)] + b"%d" % number)
            os.sync()  # or the writing of these files would be measured too
            first, stall, memory, shown = pool.submit(_browse, Path(folder)).result()
        print(
            f"{count} photos: the first thumbnails after {first:.2f} s, and {shown} after {SECONDS} s; "
            f"the longest stall is {stall:.0f} ms, and the peak memory {memory:.2f} GiB"
        )
