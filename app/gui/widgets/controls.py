"""Small widgets, each made with its accessible name and its tooltip."""

from __future__ import annotations

import html
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtGui import QColor, QPalette, QWheelEvent
from PySide6.QtWidgets import (
    QAbstractButton,
    QBoxLayout,
    QCheckBox,
    QComboBox,
    QDoubleSpinBox,
    QHBoxLayout,
    QLabel,
    QLayout,
    QPushButton,
    QSizePolicy,
    QSlider,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from .theme import ACCENT

W = TypeVar("W", bound=QWidget)
STRETCH = None


def named(widget: W, name: str, tip: str) -> W:
    widget.setAccessibleName(name)
    widget.setToolTip(tip)
    return widget


def label(text: str = "", wrap: bool = False, bold: bool = False, faint: bool = False) -> QLabel:
    """A label that always shows plain text, since a file's name or metadata may end up in it."""
    widget = QLabel(text)
    widget.setTextFormat(Qt.TextFormat.PlainText)
    widget.setWordWrap(wrap)
    font = widget.font()
    font.setBold(bold)
    widget.setFont(font)
    widget.setForegroundRole(QPalette.ColorRole.PlaceholderText if faint else QPalette.ColorRole.WindowText)
    return widget


def one_line(faint: bool = False) -> QLabel:
    """A label whose text is cut off sooner than widen its window."""
    widget = label(faint=faint)
    widget.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
    return widget


def as_tip(text: str) -> str:
    """Text escaped for a tooltip, which is read as markup and may hold a file's name."""
    return f"<p>{html.escape(text)}</p>".replace("\n", "<br>")


def button(text: str, tip: str, pressed: Callable[[], object], checkable: bool = False) -> QPushButton:
    widget = named(QPushButton(text), text, tip)
    widget.setCheckable(checkable)
    widget.clicked.connect(lambda: pressed())
    return widget


def main_button(text: str, tip: str, pressed: Callable[[], object], padding: int) -> QPushButton:
    widget = button(text, tip, pressed)
    widget.setStyleSheet(
        f"QPushButton {{ background: {ACCENT}; color: white; font-weight: bold; border-radius: 5px;"
        f" border: 2px solid transparent; padding: {padding}px 8px; min-width: 64px; }}"
        "QPushButton:hover { background: #2478d6; } QPushButton:focus { border-color: #9cc7f7; }"
        "QPushButton:disabled { background: rgba(128, 128, 128, 70); color: #8a8f97; }"
    )
    return widget


def retitle(widget: QAbstractButton, text: str) -> None:
    widget.setText(text)
    widget.setAccessibleName(text)


def tick(text: str, tip: str, changed: Callable[[bool], object]) -> QCheckBox:
    widget = named(QCheckBox(text), text, tip)
    outline = QPalette()  # Fusion draws the box in a darker Window colour, which vanishes in a dark theme
    outline.setColor(QPalette.ColorRole.Window, QColor("#b4b9c0"))
    widget.setPalette(outline)
    widget.clicked.connect(lambda: changed(widget.isChecked()))
    return widget


class Choice(QComboBox):
    """A list of values under their titles. Only the user's choices are reported."""

    def __init__(self, name: str, tip: str, titles: Mapping[Any, str], chosen: Callable[[Any], object]) -> None:
        super().__init__()
        named(self, name, tip)
        self._titles: dict[Any, str] = {}
        self._values: list[Any] = []
        self.set_titles(titles)
        self.activated.connect(lambda index: chosen(self._values[index]))
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)

    def set_titles(self, titles: Mapping[Any, str]) -> None:
        if titles != self._titles:
            self._titles, self._values = dict(titles), list(titles)
            self.clear()
            self.addItems(list(titles.values()))

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()  # the wheel scrolls the panel, whatever lies under the pointer

    @property
    def value(self) -> Any:
        return self._values[self.currentIndex()]

    def show_value(self, value: Any, otherwise: str = "") -> None:
        self.setPlaceholderText(otherwise)
        self.setCurrentIndex(self._values.index(value) if value in self._values else -1)


