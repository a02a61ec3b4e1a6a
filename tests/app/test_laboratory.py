"""Compare's own solvers, saved lessons and exports, in the window and on the command line."""

import csv
import json
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
from gestures import click, dismiss, drawn, pick, press
from PIL import Image
from PySide6.QtCore import QSettings

from quatdeblur.app.gui.compare import files
from quatdeblur.app.gui.widgets import dialogs
from quatdeblur.app.gui.widgets.dialogs import Button
from quatdeblur.app.gui.window import Window
from quatdeblur.app.models.compare.lessons import LESSONS, read_lesson
from quatdeblur.imaging.experiments import own_solvers

SOLVERS = """from pathlib import Path
Path(__file__).with_suffix(".ran").touch()
def Landweber(A, B):
    print("started")
    X = 0 * B
    while True:
        X = X + A.H @ (B - A @ X)
        yield X
"""
TEXT = "It is <b>slow</b>.\nWatch the steps."
SMALL = ("--size", 32, "--blur", "uniform:s=3", "--maxiter", 40)


@pytest.fixture
def mine(cli):
    Path("My Solvers.py").write_text(SOLVERS)
    return Path("My Solvers.py").absolute()


@pytest.fixture
def compare(window, settle, cli):
    press(window, "Alt+2")
    window.compare.model.change(size=48, maxiter=40, noise=0.01, solvers=("gl-qgmres",))
    settle()
    return window.compare


def test_a_solver_of_ones_own_is_raced_and_its_products_are_counted(cli, mine):
    status, output, _ = cli("compare", *SMALL, "--solvers", "GL_QLSQR, My Solvers.py:Landweber", "--json", "--out", "o")
    ours, own = json.loads(output)["runs"]
    assert (status, own["iterations"], own["products"], own["status"]) == (0, 40, 80, "step limit")
    assert ours["psnr"] > own["psnr"] > json.loads(output)["blurred"]["psnr"]
    assert Path("o/2-Landweber.png").exists()


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("yield B\n    1 / 0", "line 3: ZeroDivisionError"),
        ("return B", "line 1: it must yield"),
        ("return\n    yield", "line 1: it ended without"),
        ("yield B\n    yield B * float('nan')", "line 3: iterate 2 holds NaN"),
        ("yield B[:3]", "line 2: iterate 1 has the shape (3, 32)"),
        ("yield 'done'", "line 2: iterate 1 is a str"),
        ("raise SystemExit(0)\n    yield", "line 2: SystemExit"),
        ("raise KeyboardInterrupt\n    yield", "line 2: KeyboardInterrupt."),
        ("yield (", "line 2: SyntaxError"),
        ("while True: pass\n    yield", "line 2: no iterate came"),
    ],
)
def test_a_solver_that_goes_wrong_fails_alone_with_its_file_and_line(cli, monkeypatch, body, cause):
    monkeypatch.setattr(own_solvers, "PATIENCE", 0.5 if "while" in body else 30)
    Path("bad.py").write_text(f"def bad(A, B):\n    {body}\n")
    status, output, errors = cli("compare", *SMALL, "--solvers", "bad.py:bad,gl-qgmres", "--json")
    failed, ours = json.loads(output)["runs"]
    assert (status, failed["status"], ours["iterations"] > 5) == (1, "failed", True)
    assert f"bad.py, {cause}" in errors


UNRULY = """import atexit, os, sys
def unruly(A, B):
    os.chdir("elsewhere")
    print("from Python")
    os.write(1, b"from a library")
    atexit.register(print, "at the end")
    sys.stdout.close()
    sys.stdout = None
    yield B
"""


def test_a_solver_that_prints_and_changes_the_folder_spoils_no_result(tmp_path):
    (tmp_path / "elsewhere").mkdir()
    (tmp_path / "bad.py").write_text(UNRULY)
    options = *map(str, SMALL), "--solvers", "bad.py:unruly,gl-qgmres", "--json", "--table", "t.csv"
    command = [sys.executable, "-m", "quatdeblur.app.cli", "compare", *options]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert [run["status"] for run in json.loads(done.stdout)["runs"]] == ["ended", "converged"]
    assert len((tmp_path / "t.csv").read_text().splitlines()) == 3
    assert "unruly writes to standard output" in done.stderr and "unruly changed the working folder" in done.stderr


