"""The pictures of a comparison, each with its scores."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

import numpy as np
import pyqtgraph as pg
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QGridLayout, QStyle, QToolButton, QWidget

from ....imaging.experiments.experiment import name_of, title_of
from ....imaging.experiments.reports.layouts import Captioned
from ....imaging.experiments.reports.twins import TWINS
from ....solvers.algebra.scalars import Array
from ...messages import plain
from ...models.compare.model import CompareModel
from ...models.viewport import Viewport
from ..widgets.controls import as_tip, column, named, row
from ..widgets.flow import SEPARATOR, Caption
from ..widgets.picture_view import PictureView

FULL_ERROR = 64  # of 255: the error at the top of the colour scale
USUAL_SCORES, USUAL_COST = "PSNR 00.00 dB · SSIM 0.000", "000 steps · 0.000 s · converged"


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
        self.heading, self.scores, self.cost = Caption(), Caption(), Caption(faint=True)
        self.heading.setText(title)
        self.heading.setToolTip(as_tip(title))
        (bold := self.heading.font()).setBold(True)
        self.heading.setFont(bold)
        self.source: tuple[Array | None, bool] = (None, False)
        self.saver = named(QToolButton(), f"Save {title}", as_tip(f"Save the {title} picture"))
        self.saver.setIcon(self.style().standardIcon(QStyle.StandardPixmap.SP_DialogSaveButton))
        self.saver.setAutoRaise(True)
        self.saver.clicked.connect(lambda: save())
        self.setLayout(column(row(self.heading, self.saver, spacing=0), self.view, self.scores, self.cost, spacing=0))


class Panels(QWidget):
    """The original, the blurred picture, and a panel for each solver. They zoom together."""

    def __init__(self, model: CompareModel, save: Callable[[Panel], object]) -> None:
        super().__init__()
        self._model, self._save, self._viewport = model, save, Viewport()
        self._grid, self._is_bare = QGridLayout(self), False
        self._grid.setContentsMargins(0, 0, 4, 0)
        self.by_name: dict[str, Panel] = {}
        self._arrange()

    def __getitem__(self, name: str) -> Panel:
        return self.by_name[name]

    @property
    def captioned(self) -> list[Captioned]:
        """The pictures that are shown, each under its title and its PSNR."""
        shown = (panel for panel in self.by_name.values() if panel.view.levels)
        scores = ((panel, panel.scores.text().partition(SEPARATOR)[0]) for panel in shown)
        return [
            (f"{panel.title}\n{score.removeprefix('PSNR ')}" if "dB" in score else panel.title, panel.view.levels[0])
            for panel, score in scores
        ]

    def show_bare(self, is_bare: bool) -> None:
        """Leave out the captions and the buttons, or bring them back."""
        self._is_bare = is_bare
        self._fit()

    def _arrange(self) -> None:
        names = in_columns(list(map(name_of, self._model.experiment.solvers)))
        if names == list(self.by_name):
            return
        before, self.by_name = self.by_name, {}
        for index, name in enumerate(names):
            title = name.capitalize() if index < 2 else title_of(name)
            self.by_name[name] = before.pop(name, None) or Panel(title, self._viewport, partial(self._save_panel, name))
            self._grid.addWidget(self.by_name[name], index % 2, index // 2)
        for panel in before.values():
            self._viewport.listeners.remove(panel.view.update)
            self._grid.removeWidget(panel)
            panel.deleteLater()
        for index in range(self._grid.columnCount()):
            self._grid.setColumnStretch(index, 1 if index < math.ceil(len(names) / 2) else 0)

    def _save_panel(self, name: str) -> None:
        self._save(self.by_name[name])

    def _fit(self) -> None:
        """Give all captions the lines that the longest needs, so that the pictures keep one size."""
        panels = self.by_name.values()
        self._grid.activate()
        for panel in panels:
            panel.heading.set_line_count(1)
            for widget in (panel.scores, panel.cost, panel.saver):
                widget.setVisible(not self._is_bare)
        for captions, usual in (
            ([each.scores for each in panels], USUAL_SCORES),
            ([each.cost for each in panels], USUAL_COST),
        ):
            lines = max(len(caption.lines_of(text)) for caption in captions for text in (caption.text(), usual))
            for caption in captions:
                caption.set_line_count(lines)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit()

    def refresh(self, shows_errors: bool) -> None:
        self._arrange()
        for name, panel in self.by_name.items():
            self._show(name, panel, shows_errors and name != "original")
        self._fit()

    def _show(self, name: str, panel: Panel, as_error: bool) -> None:
        model, pixels = self._model, self._model.pixels(name)
        if name in model.traces:
            panel.view.placeholder = "Failed" if model.traces[name].run else "Running…"
        else:
            panel.view.placeholder = "Waiting its turn" if model.running else "Press Run"
        if pixels is not panel.source[0] or as_error != panel.source[1]:
            panel.source = pixels, as_error
            if as_error and pixels is not None and model.stage:
                pixels = error_map(pixels, model.stage.original)
            panel.view.show_pixels(pixels)
        if pixels is None:
            panel.view.update()
        panel.saver.setEnabled(pixels is not None)
        scores, cost = self._captions(name)
        panel.scores.setText(scores)
        panel.cost.setText(cost)

    def _captions(self, name: str) -> tuple[str, str]:
        stage, trace = self._model.stage, self._model.traces.get(name)
        if stage and name == "original":
            return f"{stage.pixels.shape[1]} × {stage.pixels.shape[0]} pixels", plain(stage.subject.name)
        if stage and name == "blurred":
            return f"PSNR {stage.blurred_scores.psnr:.2f} dB · SSIM {stage.blurred_scores.ssim:.3f}", ""
        if not trace or (step := trace.frame_at(self._model.position)) is None:
            return "", ""
        if (run := trace.run) and step == trace.last:
            steps = "1 step" if step == 1 else f"{step} steps"
            return f"PSNR {run.psnr:.2f} dB · SSIM {run.ssim:.3f}", f"{steps} · {run.seconds:.3f} s · {run.status}"
        point = trace.history[step]
        return f"PSNR {point.psnr:.2f} dB", f"step {step} · {point.seconds:.3f} s"
