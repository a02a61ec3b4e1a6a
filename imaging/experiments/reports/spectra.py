"""The charts of a blur's spectrum: singular values, Ritz values, the L-curve and the Picard plot."""

from __future__ import annotations

import numpy as np

from ....solvers.algebra.scalars import Array
from ..comparison import BestLambda, Comparison
from ..regularising import ProjectedProblem
from .charts import Chart, Mark, threshold_title

LAMBDAS = np.geomspace(1e-6, 1, 150)  # of the L-curve, beside the largest singular value
MOST_VALUES, MOST_PICARD_POINTS = 1000, 300  # more cannot be told apart
SMALLEST = 1e-10  # of the largest magnitude; what lies under it is drawn at this level


def _spread(count: int) -> Array:
    return np.unique(np.linspace(0, count - 1, MOST_VALUES).astype(int))


def singular_value_chart(values: Array) -> Chart:
    shown = _spread(len(values))
    curves = {"Singular values": (shown + 1, values[shown])}
    return Chart("Singular value", "Index", log=True, names_curves=False, curves=curves)


def ritz_charts(spectrum: Array, ritz_values: Array) -> tuple[Chart, Chart]:
    """The eigenvalues and one step's Ritz values: in the complex plane, and by size."""
    floor, shown = SMALLEST * (abs(spectrum[0]) or 1.0), _spread(len(spectrum))
    magnitudes, sizes = np.maximum(abs(spectrum), floor), np.maximum(abs(ritz_values), floor)
    places = np.interp(sizes, magnitudes[::-1], np.arange(len(spectrum), 0, -1))
    plane, by_size = Chart("Imaginary part", "Real part"), Chart("Magnitude", "Eigenvalue, largest first", log=True)
    plane.points["spectrum"] = np.real(spectrum[shown]), np.imag(spectrum[shown])
    plane.points["ritz"] = np.real(ritz_values), abs(np.imag(ritz_values))
    by_size.points = {"spectrum": (shown + 1, magnitudes[shown]), "ritz": (places, sizes)}
    # The axes stay put from step to step, and an axis that the spectrum does not use keeps a width.
    room = 0.06 * magnitudes[0]
    plane.x_range = min(np.real(spectrum).min(), 0) - room, np.real(spectrum).max() + room
    plane.y_range, by_size.y_range = (-room, np.imag(spectrum).max() + room), (magnitudes[-1] / 3, 3 * magnitudes[0])
    return plane, by_size


def l_curve_chart(comparison: Comparison, problem: ProjectedProblem, best: BestLambda | None) -> Chart:
    """The size of Tikhonov's solution against its residual, with the λ in use and the best one."""
    lambdas = comparison.picard.singular_values[0] * LAMBDAS
    chart = Chart("‖X‖ / ‖B‖", "‖B − A X‖ / ‖B‖", log=True, log_x=True, names_curves=False)
    residuals, sizes = (np.array([measure(each) for each in lambdas]) for measure in (problem.residual, problem.size))
    chart.curves["L-curve"] = residuals, sizes
    if damp := comparison.regularisation:
        chart.marks[f"λ = {damp:.2g}"] = [Mark(problem.residual(damp), problem.size(damp), "ring")]
    if best:
        chart.marks[f"the best λ, {best.value:.2g}"] = [Mark(problem.residual(best.value), problem.size(best.value))]
    if comparison.noise:
        chart.marks[threshold_title(comparison)] = [Mark(x=comparison.threshold)]
    return chart


def picard_chart(comparison: Comparison) -> Chart:
    """The singular values, the observation's coefficients along their vectors, and the ratios of the two."""
    picard, chart = comparison.picard, Chart("Size", "Singular value, largest first", log=True)
    starts = np.unique(np.linspace(0, len(picard.coefficients), MOST_PICARD_POINTS, endpoint=False).astype(int))
    counts = np.diff(starts, append=len(picard.coefficients))
    values, coefficients = (np.sqrt(np.add.reduceat(each**2, starts) / counts) for each in picard)
    values = np.maximum(values, SMALLEST * values[0])
    curves = {"Singular values": values, "Coefficients": coefficients, "Their ratios": coefficients / values}
    chart.curves = {name: (starts + 1, each) for name, each in curves.items()}
    if comparison.noise:
        chart.marks["noise"] = [Mark(y=comparison.noise)]
    if damp := comparison.regularisation:
        chart.marks["damped by λ from here"] = [Mark(x=float(np.count_nonzero(picard.singular_values > damp)))]
    return chart