def test_a_solver_that_never_yields_can_be_cancelled(window, compare, qtbot, settle):
    Path("stuck.py").write_text("def stuck(A, B):\n    while True: pass\n    yield\n")
    compare.model.change(run=True, solvers=("stuck.py:stuck",))
    qtbot.waitUntil(lambda: bool(compare.model.traces))
    press(window, "Esc")
    settle()
    assert compare.model.status.startswith("Cancelled")
    qtbot.waitUntil(lambda: "own-solver" not in [thread.name for thread in threading.enumerate()])


def test_restarts_are_in_each_runs_json(cli):
    runs = json.loads(cli("compare", *SMALL, "--restart", 7, "--solvers", "gl-qgmres,qgmres", "--json")[1])["runs"]
    assert [run["restarts"] for run in runs] == [5, 5]


def test_without_noise_the_rules_say_what_they_do_instead(cli):
    status, _, errors = cli("compare", *SMALL, "--stop", "discrepancy", "--regularise", "auto")
    assert (status, "runs to the tolerance of 1e-06 and λ is 0 instead" in errors) == (0, True)


def test_a_sweep_runs_every_case_into_a_table(cli):
    blurs = "--blur", "lens:sigma=1", "--noise", "0.001,0.01"
    status, output, _ = cli("compare", "cat", "coffee", *SMALL, *blurs, "--solvers", "gl-qlsqr", "--table", "t.md")
    assert (status, len(Path("t.md").read_text("utf-8").splitlines()), len(output.splitlines())) == (0, 18, 18)


@pytest.mark.parametrize(
    "option",
    [
        "--table t.xlsx",
        "--noise 0,01",
        "--restart 0",
        "--regularise x",
        "--tau 0",
        "--figure a.gif",
        "--colour 1",
        "--noise 0.1 --relative-noise 0.1",
        "--figure a.pdf cat coffee",
    ],
)
def test_a_wrong_option_is_refused_before_any_race(cli, option):
    status, output, errors = cli("compare", *option.split())
    assert (status, output, errors.count("\n")) == (2, "", 1)


@pytest.fixture
def lesson(window, compare, mine, choose, settle, monkeypatch):
    """One with a solver of the teacher's own, which has been handed out."""

    def write(dialog):
        dialog.title.setText("Landweber")
        dialog.text.setPlainText(TEXT)
        return True

    monkeypatch.setattr(files.LessonDialog, "exec", write)
    choose(mine, "class.lesson")
    pick(compare.controls.picture, "Coffee")
    settle()
    compare.files.add_solver()
    settle()
    window.menus.actions["Save as a Lesson"].trigger()
    settle()
    Path("student").mkdir()
    mine.rename("student/My Solvers.py")
    pick(compare.controls.picture, "Cat")
    settle()
    return Path("class.lesson").rename("student/class.lesson")


@pytest.mark.parametrize("agrees", [True, False])
def test_a_lesson_opens_whole_and_runs_code_only_with_consent(window, compare, lesson, answers, settle, agrees):
    answers.append(Button.Yes if agrees else Button.No)
    window.open(lesson)
    settle()
    assert "My Solvers.py" in answers[0]
    assert (compare.lessons.text.text(), compare.model.stage.subject.name) == (TEXT, "coffee")
    assert (Path("student/My Solvers.ran").exists(), len(compare.model.runs)) == (agrees, 1 + agrees)


