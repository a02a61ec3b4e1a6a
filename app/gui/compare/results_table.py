"""The table of results that stands under the pictures while presenting."""

from __future__ import annotations

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGridLayout, QLabel, QWidget

from ....imaging.experiments.experiment import name_of, title_of
from ....imaging.experiments.reports.tables import RUN, Column, sections
from ...models.compare.model import CompareModel
from ..widgets.controls import label

LEFT_OUT = ("restarts", "relative_error", "best_step", "best_step_psnr")  # there is no room for them
LONGEST_NAME = 9  # in widths of the letter M


class ResultsTable(QWidget):
    """A row for the blurred picture, and one for each solver from the start, so that nothing moves during a race."""

    def __init__(self, model: CompareModel) -> None:
        super().__init__()
        self._model, self._grid = model, QGridLayout(self)
        self._grid.setContentsMargins(0, 0, 8, 0)
        self._grid.setVerticalSpacing(0)
        self.labels: dict[tuple[int, int], QLabel] = {}

    def _columns(self) -> list[Column]:
        has_lambda = self._model.stage and self._model.stage.comparison.regularisation
        return [each for each in RUN if each.key not in LEFT_OUT and (has_lambda or each.key != "normal_residual")]

    def _cells(self, columns: list[Column]) -> list[list[str]]:
        race, solvers = self._model.race, self._model.experiment.solvers
        rows = [{"solver": "Blurred"}, *({"solver": title_of(name_of(each))} for each in solvers)]
        if race and race.runs:
            used, (case,) = sections(race.rows, columns)
            rows[: len(case.cells)] = [dict(zip((each.key for each in used), row, strict=True)) for row in case.cells]
        return [[each.title for each in columns], *([row.get(each.key, "") for each in columns] for row in rows)]

    def refresh(self) -> None:
        metrics, columns = self.fontMetrics(), self._columns()
        texts = {
            (row, index): text for row, cells in enumerate(self._cells(columns)) for index, text in enumerate(cells)
        }
        for place in self.labels.keys() - texts.keys():
            self.labels.pop(place).deleteLater()
        room = LONGEST_NAME * metrics.horizontalAdvance("M")
        for (row, index), text in texts.items():
            if (row, index) not in self.labels:
                self.labels[row, index] = label(bold=row == 0)
                self._grid.addWidget(self.labels[row, index], row, index)
            cell = self.labels[row, index]
            cell.setAlignment(Qt.AlignmentFlag.AlignRight if columns[index].form else Qt.AlignmentFlag.AlignLeft)
            cell.setText(metrics.elidedText(text, Qt.TextElideMode.ElideMiddle, room))
        self._grid.setHorizontalSpacing(metrics.height() // 2)
