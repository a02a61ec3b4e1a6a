"""The Ritz values of one step, drawn over the operator's spectrum."""

from __future__ import annotations

import numpy as np
from PySide6.QtWidgets import QWidget

from ....imaging.experiments.charts import Chart
from ....solvers.algebra.scalars import Array
from ....solvers.krylov.methods import METHODS
from ...models.compare.model import CompareModel, Stage
from ..widgets.controls import column, label
from .plots import Plot

MOST_EIGENVALUES = 1000  # more cannot be told apart
SMALLEST = 1e-10  # of the largest magnitude; what lies under it is drawn at this level


class RitzChart(QWidget):
    def __init__(self, model: CompareModel) -> None:
        super().__init__()
        self._model = model
        self._stage: Stage | None = None
        self.text = label(wrap=True)
        self.plane = Plot("Eigenvalues and Ritz values in the complex plane", Chart("Imaginary part", "Real part"))
        name = "Eigenvalues by size, and Ritz values at their places"
        self.sizes = Plot(name, Chart("Magnitude", "Eigenvalue, largest first", log=True))
        layout = column(self.text, self.plane, self.sizes, margin=6)
        layout.setStretch(1, 2)
        layout.setStretch(2, 3)
        self.setLayout(layout)

    def refresh(self) -> None:
        stage = self._model.stage
        if not stage:
            return
        spectrum = stage.eigenvalues
        largest = abs(spectrum[0]) or 1.0
        magnitudes = np.maximum(abs(spectrum), SMALLEST * largest)
        if stage is not self._stage:
            self._stage = stage
            self._show_spectrum(spectrum, magnitudes)
        ritz = self._model.ritz()
        values = ritz.values if ritz else np.zeros(0, complex)
        sizes = np.maximum(abs(values), SMALLEST * largest)
        places = np.interp(sizes, magnitudes[::-1], np.arange(len(spectrum), 0, -1))
        self.plane.show_points("ritz", np.real(values), abs(np.imag(values)))
        self.sizes.show_points("ritz", places, sizes)
        told = f"Grey dots are the eigenvalues {stage.anatomy.approximation}".rstrip()
        if ritz:
            told += f". Rings are the {len(values)} Ritz values of {METHODS[ritz.solver].title} at step {ritz.step}"
        else:
            told += ". Run FOM or GMRES to see the Ritz values find them"
        self.text.setText(told + ".")

    def _show_spectrum(self, spectrum: Array, magnitudes: Array) -> None:
        shown = np.unique(np.linspace(0, len(spectrum) - 1, MOST_EIGENVALUES).astype(int))
        self.plane.show_points("spectrum", np.real(spectrum[shown]), np.imag(spectrum[shown]))
        self.sizes.show_points("spectrum", shown + 1, magnitudes[shown])
        # The axes stay put while the slider moves, and an axis that the spectrum does not use keeps a width.
        room = 0.06 * magnitudes[0]
        self.plane.show_range(-room, np.imag(spectrum).max() + room)
        self.plane.show_width(min(np.real(spectrum).min(), 0) - room, np.real(spectrum).max() + room)
        self.sizes.show_range(magnitudes[-1] / 3, 3 * magnitudes[0])
