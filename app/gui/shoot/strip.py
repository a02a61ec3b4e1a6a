"""The strip and the grid of a shoot's photos."""

from __future__ import annotations

from typing import Any

from PySide6.QtCore import (
    QItemSelection,
    QItemSelectionModel,
    QModelIndex,
    QPersistentModelIndex,
    QSize,
    QStringListModel,
    Qt,
)
from PySide6.QtGui import QPainter, QResizeEvent
from PySide6.QtWidgets import QFrame, QListView, QStyledItemDelegate, QStyleOptionViewItem

from ...messages import plain
from ...models.shoot.model import ShootModel
from ...shoot.entries import Entry
from ..widgets.controls import as_tip, named
from .cells import MARGIN, account_of, paint_cell

Index = QModelIndex | QPersistentModelIndex
STRIP_PICTURE, GRID_PICTURE = QSize(124, 84), QSize(176, 124)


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


class _Cell(QStyledItemDelegate):
    def __init__(self, strip: Strip, shoot: ShootModel, picture: QSize) -> None:
        super().__init__(strip)
        self._strip, self._shoot, self._picture = strip, shoot, picture
        self.size = picture + QSize(2 * MARGIN, strip.fontMetrics().height() + 2 * MARGIN)

    def sizeHint(self, option: QStyleOptionViewItem, index: Index) -> QSize:
        return self.size

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: Index) -> None:
        entry, palette, cell = self._strip.entries[index.row()], self._strip.palette(), self._strip.visualRect(index)
        is_current = entry is self._shoot.current
        painter.save()
        if is_current or self._strip.selectionModel().isSelected(index):
            colour = palette.highlight().color()
            colour.setAlpha(255 if is_current else 90)
            painter.fillRect(cell, colour)
        ink = palette.highlightedText() if is_current else palette.text()
        paint_cell(painter, cell, self._picture, entry, palette, ink.color())
        painter.restore()


class Strip(QListView):
    """A shoot's photos in one column, or as a grid that fills its room."""

    def __init__(self, shoot: ShootModel, is_grid: bool = False) -> None:
        super().__init__()
        named(self, "Grid" if is_grid else "Photos", "Page Down and Page Up move; Ctrl and Shift select several")
        self._shoot, self._rows, self._is_following, self._current = shoot, _Rows(), False, None
        self._cell = _Cell(self, shoot, GRID_PICTURE if is_grid else STRIP_PICTURE)
        self.setModel(self._rows)
        self.setItemDelegate(self._cell)
        self.setUniformItemSizes(True)
        self.setEditTriggers(QListView.EditTrigger.NoEditTriggers)
        self.setSelectionMode(QListView.SelectionMode.ExtendedSelection)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setVerticalScrollMode(QListView.ScrollMode.ScrollPerPixel)
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOn)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        if is_grid:
            self.setFlow(QListView.Flow.LeftToRight)
            self.setWrapping(True)
            self.setResizeMode(QListView.ResizeMode.Adjust)
        else:
            self.setFixedWidth(self._cell.size.width() + self.verticalScrollBar().sizeHint().width())
        self.verticalScrollBar().valueChanged.connect(self._tell_view)
        self.selectionModel().selectionChanged.connect(self._selected)

    @property
    def entries(self) -> list[Entry]:
        return self._rows.entries

    def _tell_view(self) -> None:
        size, top = self._cell.size, self.verticalScrollBar().value()
        across, rows = max(self.viewport().width() // size.width(), 1), self.height() // size.height() + 2
        first = top // size.height() * across
        if not self.isHidden():
            self._shoot.in_view = self.entries[first : first + rows * across]

    def keyboardSearch(self, search: str) -> None:
        """Letters are commands here, so none moves to a photo by its name."""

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
            place = self.verticalScrollBar().value()
            self._rows.show(shown)
            self.doItemsLayout()
            self.verticalScrollBar().setValue(place)
        chosen = set(shoot.selection)
        if (rows := [row for row, entry in enumerate(shown) if entry in chosen]) != self._selected_rows():
            self._select(rows)
        if shoot.current in shown and (is_new_order or shoot.current is not self._current):
            index = self._rows.index(shown.index(shoot.current))
            self.setAutoScroll(shoot.current is not self._current)  # verdicts that come in do not move the strip
            self.selectionModel().setCurrentIndex(index, QItemSelectionModel.SelectionFlag.NoUpdate)
            self.setAutoScroll(True)
        self._current, self._is_following = shoot.current, False
        self._tell_view()
        self.viewport().update()
