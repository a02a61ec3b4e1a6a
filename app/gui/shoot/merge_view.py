"""A merge: its frames to choose from, and the reference beside the result."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
from PySide6.QtCore import QSignalBlocker, QSize, Qt
from PySide6.QtGui import QIcon, QPixmap
from PySide6.QtWidgets import QListWidget, QListWidgetItem, QProgressBar, QWidget

from ....imaging.experiments.reports.charts import Chart
from ...messages import plain
from ...models.shoot.merge import MergeModel
from ...models.viewport import Viewport
from ...shoot.entries import Entry
from ..compare.plots import Plot
from ..widgets import dialogs
from ..widgets.controls import STRETCH, Choice, as_tip, button, column, holder, label, main_button, named, one_line, row
from ..widgets.dialogs import Button
from ..widgets.picture_view import PictureView
from ..widgets.waiting import after_saves

THUMBNAIL, SIDE_WIDTH = QSize(66, 48), 270


class MergeView(QWidget):
    def __init__(self, model: MergeModel) -> None:
        super().__init__()
        self._model, self._listed = model, list[Entry]()
        self.frames = named(QListWidget(), "Frames", "Untick a frame to drop it from the merge")
        self.frames.setIconSize(THUMBNAIL)
        self.frames.setWordWrap(True)
        self.frames.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.frames.itemChanged.connect(self._ticked)
        self.reference = Choice("Reference", "The frame whose view and moment the result has", {}, self._refer_to)
        self.reference.setSizeAdjustPolicy(Choice.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.start = main_button("Merge", "Merge the ticked frames (Ctrl+Return)", model.start, 6)
        self.stop = button("Cancel", "Stop the merge (Esc)", model.cancel)
        self.bar = named(
            QProgressBar(textVisible=False, maximum=1000), "Progress of the merge", "Progress of this step"
        )
        self.bar.setFixedHeight(6)
        self.status = label(wrap=True)
        self.plot = Plot("The residual of each Gl-QGMRES step")
        self.plot.setFixedHeight(130)
        self.saver = button("Save…", "Save the result, which then joins the shoot (Ctrl+S)", self.save)
        self.closer = button("Close", "Go back to the photos (Esc)", partial(self.after_asking, model.put_away))
        choosing = self.frames, row(label("Reference"), self.reference), row(self.start, self.stop)
        side = holder(column(*choosing, self.bar, self.status, self.plot, row(self.saver, self.closer)))
        side.setFixedWidth(SIDE_WIDTH)

        viewport = Viewport()
        self.before, self.after = PictureView("Reference", viewport), PictureView("Merged", viewport)
        self._titles = one_line(), one_line()
        panes = (
            column(title, view, spacing=2) for title, view in zip(self._titles, (self.before, self.after), strict=True)
        )
        fit = button("Fit", "Show the whole picture (Ctrl+0)", viewport.fit)
        actual = button("100 %", "One pixel on each of the screen's (Ctrl+1)", partial(self.after.zoom_to, 1))
        self.setLayout(row(column(row(*panes, spacing=3), row(fit, actual, STRETCH)), side, margin=6))

    def _ticked(self, item: QListWidgetItem) -> None:
        self._model.take(self._listed[self.frames.row(item)], item.checkState() == Qt.CheckState.Checked)

    def _refer_to(self, place: int) -> None:
        self._model.set_reference(self._listed[place - 1] if place else None)

    def save(self) -> bool:
        """Ask where to save the result. Returns whether its save is queued."""
        if not self._model.outcome:
            return False
        path = dialogs.file_to_save(
            self, "Save the merged picture", dialogs.PICTURE_FORMATS, self._model.suggested_path
        )
        return path is not None and self._model.save(path)

    def after_asking(self, action: Callable[[], object]) -> None:
        """Do something that puts the result away, once the user has saved it or let it go."""
        if self._model.is_unsaved:
            question = "The merged picture has not been saved. Save it first?"
            answer = dialogs.ask(self, question, Button.Save | Button.Discard | Button.Cancel)
            if answer == Button.Cancel or (answer == Button.Save and not self.save()):
                return
        after_saves(self, [self._model], action)

    def _list(self, entries: list[Entry]) -> None:
        self._listed = entries
        self.frames.clear()
        for entry in entries:
            thumbnail = QPixmap()
            thumbnail.loadFromData(entry.thumbnail or b"")
            self.frames.addItem(QListWidgetItem(QIcon(thumbnail), ""))
        self.reference.set_titles(dict(enumerate(["The sharpest", *(plain(entry.name) for entry in entries)])))

    def _part_of(self, entry: Entry) -> str:
        """What became of a frame in the last merge."""
        outcome = self._model.outcome
        if not (outcome and self._model.is_current) or entry in self._model.dropped:
            return ""
        if entry in outcome.left_out:
            return f"Left out: {plain(outcome.left_out[entry])}"
        return "Reference" if entry is outcome.reference else "Used"

    def _show_frames(self) -> None:
        model = self._model
        with QSignalBlocker(self.frames):
            if model.frames is not self._listed:
                self._list(model.frames)
            for place, entry in enumerate(self._listed):
                item = self.frames.item(place)
                item.setText(text := f"{plain(entry.name)}\n{self._part_of(entry)}".strip())
                item.setToolTip(as_tip(text))
                item.setCheckState(Qt.CheckState.Unchecked if entry in model.dropped else Qt.CheckState.Checked)
        self.reference.show_value(self._listed.index(model.reference) + 1 if model.reference else 0)

    def refresh(self) -> None:
        model, outcome = self._model, self._model.outcome
        self._show_frames()
        self.start.setEnabled(model.can_start)
        self.stop.setEnabled(model.is_running)
        self.saver.setEnabled(bool(outcome) and not model.saves)
        self.bar.setVisible(model.is_running)
        self.bar.setValue(round(1000 * model.fraction))
        self.status.setText(plain(model.status))
        self.plot.setVisible(bool(model.residuals))
        if model.residuals:
            curves = {"gl-qgmres": (np.arange(len(model.residuals) + 1), np.array([1.0, *model.residuals]))}
            self.plot.show_chart(Chart("Residual", "Gl-QGMRES steps", log=True, names_curves=False, curves=curves))
        self._titles[0].setText(f"Before: {plain(outcome.reference.name)}" if outcome else "Before")
        self._titles[1].setText("Merged" if model.is_current or not outcome else "Merged, with the earlier choices")
        self.after.placeholder = "Merging…" if model.is_running else ""
        for view, levels in ((self.before, outcome and outcome.before), (self.after, outcome and outcome.after)):
            if levels is not view.levels:
                view.show_levels(levels or [])
