import subprocess
import sys
import time
from dataclasses import replace

import numpy as np
import pytest
from gestures import click, dismiss, drag, drawn, pick, press, type_number
from oracles import decibels
from PIL import Image
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QAbstractButton, QAbstractSlider, QAbstractSpinBox, QComboBox, QScrollBar, QTabBar

from quatdeblur.app.gui.widgets.flow import Caption
from quatdeblur.app.models.compare import trace
from quatdeblur.app.models.compare.lessons import LESSONS
from quatdeblur.imaging.experiments.experiment import METHODS, PAPER_SOLVERS
from quatdeblur.imaging.experiments.history import Point
from quatdeblur.solvers.krylov.lanczos import Lanczos


@pytest.fixture
def compare(window, settle):
    press(window, "Alt+2")
    pick(window.compare.controls.size_choice, "64 px")
    settle()
    return window.compare


@pytest.fixture
def endless(monkeypatch):
    """Starts a run whose steps are so slow that it cannot end by itself first."""
    step = Lanczos.step
    monkeypatch.setattr(Lanczos, "step", lambda process: (time.sleep(0.02), step(process))[1])

    def start(compare, qtbot):
        compare.model.change(run=True, tol=0.0, maxiter=10**7, noise=0.01)
        qtbot.waitUntil(
            lambda: (
                compare.model.running
                and "gl-qfom" in compare.charts.convergence.residuals.curves
                and compare.model.steps > 5
            )
        )

    return start


def test_a_run_draws_every_curve_picture_and_score(window, compare, settle):
    before = drawn(compare.panels["blurred"].view)
    type_number(compare.controls.blur.numbers["uniform", "s"], "3")
    settle()
    original, blurred = (drawn(compare.panels[name].view) for name in ("original", "blurred"))
    assert decibels(blurred, original, 255) > decibels(before, original, 255) + 1
    press(window, "Ctrl+Return")
    settle()
    for name in PAPER_SOLVERS:
        run, panel = compare.model.traces[name].run, compare.panels[name]
        assert np.allclose(compare.charts.convergence.residuals.curves[name].getData()[1], np.log10(run.residuals))
        assert decibels(drawn(panel.view), original, 255) > 30
        assert panel.scores.text() == f"PSNR {run.psnr:.2f} dB · SSIM {run.ssim:.3f}"
        assert panel.cost.text().startswith(f"{run.iterations} steps")
    pick(compare.charts.convergence.axis, "seconds")
    settle()
    assert np.array_equal(
        compare.charts.convergence.residuals.curves["qgmres"].getData()[0], [point.seconds for point in run.history]
    )


def test_cancel_keeps_the_last_iterate(window, compare, qtbot, settle, endless):
    endless(compare, qtbot)
    assert compare.run.text() == "Cancel"
    click(compare.run)
    settle()
    assert compare.panels["gl-qfom"].cost.text().endswith("cancelled")
    assert drawn(compare.panels["gl-qfom"].view).std() > 10
    assert (list(compare.model.traces), compare.run.text()) == (["gl-qfom"], "Run")


def test_a_change_in_mid_run_leaves_nothing_stale(compare, qtbot, settle, endless):
    endless(compare, qtbot)
    pick(compare.controls.picture, "Coffee")
    settle()
    assert compare.panels["original"].view.levels[0].shape == (43, 64, 3)
    assert not (
        compare.charts.convergence.residuals.curves or compare.panels["gl-qfom"].view.levels or compare.model.running
    )


def test_single_steps_and_the_scrubber(window, compare, qtbot, settle):
    for step in (1, 2, 3):
        click(compare.step)
        qtbot.waitUntil(lambda at=step: compare.panels["gl-qfom"].cost.text().startswith(f"step {at} "))
    third = drawn(compare.panels["gl-qfom"].view)
    assert compare.model.steps == 3
    click(compare.pause)
    settle()
    assert not np.array_equal(drawn(compare.panels["gl-qfom"].view), third)
    for key in (Qt.Key.Key_Home, Qt.Key.Key_Right, Qt.Key.Key_Right):
        qtbot.keyClick(compare.scrubber, key)
    settle()
    assert np.array_equal(drawn(compare.panels["gl-qfom"].view), third)
    assert compare.charts.convergence.residuals.cursor_line.value() == 3


def test_frames_stay_within_their_budget_and_keep_the_best(monkeypatch):
    monkeypatch.setattr(trace, "FRAME_BYTES", 1000)
    kept = trace.Trace()
    for step in range(1, 500):
        kept.history.append(Point(step, 0, 0, 0, 1, psnr=-abs(step - 77)))
        kept.add_frame(step, np.zeros(100, np.uint8))
    assert len(kept.frames) == 10
    assert {1, 77, 499} < kept.frames.keys()


