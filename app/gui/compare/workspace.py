"""The Compare workspace: blur a sharp picture, race the solvers, and see why they differ."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtGui import QFont
from PySide6.QtWidgets import QSlider, QSplitter

from ....imaging import Picture
from ....imaging.experiments.reports.twins import difference
from ...messages import plain
from ...models.compare.lessons import SUFFIX, Lesson
from ...models.compare.model import CompareModel
from ..widgets import dialogs
from ..widgets.controls import as_tip, button, column, holder, label, main_button, named, retitle, row, tick
from ..widgets.flow import Caption
from ..widgets.picture_view import PictureView
from ..widgets.workspace import Workspace
from .charts import CompareCharts
from .controls import CompareControls
from .files import CompareFiles
from .lesson_bar import LessonBar
from .panels import Panel, Panels
from .plots import Plot
from .results_table import ResultsTable

PRESENTING_SCALE = 1.5  # of the text
ERROR_SCALE = "Error maps run from black, no error, to pale yellow, a quarter of full scale."


class CompareWorkspace(Workspace):
    presenting = Signal(bool)
    """Emitted as the presenting mode begins and ends."""

    def __init__(self, ask_to_open: Callable[[], object]) -> None:
        self.model = model = CompareModel()
        super().__init__(model)
        self.charts = CompareCharts(model)
        self.files = CompareFiles(self, model, self.charts)
        self.lessons = LessonBar(model, self.teach, self.open)
        self.controls = CompareControls(model, ask_to_open, self.files.add_solver)
        self.solver_fold = self.controls.fold
        self.panels, self.table = Panels(model, self._save_panel), ResultsTable(model)
        self.table.hide()
        self.remarks = label(wrap=True)
        self.remarks.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.remarks.setFixedHeight(3 * self.fontMetrics().lineSpacing())  # so that the pictures do not move
        self.splitter = QSplitter(childrenCollapsible=False)
        self.splitter.addWidget(holder(left := column(self.panels, self.table, self.remarks, spacing=4)))
        left.setStretch(0, 1)
        self.splitter.addWidget(self.charts)
        self.splitter.setSizes([760, 540])

        tip = "Race the solvers (Ctrl+Return), or cancel (Esc)"
        self.run = main_button("Run", tip, lambda: model.cancel() if model.running else model.run(), 3)
        self.pause = button("Pause", "Hold the run, or let it go on (Ctrl+P)", self.toggle_pause)
        self.step = button("Step", "Take one step (Ctrl+.)", model.step)
        self.scrubber = named(QSlider(Qt.Orientation.Horizontal), "Step", "Look back through the iterations")
        self.scrubber.valueChanged.connect(model.scrub)
        self._position = label()
        tip = "Show each picture's distance from the original, all on one scale"
        self.errors = tick("Error maps", tip, lambda _: model.touch())
        self.present = button("Present", "Full screen, large text and a table of results (F5)", self._present, True)
        self.status = Caption(faint=True)
        transport = row(self.run, self.pause, self.step, self.scrubber, self._position, self.errors, spacing=8)
        transport.addWidget(self.present)
        layout = column(self.lessons, self.controls, self.splitter, transport, self.status, margin=8)
        layout.setStretch(2, 1)
        self.setLayout(layout)
        self.lessons.refresh()
        self.controls.refresh()

    @property
    def main_view(self) -> PictureView:
        return self.panels["original"].view

    def teach(self, lesson: Lesson) -> None:
        self.charts.show_lesson(lesson)
        if not self.present.isChecked():
            self.controls.unfold_for(lesson)
        self.model.teach(lesson)

    def _present(self) -> None:
        """Enlarge what an audience reads. The controls keep their size, since they are for the one who presents."""
        is_on, font = self.present.isChecked(), QFont()
        if is_on:
            font.setPointSizeF(PRESENTING_SCALE * self.font().pointSizeF())
            self.solver_fold.setChecked(False)
        for widget in (self.lessons, self.panels, self.table, self._position, *self.charts.tabs):
            widget.setFont(font)
        self.charts.convergence.choices.setFont(QFont(self.font().family(), self.font().pointSize()))
        self.lessons.stack(is_on)
        self.panels.show_bare(is_on)
        self.table.setVisible(is_on)
        self.remarks.setVisible(not is_on)
        for plot in self.findChildren(Plot):
            plot.restyle()
        self.model.touch()
        self.presenting.emit(is_on)

    def toggle_pause(self) -> None:
        self.model.pause(not self.model.paused)

    def _remarks(self) -> str:
        sentences, stage = [difference(self.model.runs)], self.model.stage
        if stage and (best := self.model.best_lambda()):
            in_use = f"λ is {stage.comparison.regularisation:.3g}."
            sentences.insert(0, f"{in_use} The best is {best.value:.3g}, which gives {best.psnr:.2f} dB.")
        return " ".join(sentences).strip()

    def refresh(self) -> None:
        model = self.model
        self.lessons.refresh()
        self.controls.refresh()
        self.charts.refresh()
        self.panels.refresh(self.errors.isChecked())
        if self.present.isChecked():
            self.table.refresh()
        retitle(self.run, "Cancel" if model.running else "Run")
        retitle(self.pause, "Resume" if model.paused else "Pause")
        self.pause.setEnabled(model.running)
        with QSignalBlocker(self.scrubber):
            self.scrubber.setRange(min(1, model.steps), model.steps)
            self.scrubber.setValue(model.shown_step)
        self.scrubber.setEnabled(model.steps > 1)
        self._position.setFixedWidth(self._position.fontMetrics().horizontalAdvance("Step 00000 of 00000"))
        self._position.setText(f"Step {model.shown_step} of {model.steps}")
        status = "Paused." if model.paused else plain(model.status)
        self.status.setText(f"{ERROR_SCALE} {status}" if self.errors.isChecked() else status)
        self.status.setToolTip(as_tip(self.status.text()))
        self.remarks.setText(self._remarks())

    def open(self, source: Path | Picture) -> None:
        if isinstance(source, Path) and source.suffix.lower() == SUFFIX:
            self.files.open_lesson(source, self.teach)
        else:
            self.model.open(source)

    def start(self) -> None:
        self.model.run()

    def cancel(self) -> None:
        """Stop the race, or else end the presenting mode."""
        if self.model.running or not self.present.isChecked():
            self.model.cancel()
        else:
            self.present.click()

    def save(self) -> None:
        """Export the figure, as it is shown."""
        self.files.export_figure(self.panels.captioned)

    def _save_panel(self, panel: Panel) -> None:
        pixels, suggestion = panel.view.levels[0], Path(f"{panel.title.lower()}.png")
        if path := dialogs.file_to_save(self, "Save the picture", dialogs.PICTURE_FORMATS, suggestion):
            self.model.save_picture(path, pixels)
