"""The strip of a shoot's photos."""

from __future__ import annotations

from typing import Any

from PySide6.QtCore import (
    QItemSelection,
    QItemSelectionModel,
    QModelIndex,
    QPersistentModelIndex,
    QRect,
    QSize,
    QStringListModel,
    Qt,
)
from PySide6.QtGui import QColor, QPainter, QPixmap, QPixmapCache, QResizeEvent
from PySide6.QtWidgets import QFrame, QListView, QStyle, QStyledItemDelegate, QStyleOptionViewItem

from ...messages import plain
from ...models.shoot.model import ShootModel
from ...shoot.entries import Entry
from ...shoot.stored import DEBLURRED, KEPT, REJECTED
from ..widgets.controls import as_tip, named

Index = QModelIndex | QPersistentModelIndex
Align = Qt.AlignmentFlag
WIDTH, PICTURE_HEIGHT, MARGIN = 132, 78, 4
VERDICT_COLOURS = {"blurred": "#b3261e", "doubtful": "#8a5a00", "sharp": "#1b6e3c"}
REVIEW_COLOURS = {DEBLURRED: "#1769c4", KEPT: "#1b6e3c", REJECTED: "#444444"}


def _review_of(entry: Entry) -> str:
    return "as it was" if entry.review == DEBLURRED and entry.left_alone else entry.review


def account_of(entry: Entry) -> str:
    if entry.problem:
        return f"{plain(entry.name)}\n{entry.problem}"
    facts = [f"{entry.check.verdict}, sharpness {entry.check.sharpness:.0f}"] if entry.check else []
    if entry.group_size > 1:
        facts.append(f"{'best' if entry.is_best else 'one'} of a burst of {entry.group_size}")
    if entry.review:
        facts.append(_review_of(entry))
    return f"{plain(entry.name)}\n{'; '.join(facts)}".strip()


class _Rows(QStringListModel):
    """The strip's list model. It lets Qt count the rows, since a layout asks for that number once for each."""

    def __init__(self) -> None:
        super().__init__()
        self.entries: list[Entry] = []

    def show(self, entries: list[Entry]) -> None:
        self.entries = entries
        self.setStringList([""] * len(entries))

    def data(self, index: Index, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        entry = self.entries[index.row()]
        if role == Qt.ItemDataRole.DisplayRole:
            return plain(entry.name)
        if role == Qt.ItemDataRole.AccessibleTextRole:
            return account_of(entry)
        return as_tip(account_of(entry)) if role == Qt.ItemDataRole.ToolTipRole else None


def _pixmap(thumbnail: bytes) -> QPixmap:
    """A thumbnail's pixmap, from Qt's cache. That is bounded, so a long shoot needs no more memory than a short one."""
    key, pixmap = f"thumbnail {hash(thumbnail)}", QPixmap()
    if not QPixmapCache.find(key, pixmap):
        pixmap.loadFromData(thumbnail)
        QPixmapCache.insert(key, pixmap)
    return pixmap


def _badge(painter: QPainter, frame: QRect, corner: Align, text: str, colour: str) -> None:
    size = painter.fontMetrics().size(0, text) + QSize(8, 1)
    box = QStyle.alignedRect(Qt.LayoutDirection.LeftToRight, corner, size, frame)
    painter.fillRect(box, QColor(colour))
    painter.setPen(QColor("white"))
    painter.drawText(box, Align.AlignCenter, text)


class _Cell(QStyledItemDelegate):
    def __init__(self, strip: Strip, rows: _Rows, shoot: ShootModel) -> None:
        super().__init__(strip)
        self._strip, self._rows, self._shoot = strip, rows, shoot
        self.size = QSize(WIDTH, PICTURE_HEIGHT + strip.fontMetrics().height() + 2 * MARGIN)

    def sizeHint(self, option: QStyleOptionViewItem, index: Index) -> QSize:
        return self.size

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: Index) -> None:
        entry, palette, cell = self._rows.entries[index.row()], self._strip.palette(), self._strip.visualRect(index)
        is_current = entry is self._shoot.current
        painter.save()
        if is_current or self._strip.selectionModel().isSelected(index):
            colour = palette.highlight().color()
            colour.setAlpha(255 if is_current else 90)
            painter.fillRect(cell, colour)
        frame = QRect(cell.left() + MARGIN, cell.top() + MARGIN, WIDTH - 2 * MARGIN, PICTURE_HEIGHT)
        painter.setPen((palette.highlightedText() if is_current else palette.text()).color())
        font = painter.font()
        font.setPointSizeF(0.85 * font.pointSizeF())
        painter.setFont(font)
        name = painter.fontMetrics().elidedText(plain(entry.name), Qt.TextElideMode.ElideMiddle, frame.width())
        painter.drawText(cell.adjusted(0, MARGIN + PICTURE_HEIGHT, 0, 0), Align.AlignCenter, name)
        painter.fillRect(frame, palette.dark())
        self._paint_picture(painter, frame, entry)
        self._paint_badges(painter, frame, entry)
        painter.restore()

    def _paint_picture(self, painter: QPainter, frame: QRect, entry: Entry) -> None:
        if not entry.thumbnail:
            return
        pixmap = _pixmap(entry.thumbnail)
        size = pixmap.size().scaled(frame.size(), Qt.AspectRatioMode.KeepAspectRatio)
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
        painter.setOpacity(0.3 if entry.problem or entry.review == REJECTED else 1)
        painter.drawPixmap(QStyle.alignedRect(Qt.LayoutDirection.LeftToRight, Align.AlignCenter, size, frame), pixmap)
        painter.setOpacity(1)

    def _paint_badges(self, painter: QPainter, frame: QRect, entry: Entry) -> None:
        if entry.problem:
            _badge(painter, frame, Align.AlignTop | Align.AlignLeft, "cannot be used", VERDICT_COLOURS["blurred"])
            painter.setPen(self._strip.palette().text().color())
            reason = entry.problem.replace(plain(entry.origin.path), "It").replace(entry.name, "It")
            below = frame.adjusted(2, painter.fontMetrics().height() + 2, -2, 0)
            painter.drawText(below, Align.AlignTop | Qt.TextFlag.TextWordWrap, reason)
            return
        if check := entry.check:
            text, colour = f"{check.verdict} {check.sharpness:.0f}", VERDICT_COLOURS.get(check.verdict, "black")
            _badge(painter, frame, Align.AlignTop | Align.AlignLeft, text, colour)
        if entry.group_size > 1:
            text = f"★ {entry.group_size}" if entry.is_best else f"≡ {entry.group_size}"
            _badge(painter, frame, Align.AlignTop | Align.AlignRight, text, "black")
        if entry.review:
            _badge(
                painter, frame, Align.AlignBottom | Align.AlignRight, _review_of(entry), REVIEW_COLOURS[entry.review]
            )