def test_zoom_is_linked_and_error_maps_share_a_scale(window, compare, qtbot, settle):
    first, second = compare.panels["original"].view, compare.panels["blurred"].view
    for _ in range(4):
        qtbot.keyClick(first, Qt.Key.Key_Plus)
    before = second.grab().toImage()
    drag(first, (100, 100), (140, 120))
    assert second.grab().toImage() != before
    type_number(compare.controls.blur.numbers["uniform", "s"], "3")
    press(window, "Ctrl+Return")
    press(window, "Ctrl+E")
    settle()
    assert drawn(compare.panels["qgmres"].view).mean() < 20 < drawn(second).mean()


def teach(compare, title):
    """Choose a lesson, but keep the small picture."""
    lesson = next(each for each in LESSONS if each.title == title)
    compare.teach(lesson._replace(experiment=replace(lesson.experiment, size=64)))


def test_a_lesson_from_the_list_runs_under_its_text(compare, settle):
    pick(compare.lessons.choice, "What a preconditioner does")
    settle()
    assert ("one step is enough" in compare.lessons.text.text(), compare.model.steps) == (True, 1)


def test_when_to_stop_marks_every_solvers_stop_and_best_step(compare, settle):
    teach(compare, "When to stop")
    settle()
    marks, runs = compare.charts.convergence.scores.chart.marks, compare.model.runs
    assert [mark[:2] for mark in marks["best step"]] == [(run.best_step, run.best_step_psnr) for run in runs]
    assert [mark[:2] for mark in marks["discrepancy stop"]] == [(run.iterations, run.psnr) for run in runs]
    assert len(runs) == 2


@pytest.mark.parametrize("title", ["Choosing λ from the noise", "The L-curve"])
def test_the_lessons_on_lambda_show_the_best(compare, settle, title):
    teach(compare, title)
    settle()
    best, (*_, chart) = compare.model.stage.comparison.best_lambda(), compare.charts.current.snapshot()[1]
    assert any(f"best λ, {best.value:.2g}" in each for each in chart.marks)


@pytest.mark.parametrize("is_presenting", [False, True])
def test_a_race_of_eight_fits_a_projector(window, compare, settle, tmp_path, is_presenting):
    (tmp_path / "own.py").write_text("def richardson(A, B):\n    yield B\n")
    click(compare.controls.fold)
    compare.model.change(
        run=True, size=24, noise=0.01, stop="tikhonov", solvers=(*METHODS, f"{tmp_path}/own.py:richardson")
    )
    if is_presenting:
        press(window, "F5")
        assert window.isFullScreen()
        window.showNormal()
    window.resize(1366, 768)
    settle()
    assert (window.width(), window.height(), len(compare.model.runs)) == (1366, 768, 8)
    for caption in (each for each in compare.panels.findChildren(Caption) if each.isVisible()):
        lines, metrics = caption.lines_of(caption.text()), caption.fontMetrics()
        assert max(map(metrics.horizontalAdvance, lines)) <= caption.width()
        assert len(lines) * metrics.lineSpacing() <= caption.height()
    cells = compare.table.labels.values()
    assert all(cell.width() >= cell.sizeHint().width() for cell in cells)
    assert (f"{compare.model.runs[-1].psnr:.2f}" in [cell.text() for cell in cells]) == is_presenting


def test_a_lesson_that_fits_never_scrolls(window, compare, qapp):
    compare.model.lesson = next(each for each in LESSONS if each.title == "The L-curve")
    compare.lessons.refresh()
    for width in range(1366, 1406, 8):
        window.resize(width, 768)
        for _ in range(2):
            press(window, "F5")
            window.showNormal()
            window.resize(width, 768)
            qapp.processEvents()
            assert compare.lessons.text.height() == compare.lessons.text.parentWidget().height(), width


def test_escape_ends_the_presenting(window, compare):
    usual = compare.lessons.text.fontMetrics().height()
    press(window, "F5")
    large = compare.lessons.text.fontMetrics().height()
    press(window, "Esc")
    assert (large > 1.3 * usual, compare.lessons.text.fontMetrics().height(), window.isFullScreen()) == (
        True,
        usual,
        False,
    )


def test_no_two_lessons_are_alike():
    assert len({(lesson.experiment, lesson.tab) for lesson in LESSONS}) == len(LESSONS)


def test_the_anatomy_of_the_multichannel_blur(compare, settle):
    pick(compare.controls.blur.kind, "Multichannel (paper)")
    settle()
    compare.charts.setCurrentIndex(1)
    settle()
    assert np.count_nonzero(compare.charts.current.plot.curves["Singular values"].getData()[1] > -12) == 40
    compare.charts.setCurrentIndex(5)
    settle()
    assert compare.charts.current.parts[0][1].levels[0].std() > 1