def test_a_users_lesson_joins_the_list_and_is_there_after_a_restart(window, compare, lesson, answers, settle, tmp_path):
    answers.append(Button.No)
    window.open(lesson)
    settle()
    window.shut_down()
    again = Window(QSettings(str(tmp_path / "memory.ini"), QSettings.Format.IniFormat))
    again.compare.refresh()
    again.shut_down()
    choice = again.compare.lessons.choice
    assert [choice.itemText(index) for index in range(len(LESSONS), choice.count())] == ["Landweber"]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"format_version": 3}, "newer quatdeblur"),
        ({"settings": {"blur": "uniform", "noise": "much"}}, "damaged lesson"),
        ({"settings": {"blur": "uniform", "solvers": [["x"]]}}, "damaged lesson"),
        ({"settings": {"blur": "uniform", "colour": 1}}, "no setting 'colour'"),
        ({"picture": {"name": "a", "png": "AAAA"}}, "damaged lesson"),
    ],
)
def test_a_wrong_lesson_is_named(tmp_path, change, cause):
    record = {"format_version": 1, "title": "", "text": "", "settings": {"blur": "uniform"}}
    (path := tmp_path / "a.lesson").write_text(json.dumps(record | change))
    with pytest.raises(ValueError, match=cause):
        read_lesson(path)


def test_a_failure_in_the_window_is_told_and_the_race_goes_on(window, compare, settle):
    compare.model.change(run=True, solvers=("gone.py:cg", "gl-qgmres"))
    settle()
    assert ("gone.py" in dismiss(window), compare.model.traces["gl-qgmres"].steps) == (True, 40)


def test_a_panel_is_saved_as_it_was_shown_when_the_dialog_opened(window, compare, settle, monkeypatch):
    def dialog(*_):
        compare.model.scrub(30)
        compare.refresh()
        return Path("panel.png")

    press(window, "Ctrl+Return")
    press(window, "Ctrl+E")
    settle()
    compare.scrubber.setValue(3)
    settle()
    shown = drawn(compare.panels["gl-qgmres"].view)
    monkeypatch.setattr(dialogs, "file_to_save", dialog)
    click(compare.panels["gl-qgmres"].saver)
    settle()
    assert np.array_equal(Image.open("panel.png"), shown)


def test_the_figure_holds_the_shown_step_and_marks(window, compare, settle, choose, monkeypatch):
    figures = []
    monkeypatch.setattr(compare.model, "export_figure", lambda *given: figures.append(given))
    compare.model.change(run=True, stop="discrepancy")
    settle()
    compare.scrubber.setValue(2)
    settle()
    choose("figure.png")
    window.menus.actions["A Column, 3.4 Inches"].trigger()
    press(window, "Ctrl+S")
    settle()
    ((_, title, pictures, (_, psnrs), width),) = figures
    assert np.array_equal(pictures[2][1], drawn(compare.panels["gl-qgmres"].view))
    assert psnrs.marks["discrepancy stop"][0].x == compare.model.runs[0].iterations
    assert (title, width) == ("Uniform blur with s = 20; 1 % noise", "column")


def test_the_histories_hold_every_step_that_is_plotted(window, compare, settle, choose):
    compare.model.change(run=True, stop="discrepancy")
    settle()
    choose("h.csv")
    window.menus.actions["Export Histories"].trigger()
    settle()
    rows, (steps, psnrs) = (
        list(csv.DictReader(Path("h.csv").read_text().splitlines())),
        compare.charts.convergence.scores.curves["gl-qgmres"].getData(),
    )
    assert [(int(row["step"]), float(row["psnr"])) for row in rows[1:]] == list(zip(steps, psnrs, strict=True))
    assert len(rows) > compare.model.runs[0].best_step + 5


@pytest.mark.parametrize(("title", "words"), [("The L-curve", "noise level"), ("The Picard plot", "Their ratios")])
def test_a_lessons_plot_is_exported_with_what_it_shows(window, compare, settle, choose, title, words):
    lesson = next(each for each in LESSONS if each.title == title)
    compare.teach(lesson._replace(experiment=compare.model.experiment))
    settle()
    choose("plot.svg")
    window.menus.actions["Export the Plots"].trigger()
    settle()
    assert words in Path("plot.svg").read_text("utf-8")
