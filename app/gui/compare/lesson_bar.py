"""The list of lessons, and the chosen one's text."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtGui import QPalette, QResizeEvent
from PySide6.QtWidgets import QFrame, QScrollArea, QWidget

from ...messages import plain
from ...models.compare.lessons import LESSONS, Lesson
from ...models.compare.model import CompareModel
from ..widgets.controls import Choice, column, label, row

OWN_EXPERIMENT = "Your own experiment. Choose a picture and a blur, then press Run; or choose a lesson."
FEWEST_LINES, MOST_LINES, MARGIN = 2, 6, 6  # a longer text scrolls
TITLE_LETTERS = 34


class LessonBar(QWidget):
    def __init__(
        self, model: CompareModel, teach: Callable[[Lesson], object], open_file: Callable[[Path], object]
    ) -> None:
        super().__init__()
        self._model = model

        def choose(key: int | Path) -> None:
            if isinstance(key, Path):
                open_file(key)
            else:
                teach(LESSONS[key])
            model.touch()

        self.choice = Choice("Lesson", "Run an experiment that shows one thing", {}, choose)
        self.choice.setSizeAdjustPolicy(Choice.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.choice.setMinimumContentsLength(TITLE_LETTERS)
        self.choice.setMaxVisibleItems(30)
        self.text = label(wrap=True)
        self.text.setMargin(MARGIN)
        self.text.setAlignment(Qt.AlignmentFlag.AlignVCenter)
        self._area = QScrollArea(widgetResizable=True)
        self._area.setFrameShape(QFrame.Shape.NoFrame)
        self._area.setBackgroundRole(QPalette.ColorRole.AlternateBase)
        self._area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._area.setWidget(self.text)
        self._heading = label("Lesson", bold=True)
        self._row = row(column(self._heading, self.choice, spacing=2), self._area, spacing=10)
        self._row.setStretch(1, 1)
        self.setLayout(self._row)

    def stack(self, is_stacked: bool) -> None:
        """Put the text under the list, which leaves it the whole width; or beside it."""
        directions = self._row.Direction
        self._row.setDirection(directions.TopToBottom if is_stacked else directions.LeftToRight)
        self._row.setSpacing(2 if is_stacked else 10)
        self._heading.setVisible(not is_stacked)
        self._fit()

    def _fit(self) -> None:
        self._row.activate()
        fewest, most = (
            lines * self.text.fontMetrics().lineSpacing() + 2 * MARGIN for lines in (FEWEST_LINES, MOST_LINES)
        )
        needed, policies = self.text.heightForWidth(self._area.width()), Qt.ScrollBarPolicy
        # Left to Qt, a bar that has once come narrows the text, which then needs another line and so keeps the bar.
        self._area.setVerticalScrollBarPolicy(
            policies.ScrollBarAsNeeded if needed > most else policies.ScrollBarAlwaysOff
        )
        self._area.setFixedHeight(min(max(needed, fewest), most))

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit()

    def refresh(self) -> None:
        model = self._model
        ours = dict(enumerate(lesson.title for lesson in LESSONS))
        self.choice.set_titles(ours | {path: plain(title) for path, title in model.own_lessons.items()})
        lesson = model.lesson or next((each for each in LESSONS if each.experiment == model.experiment), None)
        if not lesson:
            self.choice.show_value(None, "Choose a lesson…")
        elif lesson.experiment != model.experiment:
            self.choice.show_value(None, f"{plain(lesson.title)}, changed")
        else:
            index = next((index for index, title in ours.items() if title == lesson.title), None)
            self.choice.show_value(lesson.path or index, plain(lesson.title))
        self.text.setText("\n".join(map(plain, lesson.text.splitlines())) if lesson else OWN_EXPERIMENT)
        self._fit()
