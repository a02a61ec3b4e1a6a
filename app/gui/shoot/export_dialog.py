"""The choices of an export, which are remembered."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from PySide6.QtCore import QSettings, Qt
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QFormLayout, QLineEdit, QWidget

from ....imaging.files.codecs import jpeg
from ....imaging.files.formats import FORMATS
from ....imaging.files.storage import make_folder, require_writable, with_home
from ...messages import EXPECTED
from ...models.wording import describe_in_window
from ...output import Output
from ...shoot.entries import Entry
from ...shoot.export import Choices
from ...shoot.stored import REJECTED
from ..widgets import dialogs
from ..widgets.controls import Choice, NumberBox, button, column, label, named, row, tick

ENDINGS = {"": "As each original", **{form.suffixes[0]: form.name for form in FORMATS}}
LOSSLESS = {form.suffixes[0] for form in FORMATS if not form.write_lossy}
SHALLOW = {form.suffixes[0] for form in FORMATS if form.bits < 16}
DEPTHS = {0: "The photo's own", 8: "8 bits", 16: "16 bits"}
QUALITIES, SIZES = (60, 70, 80, 85, 90, 100), (1024, 1600, 2048, 2560, 3840, 6000)  # that the arrows step through
LEAST_REMEMBERED = 20  # a quality or a size under this is a slip, or for one export alone


def _ignore(value: object) -> None:
    pass


def _whole_number(name: str, tip: str, most: int, unit: str = "") -> NumberBox:
    box = named(NumberBox(), name, tip)
    box.setDecimals(0)
    box.setRange(0, most)
    box.setSuffix(unit)
    return box


class ExportDialog(QDialog):
    def __init__(
        self,
        parent: QWidget,
        memory: QSettings,
        selected: Sequence[Entry],
        kept: Sequence[Entry],
        start: Callable[[Sequence[Entry], Choices], object],
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle("Export")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._memory, self._start, self._scopes = memory, start, {"kept": kept, "selected": selected}
        titles = {"kept": f"All that were kept ({len(kept)})", "selected": f"The selection ({len(selected)})"}
        self.scope = Choice("Photos", "Which photos to export", titles, self._show_scope)
        self.scope.show_value("kept" if kept and len(selected) < 2 else "selected")
        self.unseen = label(wrap=True, faint=True)
        self.folder = named(QLineEdit(), "Folder", "It is made if it does not exist")
        self.folder.setMinimumWidth(24 * self.fontMetrics().height())
        self.form = Choice("Format", "Camera RAW becomes TIFF, unless you choose another", ENDINGS, self._show_form)
        self.suffix = named(QLineEdit(), "Suffix", "It is added to each name")
        self.quality = _whole_number("Quality", "From 1 to 100, for a format that loses detail", 100)
        self.quality.set_special_value("High", jpeg.QUALITY, QUALITIES)
        self.longest = _whole_number("Size", "The most pixels on the longer side", 99999, " px")
        self.longest.set_special_value("Full size", math.inf, SIZES)
        tip = "sRGB suits the web and most printers. The photo's own colours may be wider"
        self.colours = Choice("Colours", tip, {False: "The photo's own", True: "sRGB"}, _ignore)
        self.bits = Choice("Depth", "The bits of each sample", DEPTHS, _ignore)
        tip = "An original is never replaced"
        self.clash = Choice("If a file exists", tip, {False: "Keep both", True: "Replace"}, _ignore)
        self.strip = tick("Strip metadata", "Leave out location, camera data, text, video and sidecars", _ignore)
        self.trouble = label(wrap=True)
        form = QFormLayout()
        form.addRow("Photos", self.scope)
        form.addRow("", self.unseen)
        (chooser := button("Choose…", "Choose the folder", self._choose_folder)).setAutoDefault(False)
        form.addRow("Folder", row(self.folder, chooser))
        for widget in (self.form, self.suffix, self.quality, self.longest, self.colours, self.bits, self.clash):
            form.addRow(widget.accessibleName(), widget)
        form.addRow("", self.strip)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self.go = buttons.addButton("Export", QDialogButtonBox.ButtonRole.AcceptRole)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        self.setLayout(column(form, self.trouble, buttons, margin=12))
        self.go.setDefault(True)  # only now does it belong to the dialog
        first = next((entry.origin.path for entry in (*selected, *kept) if entry.origin.path), None)
        self._show_scope(self.scope.value)
        self._recall((first.parent if first else Path.home()) / "sharp")

    def _recall(self, usual_folder: Path) -> None:
        def last(name: str, usual: Any) -> Any:
            return self._memory.value(f"export/{name}", usual, type(usual))

        self.folder.setText(last("folder", str(usual_folder)))
        self.form.show_value(last("ending", "") if last("ending", "") in ENDINGS else "")
        self._show_form(self.form.value)
        self.suffix.setText(last("suffix", Choices.suffix))
        for box, number in ((self.quality, last("quality", 0)), (self.longest, last("longest", 0))):
            box.setValue(number if number >= LEAST_REMEMBERED else 0)
        self.colours.show_value(last("in_srgb", False))
        self.bits.show_value(last("bits", 0) if last("bits", 0) in DEPTHS else 0)
        self.clash.show_value(last("replaces", False))
        self.strip.setChecked(last("strips", False))

    def _remember(self, choices: Choices) -> None:
        values = {"folder": str(choices.folder), "ending": choices.ending, "suffix": choices.suffix}
        numbers = {"quality": int(self.quality.value()), "longest": int(self.longest.value()), "bits": self.bits.value}
        switches = {"replaces": choices.replaces, "strips": self.strip.isChecked(), "in_srgb": self.colours.value}
        for name, value in (values | numbers | switches).items():
            self._memory.setValue(f"export/{name}", value)

    def _show_scope(self, scope: str) -> None:
        count = sum(not entry.is_deblurred and entry.mark != REJECTED for entry in self._scopes[scope])
        self.unseen.setText(f"The export first deblurs the {count} that you have not deblurred.")
        self.unseen.setVisible(count > 0)

    def _show_form(self, ending: str) -> None:
        self.quality.setEnabled(ending not in LOSSLESS)
        self.bits.setEnabled(ending not in SHALLOW)

    def _choose_folder(self) -> None:
        if folder := dialogs.folder(self, "Choose where to export", Path(self.folder.text())):
            self.folder.setText(str(folder))

    def _choices(self) -> Choices:
        if not self._scopes[self.scope.value]:
            raise ValueError("There are no such photos. Keep or select some first.")
        if not (folder := Path(with_home(self.folder.text().strip()))).is_absolute():
            raise ValueError("Choose a folder, or give its whole path.")
        quality = int(self.quality.value()) if self.quality.isEnabled() else 0
        longest, bits = int(self.longest.value()), self.bits.value if self.bits.isEnabled() else 0
        output = Output(self.strip.isChecked(), quality or None, longest or None, self.colours.value, bits or None)
        choices = Choices(folder, self.form.value, self.suffix.text(), output, self.clash.value)
        make_folder(folder)
        require_writable(folder / ".quatdeblur-trial", force=True)
        return choices

    def accept(self) -> None:
        try:
            choices = self._choices()
        except EXPECTED as error:
            return self.trouble.setText(describe_in_window(error))
        self._remember(choices)
        self._start(self._scopes[self.scope.value], choices)
        super().accept()
