"""The tools that paint a mask."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from PySide6.QtWidgets import QWidget

from ...models.photo.model import PhotoModel
from ..widgets.controls import Number, button, column, label, row

MASK_TOOLS = {
    "figure": ("Figures", "Click an outlined figure to select it or to drop it. The brush and the eraser correct it."),
    "brush": ("Brush", "Paint over the subject and its trail, then press Deblur. Shift and drag moves the view."),
    "eraser": ("Eraser", "Rub out a part of the mask."),
    "box": ("Box", "Drag a box round the subject and its trail, then press Deblur. The rest stays as it is."),
}
SEEKING = "Looking for figures that moved or are out of focus…"
NO_FIGURES = "No figure with a blur of its own was found. Brush over the part that should be sharp."


class MaskControls(QWidget):
    def __init__(self, model: PhotoModel, use_tool: Callable[[str], object]) -> None:
        super().__init__()
        self._model = model
        self.tools = {name: button(*words, partial(use_tool, name), True) for name, words in MASK_TOOLS.items()}
        self.size_number = Number("Brush size", "The width of the brush and the eraser", (1, 4000), 0, " px", (4, 1000))
        self.clear = button("Clear the mask", "Restore the whole photo again", lambda: model.change(mask=None))
        for widget in self.tools.values():
            widget.setMinimumWidth(1)
        tools = row(*self.tools.values(), spacing=4)
        self.setLayout(column(label("Only a part", bold=True), tools, self.size_number, self.clear, spacing=4))

    def hint(self, tool: str) -> str:
        figures = self._model.figures
        if tool != "figure" or (figures and figures.count):
            return MASK_TOOLS[tool][1]
        return NO_FIGURES if figures else SEEKING

    def refresh(self, tool: str, width: float) -> None:
        for name, widget in self.tools.items():
            widget.setChecked(name == tool)
            widget.setEnabled(bool(self._model.photo))
        self.size_number.setVisible(tool in ("brush", "eraser"))
        self.size_number.show_value(width)
        self.clear.setVisible(self._model.settings.mask is not None)