class NumberBox(QDoubleSpinBox):
    """A box for a number. It takes a decimal point or comma in any locale, so that "1,5" is never read as 15."""

    stops: Mapping[float, float] = {}
    """The values that the arrows step through, if not all, each under its place in their order."""

    def _stop(self, steps: int) -> float | None:
        """The next of the `stops` in the direction of `steps`, or None."""
        place = next((place for place, value in self.stops.items() if value == self.value()), self.value())
        ahead = [each for each in self.stops if (each - place) * steps > 0]
        return self.stops[min(ahead) if steps > 0 else max(ahead)] if ahead else None

    def stepEnabled(self) -> QDoubleSpinBox.StepEnabledFlag:
        if not self.stops:
            return super().stepEnabled()
        flags = QDoubleSpinBox.StepEnabledFlag
        enabled = flags.StepNone
        for steps, flag in ((1, flags.StepUpEnabled), (-1, flags.StepDownEnabled)):
            if self._stop(steps) is not None:
                enabled |= flag
        return enabled

    def stepBy(self, steps: int, /) -> None:
        self.interpretText()
        if not self.stops:
            super().stepBy(steps)
        elif (stop := self._stop(steps)) is not None:
            self.setValue(stop)
            self.selectAll()

    def set_special_value(self, text: str, place: float, stops: Sequence[float]) -> None:
        """Show 0 as `text`. The arrows then step through the `stops`, among which it ranks as the number `place`."""
        self.setSpecialValueText(text)
        self.stops = {place: 0} | {each: each for each in stops}

    def validate(self, input: str, pos: int, /) -> Any:
        point = self.locale().decimalPoint()
        return super().validate(input.replace(",", point).replace(".", point), pos)

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()


class _Slider(QSlider):
    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()


class Number(QWidget):
    """A labelled number, with a slider over its usual range if that is given."""

    edited = Signal(float)

    def __init__(
        self,
        name: str,
        tip: str,
        limits: tuple[float, float],
        decimals: int,
        suffix: str = "",
        slide: tuple[float, float] | None = None,
    ) -> None:
        super().__init__()
        self.box = box = named(NumberBox(), name, tip)
        box.setDecimals(decimals)
        box.setRange(*limits)
        box.setSingleStep(10.0 ** -max(decimals - 1, min(decimals, 1)))
        box.setSuffix(suffix)
        box.setKeyboardTracking(False)
        box.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        box.setCorrectionMode(QDoubleSpinBox.CorrectionMode.CorrectToNearestValue)
        box.valueChanged.connect(self.edited)
        self._slide = slide
        self.slider = named(_Slider(Qt.Orientation.Horizontal, self), f"{name} slider", tip)
        self.slider.setRange(0, 360)
        self.slider.setVisible(bool(slide))
        self.slider.valueChanged.connect(lambda position: box.setValue(self._from_slider(position / 360)))
        if slide:
            box.setFixedWidth(box.fontMetrics().horizontalAdvance("0000.00 px") + 26)
        self.setLayout(
            column(row(label(name), STRETCH, box), self.slider, spacing=0) if slide else row(label(name), box)
        )

    def _from_slider(self, share: float) -> float:
        """The value at a share of the slider's length. A range that starts above zero is spread evenly over ratios."""
        low, high = self._slide or (0, 1)
        return low * (high / low) ** share if low > 0 else low + share * (high - low)

    def show_value(self, value: float) -> None:
        low, high = self._slide or (0, 1)
        share = math.log(max(value, low) / low) / math.log(high / low) if low > 0 else (value - low) / (high - low)
        with QSignalBlocker(self.box), QSignalBlocker(self.slider):
            if abs(self.box.value() - value) > 0.5 * 10.0 ** -self.box.decimals():  # else typing would be wiped
                self.box.setValue(value)
            if not self.slider.hasFocus() or abs(self.slider.value() - 360 * share) > 12:
                self.slider.setValue(round(360 * min(share, 1)))


def fold(title: str, content: QWidget) -> QToolButton:
    """A button that shows and hides `content`, which starts hidden."""
    widget = named(QToolButton(), title, f"Show or hide the {title.lower()}")
    widget.setText(title)
    widget.setCheckable(True)
    widget.setAutoRaise(True)
    widget.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
    widget.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)

    def show(opened: bool) -> None:
        content.setVisible(opened)
        widget.setArrowType(Qt.ArrowType.DownArrow if opened else Qt.ArrowType.RightArrow)

    widget.toggled.connect(show)
    show(False)
    return widget


def _filled(layout: QBoxLayout, items: tuple[QWidget | QLayout | None, ...], spacing: int, margin: int) -> QBoxLayout:
    layout.setContentsMargins(margin, margin, margin, margin)
    layout.setSpacing(spacing)
    for item in items:
        if item is None:
            layout.addStretch(1)
        elif isinstance(item, QLayout):
            layout.addLayout(item)
        else:
            layout.addWidget(item)
    return layout


def row(*items: QWidget | QLayout | None, spacing: int = 6, margin: int = 0) -> QBoxLayout:
    return _filled(QHBoxLayout(), items, spacing, margin)


def column(*items: QWidget | QLayout | None, spacing: int = 6, margin: int = 0) -> QBoxLayout:
    return _filled(QVBoxLayout(), items, spacing, margin)


def holder(layout: QLayout) -> QWidget:
    widget = QWidget()
    widget.setLayout(layout)
    return widget
