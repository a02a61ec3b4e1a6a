"""What Compare exports, and the lessons and the solvers that it takes from files."""

from __future__ import annotations

import ast
from collections.abc import Callable
from pathlib import Path

from PySide6.QtWidgets import QDialog, QDialogButtonBox, QInputDialog, QLineEdit, QPlainTextEdit, QWidget

from ....imaging.experiments.reports.layouts import Captioned
from ....imaging.files.storage import open_input
from ...messages import EXPECTED, plain
from ...models.compare.lessons import SUFFIX, Lesson, read_lesson
from ...models.compare.model import CompareModel
from ...models.wording import describe_in_window
from ..widgets import dialogs
from ..widgets.controls import column, label, named
from ..widgets.dialogs import Button
from .charts import CompareCharts

FIGURES = {"PNG": (".png",), "SVG": (".svg",), "PDF": (".pdf",)}
TABLES = {"LaTeX": (".tex",), "Markdown": (".md",), "CSV": (".csv",)}
HISTORIES = {"CSV": (".csv",)}
LESSON_FILES = {"Lessons": (SUFFIX,)}
CONSENT = (
    "This lesson races solvers from:\n\n{}\n\nTheir code can do all that you can on this computer. "
    "Run it? With No, the lesson opens without them."
)


def functions_in(path: Path) -> list[str]:
    """The functions in a file that could be solvers, with generators first. The file is read, and not run."""
    with open_input(path) as file:
        try:
            module = ast.parse(file.read(), path.name)
        except SyntaxError as error:
            raise ValueError(f"{path}, line {error.lineno}: SyntaxError: {error.msg}.") from None
    functions = [node for node in module.body if isinstance(node, ast.FunctionDef) and len(node.args.args) >= 2]
    generators = [each for each in functions if any(isinstance(n, ast.Yield | ast.YieldFrom) for n in ast.walk(each))]
    if not functions:
        raise ValueError(f"{path} has no function of A and B.")
    return [function.name for function in generators or functions]


class LessonDialog(QDialog):
    def __init__(self, parent: QWidget, lesson: Lesson | None) -> None:
        super().__init__(parent)
        self.setWindowTitle("Save as a lesson")
        self.title = named(QLineEdit(lesson.title if lesson else ""), "Title", "The lesson's title")
        self.text = named(QPlainTextEdit(lesson.text if lesson else ""), "Text", "It stands above the pictures")
        self.text.setTabChangesFocus(True)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Save | QDialogButtonBox.StandardButton.Cancel)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        self.setLayout(column(label("Title"), self.title, label("Text"), self.text, buttons, margin=12))
        self.resize(36 * self.fontMetrics().height(), 16 * self.fontMetrics().height())


class CompareFiles:
    """The file dialogs of Compare.

    What is exported is taken before any dialog opens, since a race goes on meanwhile.
    """

    def __init__(self, parent: QWidget, model: CompareModel, charts: CompareCharts) -> None:
        self._parent, self._model, self._charts = parent, model, charts
        self.figure_width = "page"

    def export_figure(self, panels: list[Captioned]) -> None:
        """Ask where to save the figure, and save the panels with the tab that is in front."""
        race, (pictures, charts) = self._model.race, self._charts.current.snapshot()
        if race and (path := dialogs.file_to_save(self._parent, "Export the figure", FIGURES, Path("comparison.pdf"))):
            self._model.export_figure(path, race.title, [*panels, *pictures], charts, self.figure_width)

    def export_histories(self) -> None:
        histories = {name: list(trace.history) for name, trace in self._model.traces.items()}
        if path := dialogs.file_to_save(self._parent, "Export the histories", HISTORIES, Path("histories.csv")):
            self._model.export_histories(path, histories)

    def export_table(self) -> None:
        race = self._model.race
        if race and (path := dialogs.file_to_save(self._parent, "Export the table", TABLES, Path("table.tex"))):
            self._model.export_table(path, race)

    def add_solver(self) -> None:
        if not (path := dialogs.file_to_open(self._parent, "Add a solver", {"Python": (".py",)})):
            return
        try:
            names = functions_in(path)
        except EXPECTED as error:
            return self._model.fail(describe_in_window(error))
        name, is_chosen = names[0], True
        if names[1:]:
            name, is_chosen = QInputDialog.getItem(self._parent, "Add a solver", "Function", names, editable=False)
        if is_chosen:
            self._model.change(
                solvers=tuple(dict.fromkeys([*self._model.experiment.solvers, f"{path.absolute()}:{name}"]))
            )

    def save_lesson(self) -> None:
        dialog, charts = LessonDialog(self._parent, self._model.lesson), self._charts
        is_accepted, title, text = dialog.exec(), dialog.title.text().strip(), dialog.text.toPlainText().strip()
        dialog.deleteLater()
        if is_accepted and (
            path := dialogs.file_to_save(self._parent, "Save the lesson", LESSON_FILES, Path("untitled" + SUFFIX))
        ):
            self._model.save_lesson(charts.as_in(Lesson(title or path.stem, text, self._model.experiment)), path)

    def open_lesson(self, path: Path, teach: Callable[[Lesson], object]) -> None:
        try:
            lesson = read_lesson(path)
        except EXPECTED as error:
            return self._model.fail(describe_in_window(error))
        if files := lesson.experiment.own_files:
            question = CONSENT.format("\n".join(map(plain, files)))
            if dialogs.ask(self._parent, question, Button.Yes | Button.No) != Button.Yes:
                lesson = lesson._replace(experiment=lesson.experiment.without_own_solvers())
        teach(lesson)