class Strip(QListView):
    def __init__(self, shoot: ShootModel) -> None:
        super().__init__()
        named(self, "Photos", "Page Down and Page Up move; Ctrl and Shift select several")
        self._shoot, self._rows, self._is_following, self._current = shoot, _Rows(), False, None
        self.setModel(self._rows)
        self.setItemDelegate(cell := _Cell(self, self._rows, shoot))
        self.setFlow(QListView.Flow.LeftToRight)
        self.setUniformItemSizes(True)
        self.setEditTriggers(QListView.EditTrigger.NoEditTriggers)
        self.setSelectionMode(QListView.SelectionMode.ExtendedSelection)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOn)
        self.setFixedHeight(cell.size.height() + self.horizontalScrollBar().sizeHint().height())
        self.horizontalScrollBar().valueChanged.connect(self._tell_view)
        self.selectionModel().selectionChanged.connect(self._selected)

    @property
    def entries(self) -> list[Entry]:
        return self._rows.entries

    def _tell_view(self) -> None:
        first = self.horizontalScrollBar().value()
        self._shoot.in_view = self.entries[first : first + self.width() // WIDTH + 1]

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._tell_view()

    def _selected(self) -> None:
        if not self._is_following:
            self._shoot.select([self.entries[row] for row in self._selected_rows()])

    def _selected_rows(self) -> list[int]:
        ranges = self.selectionModel().selection()
        spans = (ranges.at(index) for index in range(ranges.count()))
        return sorted({row for span in spans for row in range(span.top(), span.bottom() + 1)})

    def _select(self, rows: list[int]) -> None:
        selection, chosen = QItemSelection(), set(rows)
        firsts, lasts = ([row for row in rows if row + step not in chosen] for step in (-1, 1))
        for first, last in zip(firsts, lasts, strict=True):
            selection.select(self._rows.index(first), self._rows.index(last))
        self.selectionModel().select(selection, QItemSelectionModel.SelectionFlag.ClearAndSelect)

    def refresh(self) -> None:
        shoot, shown, self._is_following = self._shoot, self._shoot.shown, True
        if is_new_order := shown != self.entries:
            place = self.horizontalScrollBar().value()
            self._rows.show(shown)
            self.doItemsLayout()
            self.horizontalScrollBar().setValue(place)
        chosen = set(shoot.selection)
        if (rows := [row for row, entry in enumerate(shown) if entry in chosen]) != self._selected_rows():
            self._select(rows)
        if shoot.current and (is_new_order or shoot.current is not self._current):
            index = self._rows.index(shown.index(shoot.current))
            self.setAutoScroll(shoot.current is not self._current)  # verdicts that come in do not move the strip
            self.selectionModel().setCurrentIndex(index, QItemSelectionModel.SelectionFlag.NoUpdate)
            self.setAutoScroll(True)
        self._current, self._is_following = shoot.current, False
        self._tell_view()
        self.viewport().update()