def test_exports_and_a_bad_file_that_leaves_the_work(window, compare, settle, choose, tmp_path):
    click(compare.run)
    settle()
    choose(*(tmp_path / name for name in ("f.png", "h.csv", "p.png", "<b>none.png")))
    for act in (
        lambda: press(window, "Ctrl+S"),
        window.menus.actions["Export Histories"].trigger,
        lambda: click(compare.panels["qfom"].saver),
    ):
        act()
        settle()
    assert (tmp_path / "f.png").read_bytes().startswith(b"\x89PNG")
    assert (tmp_path / "h.csv").read_text().startswith("solver,step,seconds,residual,psnr")
    assert np.array_equal(Image.open(tmp_path / "p.png"), drawn(compare.panels["qfom"].view))
    press(window, "Ctrl+O")
    settle()
    assert "<b>none.png" in dismiss(window)
    assert len(compare.charts.convergence.residuals.curves) == 4


def test_every_control_has_a_name_and_a_tooltip(window):
    for kind in (QAbstractButton, QAbstractSlider, QAbstractSpinBox, QComboBox):
        for control in window.tabs.findChildren(kind):
            if not isinstance(control, QScrollBar) and not isinstance(control.parent(), QTabBar):
                assert control.accessibleName() and control.toolTip(), control


def test_themes_change_what_is_drawn(window, compare):
    lightness = []
    for theme in ("Dark Theme", "Light Theme"):
        window.menus.actions[theme].trigger()
        lightness.append(compare.charts.convergence.scores.grab().toImage().pixelColor(3, 3).lightness())
    assert lightness[0] < 60 < 200 < lightness[1]


CLOSE_IN_MID_RUN = """
import sys
from PySide6.QtCore import QSettings, QTimer
from PySide6.QtWidgets import QApplication, QMainWindow
from quatdeblur.app.cli import main
from quatdeblur.app.gui import application as start
start.QSettings, start._folders = lambda *_: QSettings("memory.ini", QSettings.Format.IniFormat), lambda: None
application, timer = QApplication([]), QTimer(interval=20)
def close_once_running():
    (window,) = (widget for widget in application.topLevelWidgets() if isinstance(widget, QMainWindow))
    if window.photo.model.photo and not window.photo.model.restoration:
        window.photo.start()
    elif window.photo.model.progress or window.compare.model.steps:
        print(window.current.busy)
        timer.stop()
        window.close()
timer.timeout.connect(close_once_running)
timer.start()
sys.exit(main(sys.argv[1:]))
"""


@pytest.mark.parametrize("arguments", [[], ["a.png", "--blur", "defocus:radius=5"]])
def test_closing_in_mid_run_exits_cleanly(tmp_path, arguments):
    Image.effect_noise((150, 150), 40).resize((1200, 1200)).save(tmp_path / "a.png", compress_level=1)
    done = subprocess.run(
        [sys.executable, "-c", CLOSE_IN_MID_RUN, *arguments], cwd=tmp_path, capture_output=True, text=True, timeout=90
    )
    assert (done.returncode, done.stdout, "Traceback" in done.stderr) == (0, "True\n", False)


def test_the_ritz_lesson_draws_the_values_of_the_step_that_is_shown(compare, qtbot, settle):
    pick(compare.lessons.choice, "What the Ritz values find")
    settle()
    chart, eigenvalues = compare.charts.currentWidget(), compare.model.stage.eigenvalues
    assert len(chart.plane.chart.points["ritz"][0]) == compare.model.steps
    compare.scrubber.setValue(12)
    qtbot.waitUntil(lambda: len(chart.plane.chart.points["ritz"][0]) == 12)
    assert chart.plane.chart.points["ritz"][0].max() == pytest.approx(eigenvalues[0].real, rel=1e-4)
    assert "at step 12" in chart.text.text()


def test_the_switches_change_the_race_and_the_line_under_it(window, compare, settle):
    press(window, "Ctrl+Return")
    settle()
    assert "block-diagonal" in compare.remarks.text()
    click(compare.controls.fold)
    compare.controls.matrix_free.click()
    compare.controls.folding.click()
    press(window, "Ctrl+Return")
    settle()
    assert "same arithmetic" in compare.remarks.text()


def test_the_arrows_of_a_restart_lead_from_off_to_a_long_cycle_and_back(window):
    box, shown = window.compare.controls.restart.box, []
    for steps in (1, -1, 1):
        box.stepBy(steps)
        shown.append(box.text())
    assert shown == ["off", "100", "off"]
