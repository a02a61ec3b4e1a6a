"""The tabs beside the pictures. Each shows one side of the model's comparison, and is drawn only while in front."""

from __future__ import annotations

import numpy as np
from PySide6.QtWidgets import QGridLayout, QLayout, QWidget

from ....imaging.experiments.history import COSTS
from ....imaging.experiments.reports import spectra
from ....imaging.experiments.reports.charts import Chart, convergence_chart
from ....imaging.experiments.reports.layouts import Captioned
from ....imaging.picture.pixels import from_float
from ....solvers.krylov.methods import METHODS
from ...models.compare.model import CompareModel, Stage
from ...models.viewport import Viewport
from ..widgets.controls import STRETCH, Choice, column, holder, label, row
from ..widgets.picture_view import PictureView, as_grey
from .plots import Plot

PARTS = ("Real part", "i (red)", "j (green)", "k (blue)")


class Tab(QWidget):
    def __init__(self, model: CompareModel) -> None:
        super().__init__()
        self._model, self.text = model, label(wrap=True)
        self._stage: Stage | None = None

    def _arrange(self, *stretched: tuple[QWidget | QLayout, int]) -> None:
        self.setLayout(layout := column(self.text, *(item for item, _ in stretched), margin=4, spacing=4))
        for index, (_, stretch) in enumerate(stretched, 1):
            layout.setStretch(index, stretch)

    def refresh(self, stage: Stage) -> None:
        if stage is not self._stage:
            self._stage = stage
            self._show_stage(stage)

    def _show_stage(self, stage: Stage) -> None:
        """Show what changes only with the picture and the experiment."""

    def snapshot(self) -> tuple[list[Captioned], list[Chart]]:
        """What it shows, for a figure."""
        views = (view for view in self.findChildren(PictureView) if view.levels)
        pictures = [(view.accessibleName(), view.levels[0]) for view in views]
        return pictures, [plot.chart for plot in self.findChildren(Plot) if plot.chart]


class ConvergenceTab(Tab):
    def __init__(self, model: CompareModel) -> None:
        super().__init__(model)
        self.residuals = Plot("The relative residual of each solver", has_bottom_title=False)
        self.scores = Plot("How close each solver's picture is to the original", names_curves=False)
        for plot in (self.residuals, self.scores):
            plot.scrubbed.connect(model.scrub)

        def choice(name: str, tip: str, titles: dict[str, str]) -> Choice:
            return Choice(name, tip, titles, lambda _: model.touch())

        tip = "The residual of the blur itself, or that of the normal equations, which λ brings"
        self.residual = choice("Residual", tip, {"residual": "B − A X", "normal_residual": "Normal equations"})
        self.score = choice("Score", "The lower plot", {"psnr": "PSNR", "relative_error": "Relative error"})
        self.axis = choice("Plot against", "The horizontal axis", {each: each for each in COSTS})
        self.choices = holder(row(STRETCH, self.residual, self.score, label("against"), self.axis))
        self.text.hide()
        self._arrange((self.residuals, 1), (self.scores, 1), (self.choices, 0))

    def refresh(self, stage: Stage) -> None:
        model, comparison, against = self._model, stage.comparison, self.axis.value
        self.residual.setEnabled(comparison.regularisation > 0)
        if not comparison.regularisation:
            self.residual.show_value("residual")
        courses = {name: trace.course for name, trace in model.traces.items()}
        self.residuals.show_chart(convergence_chart(comparison, courses, self.residual.value, against))
        self.scores.show_chart(convergence_chart(comparison, courses, self.score.value, against, model.best_lambda()))
        for plot in (self.residuals, self.scores):
            plot.show_cursor(model.shown_step if against == "steps" and model.traces else None)


class MatrixTab(Tab):
    def __init__(self, model: CompareModel) -> None:
        super().__init__(model)
        self.matrix, self.plot = PictureView("Blur matrix"), Plot("The singular values of the blur")
        self._arrange((self.matrix, 1), (self.plot, 1))

    def _show_stage(self, stage: Stage) -> None:
        self.matrix.show_pixels(as_grey(stage.anatomy.picture))
        self.text.setText(stage.anatomy.description)
        self.plot.show_chart(spectra.singular_value_chart(stage.singular_values))


class RitzTab(Tab):
    def __init__(self, model: CompareModel) -> None:
        super().__init__(model)
        self.plane = Plot("Eigenvalues and Ritz values in the complex plane")
        self.sizes = Plot("Eigenvalues by size, and Ritz values at their places")
        self._arrange((self.plane, 2), (self.sizes, 3))

    def refresh(self, stage: Stage) -> None:
        ritz = self._model.ritz()
        charts = spectra.ritz_charts(stage.eigenvalues, ritz.values if ritz else np.zeros(0, complex))
        for plot, chart in zip((self.plane, self.sizes), charts, strict=True):
            plot.show_chart(chart)
        told = f"Grey dots are the eigenvalues {stage.anatomy.approximation}".rstrip()
        if ritz:
            told += (
                f". Rings are the {len(ritz.values)} Ritz values of {METHODS[ritz.solver].title} at step {ritz.step}"
            )
        else:
            told += ". Run FOM or GMRES to see the Ritz values find them"
        self.text.setText(told + ".")


class LCurveTab(Tab):
    def __init__(self, model: CompareModel) -> None:
        super().__init__(model)
        self.plot = Plot("The size of Tikhonov's solution against its residual, for each λ")
        self._arrange((self.plot, 1))

    def refresh(self, stage: Stage) -> None:
        if problem := self._model.projected():
            self.plot.show_chart(spectra.l_curve_chart(stage.comparison, problem, self._model.best_lambda()))
            steps = f"{problem.steps} steps of Golub and Kahan"
            self.text.setText(f"Tikhonov's solutions, with λ growing to the right, from {steps}.")
        else:
            self.plot.show_chart(Chart("", "", log=True, log_x=True))
            self.text.setText("Working it out…")


class PicardTab(Tab):
    def __init__(self, model: CompareModel) -> None:
        super().__init__(model)
        self.plot = Plot("The singular values, the observation's coefficients, and their ratios")
        self._arrange((self.plot, 1))

    def _show_stage(self, stage: Stage) -> None:
        self.plot.show_chart(spectra.picard_chart(stage.comparison))
        text = "The root mean square of B's coefficients along each singular vector"
        self.text.setText(text + (", as if the picture were periodic." if stage.anatomy.approximation else "."))


class PartsTab(Tab):
    def __init__(self, model: CompareModel) -> None:
        super().__init__(model)
        grid, viewport = QGridLayout(), Viewport()
        self.parts = [(label(), PictureView(name, viewport)) for name in PARTS]
        for index, (title, view) in enumerate(self.parts):
            grid.addLayout(column(title, view, spacing=2), *divmod(index, 2))
        text = "The observation B, with each part's share of its norm. Grey is zero. "
        self.text.setText(text + "The Blurred panel shows B with any colour mixing undone.")
        self._arrange((grid, 1))

    def _show_stage(self, stage: Stage) -> None:
        observed = stage.comparison.observation.matrix
        parts, whole = observed.parts, observed.norm() or 1.0
        span = 2 * max(parts.max(), -parts.min()) or 1
        for name, part, (title, view) in zip(PARTS, parts, self.parts, strict=True):
            title.setText(f"{name}: {np.linalg.norm(part) / whole:.0%}")
            view.setAccessibleName(title.text())
            view.show_pixels(from_float(0.5 + part[..., None] / span, np.uint8))
