"""The bar with what is done to many photos at once, and the strip and the grid that it arranges."""

from __future__ import annotations

from functools import partial
from pathlib import Path

from PySide6.QtCore import QSettings, QUrl
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QProgressBar, QWidget

from ...messages import plain
from ...models.shoot import culling
from ...models.shoot.arrangement import FILTERS, ORDERS
from ...models.shoot.burst import BurstModel
from ...models.shoot.merge import MergeModel
from ...models.shoot.model import ShootModel
from ...models.shoot.shoot_runs import ShootRuns, Tally
from ...shoot.shoot_file import SUFFIX
from ...shoot.stored import KEPT, REJECTED
from ..widgets import dialogs
from ..widgets.controls import STRETCH, Choice, as_tip, button, column, holder, named, one_line, retitle, row
from ..widgets.dialogs import Button
from .export_dialog import ExportDialog
from .strip import Strip

SHOOT_FILES = {"Shoots": (SUFFIX,)}
LIST_LETTERS = 10


class ShootPane(QWidget):
    def __init__(
        self, shoot: ShootModel, runs: ShootRuns, burst: BurstModel, merge: MergeModel, memory: QSettings
    ) -> None:
        super().__init__()
        self._shoot, self._runs, self._burst, self._memory = shoot, runs, burst, memory
        self._merge = merge
        self._statuses = shoot.status, runs.status
        self.strip, self.grid = Strip(shoot), Strip(shoot, is_grid=True)
        self.grid_button = button("Grid", "Show many photos at once (G); Return opens one", shoot.touch, checkable=True)
        self.grid.activated.connect(self._leave_grid)
        self.shows_strip = bool(memory.value("shoot/strip", True, bool))
        orders, filters = ({name: name for name in names} for names in (ORDERS, FILTERS))
        self.order = Choice("Sort", "The strip's order", orders, lambda order: shoot.arrange(order, shoot.filter))
        self.filter = Choice("Show", "Which photos", filters, lambda chosen: shoot.arrange(shoot.order, chosen))
        tip = "Set the frames of this burst, or the selected photos, side by side at 100 % (S)"
        self.side_by_side = button("Side by side", tip, self.toggle_burst, checkable=True)
        tip = "Merge this burst, or the selected photos, into one sharp photo (Ctrl+M)"
        self.merger = button("Merge", tip, self.merge)
        self.keep = button("Keep", "Mark for export, and go on to the next (K)", partial(culling.mark, shoot, KEPT))
        self.reject = button(
            "Reject", "Leave out of the export; no file is touched (X)", partial(culling.mark, shoot, REJECTED)
        )
        tip = "Deblur each photo in the strip that is not done yet, while you go on working (Ctrl+Shift+Return)"
        self.deblur_all = button("Deblur all", tip, runs.deblur_all)
        self.exporter = button("Export…", "Write the kept or the selected photos (Ctrl+Shift+E)", self.export)
        self.status = one_line()
        self.bar = named(QProgressBar(textVisible=False, maximum=1000), "Progress of all", "Progress")
        self.bar.setFixedSize(60, 6)
        self.pause = button("Pause", "Hold the work, or let it go on (Ctrl+P)", self.toggle_pause)
        self.stop = button("Stop", "What is done stays done", runs.stop)
        self._running = holder(row(self.bar, self.pause, self.stop))
        self._running.hide()
        self._idle = holder(row(self.deblur_all, self.exporter))
        for choice in (self.order, self.filter):
            choice.setSizeAdjustPolicy(Choice.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
            choice.setMinimumContentsLength(LIST_LETTERS)
        choosing = self.order, self.filter, self.grid_button, self.side_by_side, self.merger, self.keep, self.reject
        self.setLayout(column(row(*choosing, STRETCH, self._idle, self._running, spacing=4), self.status, spacing=2))
        self.setContentsMargins(3, 0, 3, 2)

    @property
    def shows_grid(self) -> bool:
        return self.grid_button.isChecked() and len(self._shoot.entries) > 1

    def _leave_grid(self) -> None:
        self.grid_button.setChecked(False)
        self._shoot.touch()

    def toggle_strip(self) -> None:
        self.shows_strip = not self.shows_strip
        self._memory.setValue("shoot/strip", self.shows_strip)
        self._shoot.touch()

    def toggle_burst(self) -> None:
        self._burst.show([] if self._burst.frames else self._shoot.burst)

    def merge(self) -> None:
        if frames := self._merge.offered:
            self._burst.show([])
            self._merge.begin(frames)

    def toggle_pause(self) -> None:
        self._runs.pause(not (self._runs.run and self._runs.run.paused))

    def export(self) -> None:
        ExportDialog(self, self._memory, list(self._shoot.selection), self._runs.kept, self._runs.export).open()

    def save_shoot(self) -> None:
        first = next((entry.origin.path for entry in self._shoot.entries if entry.origin.path), Path.home() / "photo")
        suggestion = self._shoot.store.named_file or first.with_name((first.parent.name or "photos") + SUFFIX)
        if path := dialogs.file_to_save(self, "Save the shoot", SHOOT_FILES, suggestion):
            self._shoot.save_as(path)

    def may_stop(self) -> bool:
        if not (run := self._runs.run):
            return True
        question = f"{run.words.rstrip('.')}. What is done stays done. Discard the rest?"
        return dialogs.ask(self, question, Button.Discard | Button.Cancel) == Button.Discard

    def _status(self) -> str:
        """The status of the work under way, or else the newest."""
        shoot, runs = self._shoot, self._runs
        if runs.run:
            return runs.run.words
        if shoot.status != self._statuses[0]:
            runs.status = ""
        self._statuses = shoot.status, runs.status
        return f"{shoot.counts}. {runs.status or shoot.status}"

    def refresh(self) -> None:
        shoot, runs, run = self._shoot, self._runs, self._runs.run
        self.setVisible(len(shoot.entries) > 1 or run is not None)
        self.strip.setVisible(len(shoot.entries) > 1 and self.shows_strip and not self.shows_grid)
        (self.grid if self.shows_grid else self.strip).refresh()
        self.order.show_value(shoot.order)
        self.filter.show_value(shoot.filter)
        self.side_by_side.setChecked(bool(self._burst.frames))
        self.side_by_side.setEnabled(bool(self._burst.frames) or len(shoot.burst) > 1)
        self.merger.setEnabled(bool(self._merge.offered))
        self.deblur_all.setEnabled(not run and runs.has_undone)
        self.exporter.setEnabled(not run)
        self._idle.setVisible(run is None)
        self._running.setVisible(run is not None)
        if run:
            self.bar.setValue(round(1000 * run.fraction))
            retitle(self.pause, "Resume" if run.paused else "Pause")
        self.status.setText(status := plain(self._status()))
        self.status.setToolTip(as_tip(status))
        while runs.tallies:
            self._report(runs.tallies.pop(0))

    def _report(self, tally: Tally) -> None:
        box = dialogs.offer(self, tally.text, Button.Ok)
        opener = box.addButton("Open the folder", box.ButtonRole.ActionRole)
        opener.clicked.connect(lambda: QDesktopServices.openUrl(QUrl.fromLocalFile(tally.folder)))
        box.setDefaultButton(Button.Ok)
