"""The window on a 24 MP photo. It needs a display whose screen holds a 1 MP view."""

import tempfile
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from time import perf_counter

import numpy as np
from measuring import lucy_seconds, mosaic
from PySide6.QtCore import QEventLoop, QPoint, QSettings, Qt, QTimer
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from quatdeblur.app.gui.window import Window
from quatdeblur.imaging import Picture
from quatdeblur.imaging.blurs.kernels import defocus


def wait_until(condition):
    """Run the event loop until then, and return its longest stall in milliseconds."""
    loop, ticks, timer = QEventLoop(), [perf_counter()], QTimer(interval=2)

    def tick():
        ticks.append(perf_counter())
        if condition():
            loop.quit()

    timer.timeout.connect(tick)
    timer.start()
    loop.exec()
    timer.stop()
    return 1000 * np.diff(ticks).max()


def window():
    application = QApplication([])
    with tempfile.TemporaryDirectory() as folder:
        main = Window(QSettings(str(Path(folder, "memory.ini")), QSettings.Format.IniFormat))
        main.resize(1550, 900)
        main.show()
        photo, model = mosaic(4000, 6000, defocus(6))[0], main.photo.model
        view, slider = main.photo.view, main.photo.panel.blur.numbers["defocus", "radius"].slider
        model.change(blur="defocus:radius=6")
        main.open(Picture(photo))
        wait_until(lambda: view.preview and not model.busy)
        view.zoom_to(1)
        wait_until(lambda: view.preview.exact and not model.busy)
        delays = []
        for _ in range(15):  # each move comes while the last one's preview is being refined
            before, began = view.preview, perf_counter()
            slider.setValue(slider.value() + 2)
            wait_until(lambda before=before: view.preview is not before)
            application.processEvents()
            delays.append(perf_counter() - began)
        wait_until(lambda: not model.busy)
        left, top, width, height = view.preview.region
        peer = np.median(
            [lucy_seconds(photo[top : top + height, left : left + width], defocus(6), 1) for _ in range(7)]
        )
        delay = np.median(delays)
        print(
            f"{width * height / 1e6:.2f} MP view: drawn {1000 * delay:.0f} ms after a slider's move, "
            f"{delay / peer:.2f} of a Richardson-Lucy step"
        )

        model.change(blur="auto")
        model.restore()
        print(
            f"Longest stall while estimating and restoring: {wait_until(lambda: not model.busy):.0f} ms. {model.status}"
        )
        main.tabs.setCurrentWidget(main.compare)
        wait_until(lambda: main.compare.panels["blurred"].view.levels)
        main.compare.start()
        print(f"Longest stall during a comparison: {wait_until(lambda: not main.compare.model.busy):.0f} ms")
        main.shut_down()


def _stroke_delays(application, view, rng):
    """The milliseconds from each event of one stroke across the view until it is drawn."""
    left, place, delays = Qt.MouseButton.LeftButton, np.array([60.0, rng.uniform(100, view.height() - 100)]), []
    events = [lambda at: QTest.mousePress(view, left, pos=at), *[lambda at: QTest.mouseMove(view, at)] * 40]
    for send in (*events, lambda at: QTest.mouseRelease(view, left, pos=at)):
        began = perf_counter()
        send(QPoint(*map(int, place)))
        application.processEvents()
        delays.append(1000 * (perf_counter() - began))
        place += view.width() / 45, rng.normal(0, 15)
    return delays


def stroke():
    application, rng = QApplication([]), np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as folder:
        main = Window(QSettings(str(Path(folder, "memory.ini")), QSettings.Format.IniFormat))
        main.resize(1550, 900)
        main.show()
        view, model = main.photo.view, main.photo.model
        model.change(blur="defocus:radius=6", quality="fast", prior="classic")
        main.open(Picture(mosaic(4000, 6000, defocus(6))[0]))
        wait_until(lambda: model.photo)
        model.restore()
        wait_until(lambda: model.result and not main.photo.busy)
        main.photo.use_tool("original")
        for zoom, width in ((view.zoom, 60), (view.zoom, 1000), (1, 60), (1, 480)):
            view.zoom_to(zoom)
            view.brush.width = width
            wait_until(lambda: not main.photo.busy)
            delays = [delay for _ in range(10) for delay in _stroke_delays(application, view, rng)]
            print(
                f"At {zoom:.0%}, {width} pixels wide: drawn after {np.median(delays):.0f} ms, and {max(delays):.0f} at "
                f"most; the photo has {len(model.settings.touches)} strokes"
            )
        main.shut_down()


def _deblur_seconds(compare_first):
    QApplication([])
    with tempfile.TemporaryDirectory() as folder:
        main = Window(QSettings(str(Path(folder, "memory.ini")), QSettings.Format.IniFormat))
        main.show()
        if compare_first:
            main.tabs.setCurrentWidget(main.compare)
            main.compare.start()
            wait_until(lambda: not main.compare.model.busy)
            main.tabs.setCurrentWidget(main.photo)
        model, times = main.photo.model, []
        main.open(Picture(mosaic(1265, 1897, defocus(6))[0]))
        wait_until(lambda: model.photo and not model.busy)
        for radius in (6, 6.1, 5.9, 6):
            model.change(blur=f"defocus:radius={radius}")
            wait_until(lambda: not model.busy)
            began = perf_counter()
            model.restore()
            wait_until(lambda: not model.busy)
            times.append(perf_counter() - began)
        main.shut_down()
    return min(times)


def after_comparing():
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        fresh, later = np.reshape(list(pool.map(_deblur_seconds, [False, True] * 2)), (2, 2)).min(axis=0)
    print(f"Deblur takes {fresh:.2f} s in a fresh window, and {later / fresh:.2f} times that after a comparison")
