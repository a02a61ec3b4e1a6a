"""The tabs beside the pictures: convergence, the blur matrix, Ritz values, noise, and the observation's parts."""

from __future__ import annotations

import numpy as np
from PySide6.QtWidgets import QGridLayout, QTabWidget

from ....imaging.experiments.charts import Chart, Mark
from ....imaging.experiments.figures import Captioned
from ....imaging.picture.pixels import from_float
from ....solvers import Status
from ....solvers.algebra.scalars import Array
from ...models.compare.model import CompareModel, Stage
from ...models.viewport import Viewport
from ..widgets.controls import STRETCH, Choice, column, holder, label, row
from ..widgets.picture_view import PictureView, as_grey
from .noise_charts import LCurveChart, PicardChart
from .plots import Plot
from .ritz_chart import RitzChart

PARTS = ("Real part", "i (red)", "j (green)", "k (blue)")


class CompareCharts(QTabWidget):
    def __init__(self, model: CompareModel) -> None:
        super().__init__()
        self.setAccessibleName("Charts")
        self._model = model
        self._stage: Stage | None = None
        self.residuals = Plot("The relative residual of each solver", Chart("Residual", "Steps", log=True, legend=True))
        self.psnr = Plot("How close each solver's picture is to the original", Chart("PSNR, dB", "Steps"))
        for plot in (self.residuals, self.psnr):
            plot.scrubbed.connect(model.scrub)
        self.axis = Choice(
            "Plot against", "The horizontal axis", {False: "steps", True: "seconds"}, lambda _: model.touch()
        )
        layout = column(self.residuals, self.psnr, row(STRETCH, label("Plot against"), self.axis), margin=4, spacing=4)
        layout.setStretch(0, 3)
        layout.setStretch(1, 2)
        self.addTab(holder(layout), "Convergence")

        self.matrix, self._matrix_text = PictureView("Blur matrix"), label(wrap=True)
        self.singular_values = Plot("The singular values of the blur", Chart("Singular value", "Index", log=True))
        layout = column(self._matrix_text, self.matrix, self.singular_values, margin=6)
        layout.setStretch(1, 1)
        layout.setStretch(2, 1)
        self.addTab(holder(layout), "Blur matrix")

        self.ritz = RitzChart(model)
        self.addTab(self.ritz, "Ritz values")
        self.l_curve, self.picard = LCurveChart(model), PicardChart(model)
        self.addTab(self.l_curve, "L-curve")
        self.addTab(self.picard, "Picard plot")
        self.currentChanged.connect(lambda _: model.touch())

        grid, viewport = QGridLayout(), Viewport()
        self.parts = [(label(), PictureView(name, viewport)) for name in PARTS]
        for index, (title, view) in enumerate(self.parts):
            grid.addLayout(column(title, view, spacing=2), *divmod(index, 2))
        text = "The observation B, with each part's share of its norm. Grey is zero. "
        text += "The Blurred panel shows B with any colour mixing undone."
        self.addTab(holder(column(label(text, wrap=True), grid, margin=6)), "Four parts")

    def show_tab(self, title: str) -> None:
        self.setCurrentIndex([self.tabText(index) for index in range(self.count())].index(title))

    def snapshot(self) -> tuple[list[Captioned], list[Chart]]:
        """What the tab in front shows."""
        tab, captions = self.currentWidget(), {view: title.text() for title, view in self.parts}
        views = (view for view in tab.findChildren(PictureView) if view.levels)
        pictures = [(captions.get(view, view.accessibleName()), view.levels[0]) for view in views]
        return pictures, [plot.snapshot() for plot in tab.findChildren(Plot)]

    def refresh(self) -> None:
        model, by_seconds = self._model, self.axis.value
        if model.stage and model.stage is not self._stage:
            self._stage = model.stage
            self._show_anatomy(model.stage)
        for chart in (self.ritz, self.l_curve, self.picard):
            if self.currentWidget() is chart:
                chart.refresh()
        places = {
            name: np.array(trace.times) if by_seconds else np.arange(trace.steps + 1)
            for name, trace in model.traces.items()
        }
        self.residuals.show_curves({name: (places[name], trace.residuals) for name, trace in model.traces.items()})
        self.psnr.show_curves(
            {
                name: (places[name][sorted(trace.psnrs)], [trace.psnrs[step] for step in sorted(trace.psnrs)])
                for name, trace in model.traces.items()
            }
        )
        for plot in (self.residuals, self.psnr):
            plot.set_bottom("Seconds" if by_seconds else "Steps")
            plot.show_cursor(None if by_seconds or not model.traces else model.shown_step)

        # A diverging run would flatten all else, so the axis stops at 0 dB. The top leaves room for a label.
        scores = [value for trace in model.traces.values() for value in trace.psnrs.values()] or [0.0, 30.0]
        low, high = max(min(scores), 0) - 1, max(*scores, 0)
        self.psnr.show_range(low, high + 0.22 * (high - low) + 1)
        self._show_marks(places)

    def _show_marks(self, places: dict[str, Array]) -> None:
        """Mark the noise's level, the best step of the solver that did best, and where the rule stops that one."""
        model, levels, marks = self._model, {}, {}
        scored = {name: trace for name, trace in model.traces.items() if trace.psnrs}
        if model.stage and scored and (comparison := model.stage.comparison).noise:
            name = max(scored, key=lambda name: max(scored[name].psnrs.values()))
            trace, stop = scored[name], None
            if not comparison.regularisation:  # Tikhonov's residual is that of another system
                levels["noise level"], stop = Mark(y=comparison.noise_floor), trace.first_under(comparison.noise_floor)
            if trace.run and trace.run.result.status is Status.DISCREPANCY:
                stop = trace.last
            for text, step, symbol in (("best step", trace.best_step, "star"), ("discrepancy stop", stop, "ring")):
                if step:
                    psnr = np.interp(step, sorted(trace.psnrs), [trace.psnrs[at] for at in sorted(trace.psnrs)])
                    marks[text] = Mark(float(places[name][step]), float(psnr), symbol)
        self.residuals.show_marks(levels)
        self.psnr.show_marks(marks)

    def _show_anatomy(self, stage: Stage) -> None:
        observation, values = stage.comparison.observation, stage.singular_values
        self.matrix.show_pixels(as_grey(stage.anatomy.picture))
        self._matrix_text.setText(stage.anatomy.description)
        shown = np.unique(np.linspace(0, len(values) - 1, 1000).astype(int))
        self.singular_values.show_curves({"gl-qgmres": (shown + 1, values[shown])})
        parts, whole = observation.matrix.parts, observation.matrix.norm() or 1.0
        span = 2 * max(parts.max(), -parts.min()) or 1
        for name, part, (title, view) in zip(PARTS, parts, self.parts, strict=True):
            title.setText(f"{name}: {np.linalg.norm(part) / whole:.0%}")
            view.show_pixels(from_float(0.5 + part[..., None] / span, np.uint8))
