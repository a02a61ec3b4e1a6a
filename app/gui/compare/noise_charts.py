"""The L-curve and the Picard plot."""

from __future__ import annotations

import numpy as np
from PySide6.QtWidgets import QWidget

from ....imaging.experiments.charts import Chart, Mark
from ...models.compare.model import CompareModel, Stage
from ..widgets.controls import column, label
from .plots import Plot

LAMBDAS = np.geomspace(1e-6, 1, 150)  # beside the largest singular value
MOST_POINTS, SMALLEST = 300, 1e-10  # the latter is a share of the largest singular value


class LCurveChart(QWidget):
    def __init__(self, model: CompareModel) -> None:
        super().__init__()
        self._model, self.text = model, label(wrap=True)
        chart = Chart("‖X‖ / ‖B‖", "‖B − A X‖ / ‖B‖", log=True, log_x=True)
        self.plot = Plot("The size of Tikhonov's solution against its residual, for each λ", chart)
        self.setLayout(layout := column(self.text, self.plot, margin=6))
        layout.setStretch(1, 1)

    def refresh(self) -> None:
        stage, problem = self._model.stage, self._model.projected()
        if not (stage and problem):
            self.text.setText("Working it out…")
            self.plot.show_curves({})
            self.plot.show_marks({})
            return
        comparison, lambdas, marks = stage.comparison, stage.singular_values[0] * LAMBDAS, {}
        self.plot.show_curves({"L-curve": (list(map(problem.residual, lambdas)), list(map(problem.size, lambdas)))})
        text = f"Tikhonov's solutions, with λ growing to the right, from {problem.steps} steps of Golub and Kahan."
        if damp := comparison.regularisation:
            marks["λ"] = Mark(problem.residual(damp), problem.size(damp), "ring")
            text += f" The ring is λ = {damp:.3g}."
        if comparison.noise:
            marks["noise level"] = Mark(x=comparison.noise_floor)
        self.plot.show_marks(marks)
        self.text.setText(text)


class PicardChart(QWidget):
    def __init__(self, model: CompareModel) -> None:
        super().__init__()
        self._model, self.text = model, label(wrap=True)
        self._stage: Stage | None = None
        chart = Chart("Size", "Singular value, largest first", log=True, legend=True)
        self.plot = Plot("The singular values, the observation's coefficients, and their ratios", chart)
        self.setLayout(layout := column(self.text, self.plot, margin=6))
        layout.setStretch(1, 1)

    def refresh(self) -> None:
        if not (stage := self._model.stage) or stage is self._stage:
            return
        self._stage, comparison = stage, stage.comparison
        starts = np.unique(np.linspace(0, len(stage.picard.coefficients), MOST_POINTS, endpoint=False).astype(int))
        counts = np.diff(starts, append=len(stage.picard.coefficients))
        values, coefficients = (np.sqrt(np.add.reduceat(each**2, starts) / counts) for each in stage.picard)
        values = np.maximum(values, SMALLEST * values[0])
        curves = {"Singular values": values, "Coefficients": coefficients, "Their ratios": coefficients / values}
        self.plot.show_curves({name: (starts + 1, curve) for name, curve in curves.items()})
        marks = {"noise": Mark(y=comparison.noise)} if comparison.noise else {}
        if damp := comparison.regularisation:
            marks["damped by λ"] = Mark(x=float(np.count_nonzero(stage.picard.singular_values > damp)))
        self.plot.show_marks(marks)
        text = "The root mean square of B's coefficients along each singular vector"
        self.text.setText(text + (", as if the picture were periodic." if stage.anatomy.approximation else "."))
