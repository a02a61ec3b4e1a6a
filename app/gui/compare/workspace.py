"""The Compare workspace: blur a sharp picture, race the solvers, and see why they differ."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtWidgets import QGridLayout, QSlider, QSplitter, QToolButton, QWidget

from ....imaging import Picture
from ....imaging.experiments.experiment import name_of, title_of
from ....imaging.experiments.figures import Captioned
from ....imaging.experiments.twins import TWINS, difference
from ....solvers.algebra.scalars import Array
from ...messages import plain
from ...models.compare.lessons import SUFFIX, Lesson
from ...models.compare.model import CompareModel
from ...models.viewport import Viewport
from ..widgets import dialogs
from ..widgets.controls import STRETCH, button, column, holder, label, main_button, named, one_line, retitle, row, tick
from ..widgets.picture_view import PictureView
from ..widgets.workspace import Workspace
from .charts import CompareCharts
from .controls import CompareControls
from .files import CompareFiles

FULL_ERROR = 64  # of 255: the error at the top of the colour scale


def error_map(pixels: Array, original: Array) -> Array:
    colours = pg.colormap.get("inferno").getLookupTable(nPts=FULL_ERROR + 1, alpha=False)  # pyright: ignore[reportOptionalMemberAccess]
    error = np.sqrt(np.mean((pixels.astype(np.float32) - original) ** 2, axis=2))
    return np.asarray(colours)[np.minimum(error, FULL_ERROR).astype(int)]


def in_columns(solvers: list[str]) -> list[str]:
    """Two panels to a column: the original over the blurred picture, and each global method over its baseline."""
    twins = [name for pair in sorted(TWINS) if set(pair) <= set(solvers) for name in pair]
    return ["original", "blurred", *twins, *(name for name in solvers if name not in twins)]


class Panel(QWidget):
    def __init__(self, title: str, viewport: Viewport, save: Callable[[], object]) -> None:
        super().__init__()
        self.title, self.view = title, PictureView(title, viewport)
        self.scores, self.cost = one_line(), one_line(faint=True)
        self.source: tuple[Array | None, bool] = (None, False)
        self.saver = named(QToolButton(), f"Save {title}", f"Save the {title} picture")
        self.saver.setText("Save…")
        self.saver.setAutoRaise(True)
        self.saver.clicked.connect(lambda: save())
        (heading := label(title, bold=True)).setMinimumWidth(1)
        self.setLayout(column(row(heading, STRETCH, self.saver), self.view, self.scores, self.cost, spacing=0))

    @property
    def captioned(self) -> Captioned:
        return "\n".join([self.title, self.scores.text(), self.cost.text()]), self.view.levels[0]


class CompareWorkspace(Workspace):
    def __init__(self, ask_to_open: Callable[[], object]) -> None:
        self.model = model = CompareModel()
        super().__init__(model)
        self.charts = CompareCharts(model)
        self.files = CompareFiles(self, model, self.charts)
        self.controls = CompareControls(model, ask_to_open, self.teach, self.files.add_solver)
        self.solver_fold = self.controls.fold
        self._viewport, self._grid = Viewport(), (grid := QGridLayout())
        grid.setContentsMargins(0, 0, 4, 0)
        self.panels: dict[str, Panel] = {}
        self.splitter = QSplitter(childrenCollapsible=False)
        self.difference = label(wrap=True)
        self.difference.setFixedHeight(2 * self.fontMetrics().lineSpacing())  # so that the pictures do not move
        self.splitter.addWidget(holder(column(grid, self.difference, spacing=4)))
        self.splitter.addWidget(self.charts)
        self.splitter.setSizes([730, 560])

        tip = "Race the solvers (Ctrl+Return), or cancel (Esc)"
        self.run = main_button("Run", tip, lambda: model.cancel() if model.running else model.run(), 3)
        self.pause = button("Pause", "Hold the run, or let it go on (Ctrl+P)", self.toggle_pause)
        self.step = button("Step", "Take one step (Ctrl+.)", model.step)
        self.scrubber = named(QSlider(Qt.Orientation.Horizontal), "Step", "Look back through the iterations")
        self.scrubber.valueChanged.connect(model.scrub)
        self._position = label()
        self._position.setFixedWidth(self.fontMetrics().horizontalAdvance("Step 00000 of 00000"))
        self.errors = tick(
            "Error maps", "Show each picture's distance from the original, all on one scale", lambda _: model.touch()
        )
        self.status = one_line(faint=True)
        transport = row(self.run, self.pause, self.step, self.scrubber, self._position, self.errors, spacing=8)
        layout = column(self.controls, self.splitter, transport, self.status, margin=8)
        layout.setStretch(1, 1)
        self.setLayout(layout)
        self.controls.refresh()
        self._arrange_panels()

    @property
    def main_view(self) -> PictureView:
        return self.panels["original"].view

    def teach(self, lesson: Lesson) -> None:
        self.charts.axis.show_value(lesson.against_seconds)
        self.charts.show_tab(lesson.tab)
        self.controls.unfold_for(lesson)
        self.model.teach(lesson)

    def _arrange_panels(self) -> None:
        names, grid = in_columns(list(map(name_of, self.model.experiment.solvers))), self._grid
        if names == list(self.panels):
            return
        before, self.panels = self.panels, {}
        for index, name in enumerate(names):
            title = name.capitalize() if index < 2 else title_of(name)
            self.panels[name] = before.pop(name, None) or Panel(title, self._viewport, partial(self.save_panel, name))
            grid.addWidget(self.panels[name], index % 2, index // 2)
        for panel in before.values():
            self._viewport.listeners.remove(panel.view.update)
            grid.removeWidget(panel)
            panel.deleteLater()
        for index in range(grid.columnCount()):
            grid.setColumnStretch(index, 1 if 2 * index < len(names) else 0)

    def toggle_pause(self) -> None:
        self.model.pause(not self.model.paused)

    def refresh(self) -> None:
        model = self.model
        self.controls.refresh()
        self.charts.refresh()
        self._arrange_panels()
        retitle(self.run, "Cancel" if model.running else "Run")
        retitle(self.pause, "Resume" if model.paused else "Pause")
        self.pause.setEnabled(model.running)
        with QSignalBlocker(self.scrubber):
            self.scrubber.setRange(min(1, model.steps), model.steps)
            self.scrubber.setValue(model.shown_step)
        self.scrubber.setEnabled(model.steps > 1)
        self._position.setText(f"Step {model.shown_step} of {model.steps}")
        scale = (
            "Error maps run from black, no error, to pale yellow, a quarter of full scale. " * self.errors.isChecked()
        )
        self.status.setText(scale + ("Paused." if model.paused else plain(model.status)))
        self.difference.setText(difference(model.runs))
        for name, panel in self.panels.items():
            self._show_panel(name, panel)

    def _show_panel(self, name: str, panel: Panel) -> None:
        model, pixels, as_error = (self.model, self.model.pixels(name), self.errors.isChecked() and name != "original")
        if name in model.traces:
            panel.view.placeholder = "Failed" if model.traces[name].run else "Running…"
        else:
            panel.view.placeholder = "Waiting its turn" if model.running else "Press Run"
        if pixels is not panel.source[0] or as_error != panel.source[1]:
            panel.source = pixels, as_error
            mapped = as_error and pixels is not None and model.stage
            panel.view.show_pixels(error_map(pixels, model.stage.original) if mapped else pixels)  # pyright: ignore
        if pixels is None:
            panel.view.update()
        panel.saver.setEnabled(pixels is not None)
        scores, cost = self._captions(name)
        panel.scores.setText(scores)
        panel.cost.setText(cost)

    def _captions(self, name: str) -> tuple[str, str]:
        stage, trace = self.model.stage, self.model.traces.get(name)
        if stage and name == "original":
            return f"{stage.pixels.shape[1]} × {stage.pixels.shape[0]} pixels", plain(stage.subject.name)
        if stage and name == "blurred":
            return f"PSNR {stage.blurred_scores.psnr:.2f} dB · SSIM {stage.blurred_scores.ssim:.3f}", plain(
                stage.comparison.experiment.blur
            )
        if not trace or (step := trace.frame_at(self.model.position)) is None:
            return "", ""
        if trace.run and step == trace.last:
            result, scores = trace.run.result, trace.run.scores
            return (
                f"PSNR {scores.psnr:.2f} dB · SSIM {scores.ssim:.3f}",
                f"{step} step{'s' * (step != 1)} · {result.seconds:.3f} s · {result.status}",
            )
        return f"PSNR {trace.psnrs[step]:.2f} dB", f"step {step} · {trace.times[step]:.3f} s"

    def open(self, source: Path | Picture) -> None:
        if isinstance(source, Path) and source.suffix.lower() == SUFFIX:
            self.files.open_lesson(source, self.teach)
        else:
            self.model.open(source)

    def start(self) -> None:
        self.model.run()

    def cancel(self) -> None:
        self.model.cancel()

    def save(self) -> None:
        """Export the figure, as it is shown."""
        self.files.export_figure([panel.captioned for panel in self.panels.values() if panel.view.levels])

    def save_panel(self, name: str) -> None:
        panel = self.panels[name]
        pixels, suggestion = panel.view.levels[0], Path(f"{panel.title.lower()}.png")
        if path := dialogs.file_to_save(self, "Save the picture", dialogs.PICTURE_FORMATS, suggestion):
            self.model.save_picture(path, pixels)
