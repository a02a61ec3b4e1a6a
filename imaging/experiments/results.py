"""The results of all solvers on one comparison."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING

from ...solvers import Operator, QuaternionMatrix
from ...solvers.algebra.scalars import Array
from ..picture.pixels import to_rgb
from .comparison import BestLambda, Comparison
from .experiment import title_of
from .history import COSTS
from .reports import tables
from .reports.charts import Course, convergence_chart
from .reports.tables import Row
from .running import Run

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class Race:
    """What `race` returns. It prints as a table, and shows as one in a notebook."""

    name: str
    comparison: Comparison
    runs: list[Run]
    best_lambda: BestLambda | None = None

    @staticmethod
    def of(name: str, comparison: Comparison, runs: Sequence[Run]) -> Race:
        """The race with the best λ, which is sought if a rule has chosen λ."""
        return Race(name, comparison, list(runs), comparison.best_lambda() if comparison.has_chosen_lambda else None)

    @property
    def original(self) -> Array:
        """The sharp picture at the race's size, as RGB in fractions of full scale."""
        return to_rgb(self.comparison.original)

    @property
    def blurred(self) -> Array:
        """The blurred picture with its noise, likewise. Any mixing of the colours is undone."""
        return self.comparison.observation.to_rgb()

    @property
    def observed(self) -> QuaternionMatrix:
        """B, with all four parts."""
        return self.comparison.observation.matrix

    @property
    def operator(self) -> Operator:
        """A, the blur."""
        return self.comparison.operator

    @property
    def regularisation(self) -> float:
        return self.comparison.regularisation

    @property
    def notes(self) -> list[str]:
        """Sentences on whatever did not go as it was asked for."""
        titles: dict[str, list[str]] = {}
        for run in self.runs:
            for note in run.notes:
                titles.setdefault(note, []).append(title_of(run.solver))
        return [*self.comparison.notes, *(f"{' and '.join(each)} {note}." for note, each in titles.items())]

    @property
    def case(self) -> Row:
        """The figures that all runs share."""
        comparison, experiment, best = self.comparison, self.comparison.experiment, self.best_lambda
        height, width = comparison.original.shape
        return {
            "picture": self.name,
            "width": width,
            "height": height,
            "blur": str(experiment.blur),
            "noise": comparison.observation.noise,
            "relative_noise": experiment.noise if experiment.is_noise_relative else None,
            "noise_level": comparison.noise_level,
            "tau": experiment.tau,
            **{f"blurred_{name}": value for name, value in asdict(comparison.blurred_scores).items()},
            "regularisation": comparison.regularisation,
            "regularisation_products": comparison.regularisation_products,
            "best_regularisation": best and best.value,
            "best_regularisation_psnr": best and best.psnr,
        }

    @property
    def rows(self) -> list[Row]:
        """A dict for each run, as `compare` gives them and `write_table` takes them."""
        case = self.case
        return [case | run.summary() for run in self.runs]

    @property
    def title(self) -> str:
        """The blur, the noise and λ, in words."""
        words = tables.conditions(self.case)
        return words[0].upper() + words[1:]

    def figure(self, width: str = "page", against: str | Sequence[str] = (), pictures: bool = True) -> Figure:
        """A Matplotlib figure of the pictures, the residuals and the relative errors. `savefig` embeds its fonts.

        width     "page" for 7 inches, or "column" for 3.4
        against   one or several of "steps", "seconds" and "products". A page has all, and a column the first
        pictures  whether the pictures stand above the charts

        Any other width or cost raises `ValueError`.
        """
        from .reports.figures import paper_figure  # Matplotlib is slow to import, and most commands draw nothing

        costs = [against] if isinstance(against, str) else list(against)
        costs = costs or (list(COSTS) if width == "page" else ["steps"])
        measures = ["residual", "relative_error"]
        if self.regularisation:
            measures.insert(1, "normal_residual")
        courses = {run.solver: Course.of(run) for run in self.runs}
        charts = [convergence_chart(self.comparison, courses, each, cost) for each in measures for cost in costs]
        shown = [("Original", self.original), (f"Blurred\n{self.comparison.blurred_scores.psnr:.2f} dB", self.blurred)]
        shown += [(f"{title_of(run.solver)}\n{run.psnr:.2f} dB", run.picture) for run in self.runs]
        return paper_figure(self.title, shown if pictures else [], charts, width, len(costs) if costs[1:] else None)

    def _told(self) -> list[str]:
        failures = (f"{title_of(run.solver)} failed: {run.error}" for run in self.runs if run.error)
        return [*self.notes, *failures]

    def _repr_html_(self) -> str:
        return tables.as_html(self.rows, self._told())

    def __repr__(self) -> str:
        return "\n".join([tables.as_text(self.rows), *self._told()])
