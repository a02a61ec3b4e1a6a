import threading
from pathlib import Path

import pytest
from PIL import Image
from trip import PHOTOS, QUICK


@pytest.fixture(autouse=True)
def short_search(monkeypatch, request):
    """The estimator has tests of its own, so here it tries only what these photos need."""
    if request.node.get_closest_marker("whole_search"):
        return
    from quatdeblur.imaging.estimation.decision import rule, table
    from quatdeblur.imaging.estimation.decision.search import Row, in_values

    rows = [Row(0, (in_values(propose),), table.has_a_kernel) for propose in (_guess, table.discs, _line)]
    for_figures = Row(0, (table.from_map,), lambda search: not search.view.subject.is_whole)
    monkeypatch.setattr(rule, "PROPOSERS", [for_figures, *rows])


@pytest.fixture(autouse=True)
def no_pauses(monkeypatch):
    """The pauses that wait for a user's hand to come to rest."""
    monkeypatch.setattr("quatdeblur.app.models.shoot.model.AUTOSAVE_PAUSE", 0)
    for module in ("preview", "candidates", "restorations"):
        monkeypatch.setattr(f"quatdeblur.app.models.photo.{module}.REFINE_AFTER", 0.015)


def _line(scene, best, monitor):
    from quatdeblur.imaging.estimation.proposers import models

    return list(models.best_of(models.LINE, scene, best, monitor))


def _guess(scene, best, monitor):
    from quatdeblur.imaging.estimation.proposers.models import GAUSSIAN, ModelProposal

    return [ModelProposal(GAUSSIAN, 2)]


@pytest.fixture
def window(qtbot, tmp_path, monkeypatch):
    """A shown window. No thread may outlive it."""
    from PySide6.QtCore import QEvent, QSettings
    from PySide6.QtWidgets import QApplication

    from quatdeblur.app.gui.window import Window

    monkeypatch.setattr("quatdeblur.app.gui.widgets.workspace.POLL_MILLISECONDS", 4)
    monkeypatch.setattr("quatdeblur.app.gui.photo.workspace.SETTLE_MILLISECONDS", 10)
    window = Window(QSettings(str(tmp_path / "memory.ini"), QSettings.Format.IniFormat))
    window.resize(1280, 800)
    window.show()
    window.activateWindow()
    QApplication.processEvents()
    assert window.isActiveWindow()
    yield window
    window.shut_down()
    window.deleteLater()
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("quatdeblur")]


@pytest.fixture
def settle(window):
    from gestures import wait_for_work

    return lambda: wait_for_work(window)


@pytest.fixture
def choose(monkeypatch):
    """Sets the paths that the next file dialogs answer with."""
    answers = []
    for name in ("getOpenFileName", "getSaveFileName"):
        monkeypatch.setattr(f"PySide6.QtWidgets.QFileDialog.{name}", lambda *_: (str(answers.pop(0)), ""))
    monkeypatch.setattr("PySide6.QtWidgets.QFileDialog.getOpenFileNames", lambda *_: ([str(answers.pop(0))], ""))
    monkeypatch.setattr("PySide6.QtWidgets.QFileDialog.getExistingDirectory", lambda *_: str(answers.pop(0)))
    return lambda *paths: answers.extend(paths)


@pytest.fixture
def gate(window, monkeypatch):
    """Holds each restoration of a whole photo until it is released, one for each permit."""
    from quatdeblur.app import jobs

    permits, restore = threading.Semaphore(0), jobs.restore

    def held(*arguments, cancel, **options):
        while not (cancel() or permits.acquire(timeout=0.01)):
            pass
        return restore(*arguments, cancel=cancel, **options)

    monkeypatch.setattr(jobs, "restore", held)
    yield permits
    permits.release(99)


@pytest.fixture
def answers(monkeypatch):
    """The buttons that the next questions get. Each is replaced by its question."""
    from quatdeblur.app.gui.widgets import dialogs

    given = []

    def ask(parent, text, buttons):
        index = next(index for index, each in enumerate(given) if isinstance(each, dialogs.Button))
        answer, given[index] = given[index], text
        return answer

    monkeypatch.setattr(dialogs, "ask", ask)
    return given


@pytest.fixture
def folder(cli):
    (folder := Path("trip").absolute()).mkdir()
    for name, pixels in PHOTOS.items():
        Image.fromarray(pixels).save(folder / name)
    return folder


@pytest.fixture
def photo(window, folder, settle):
    """The Photo workspace, with that folder open as a shoot."""
    from gestures import drop

    window.photo.model.change(**QUICK)
    drop(window, folder)
    settle()
    return window.photo
