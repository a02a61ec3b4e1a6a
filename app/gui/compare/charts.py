"""The stack of tabs beside the pictures."""

from __future__ import annotations

from PySide6.QtWidgets import QTabWidget

from ...models.compare.lessons import TABS, Lesson
from ...models.compare.model import CompareModel
from .tabs import ConvergenceTab, LCurveTab, MatrixTab, PartsTab, PicardTab, RitzTab, Tab


class CompareCharts(QTabWidget):
    def __init__(self, model: CompareModel) -> None:
        super().__init__()
        self.setAccessibleName("Charts")
        self._model, self.convergence = model, ConvergenceTab(model)
        others = (kind(model) for kind in (MatrixTab, RitzTab, LCurveTab, PicardTab, PartsTab))
        self.tabs: list[Tab] = [self.convergence, *others]
        for tab, title in zip(self.tabs, TABS, strict=True):
            self.addTab(tab, title)
        self.currentChanged.connect(lambda _: model.touch())

    @property
    def current(self) -> Tab:
        return self.tabs[self.currentIndex()]

    def show_lesson(self, lesson: Lesson) -> None:
        self.convergence.axis.show_value(lesson.against)
        self.convergence.residual.show_value(lesson.residual)
        self.convergence.score.show_value(lesson.score)
        self.setCurrentIndex(TABS.index(lesson.tab))

    def as_in(self, lesson: Lesson) -> Lesson:
        """The lesson with the tab and the plots that are shown."""
        shown = self.convergence
        plots = {"against": shown.axis.value, "residual": shown.residual.value, "score": shown.score.value}
        return lesson._replace(tab=TABS[self.currentIndex()], **plots)

    def refresh(self) -> None:
        if self._model.stage:
            self.current.refresh(self._model.stage)
