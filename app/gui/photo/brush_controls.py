"""The tools that paint on the result, and those that paint a mask."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from PySide6.QtWidgets import QWidget

from ...models.photo import edits
from ...models.photo.model import PhotoModel
from ..widgets.controls import Number, button, column, label, row
from .brush import MOST_WIDTH, PAINTS, ROUND_TOOLS, Brush

PAINT_TOOLS = {
    "original": ("Original", "Paint an artefact back to the original (O). [ and ] change the brush's size."),
    "result": ("Result", "Paint the result in again (R). [ and ] change the brush's size."),
}
MASK_TOOLS = {
    "figure": ("Figures", "Click an outlined figure to select it or to drop it. The brush and the eraser correct it."),
    "brush": ("Brush", "Paint over the subject and its trail, then press Deblur. Shift and drag moves the view."),
    "eraser": ("Eraser", "Rub out a part of the mask, or with none of the whole photo. Then press Deblur."),
    "box": ("Box", "Drag a box round the subject and its trail, then press Deblur. The rest stays as it is."),
}
SEEKING = "Looking for figures that moved or are out of focus…"
NO_FIGURES = "No figure with a blur of its own was found. Brush over the part that should be sharp."
NO_RESULT = "There is no result to paint on yet. Press Deblur first."


class BrushControls(QWidget):
    """None of them comes or goes, so that nothing moves under the pointer."""

    def __init__(self, model: PhotoModel, brush: Brush, use_tool: Callable[[str], object]) -> None:
        super().__init__()
        self._model, self._brush = model, brush
        titles = PAINT_TOOLS | MASK_TOOLS
        self.tools = {name: button(*words, partial(use_tool, name), True) for name, words in titles.items()}
        self.size_number = Number("Size", "The brush's width; [ and ] change it", (1, MOST_WIDTH), 0, " px")
        self.size_number.edited.connect(partial(self._set, "width"))
        self.opacity = Number("Opacity", "How much one stroke on the result changes it", (1, 100), 0, " %")
        self.opacity.edited.connect(lambda percent: self._set("opacity", percent / 100))
        self.unpaint = button("Clear", "Take all strokes off the result", lambda: model.change(touches=()))
        self.invert = button(
            "Invert", "Restore all that the mask leaves out, and nothing else", partial(edits.invert_mask, model)
        )
        self.clear = button("Clear the mask", "Restore the whole photo again", lambda: model.change(mask=None))
        for widget in (*self.tools.values(), self.unpaint):
            widget.setMinimumWidth(1)
        paints, masks = ([self.tools[name] for name in names] for names in (PAINT_TOOLS, MASK_TOOLS))
        painting = row(label("Paint", bold=True), *paints, self.unpaint, spacing=4), row(self.size_number, self.opacity)
        masking = label("Only a part", bold=True), row(*masks, spacing=4), row(self.invert, self.clear, spacing=4)
        self.setLayout(column(*painting, *masking, spacing=4))

    def _set(self, name: str, value: float) -> None:
        setattr(self._brush, name, value)
        self._model.touch()

    def hint(self, tool: str) -> str:
        model, figures = self._model, self._model.figures
        if tool in PAINT_TOOLS:
            return PAINT_TOOLS[tool][1] if model.result or model.preview else NO_RESULT
        if tool != "figure" or (figures and figures.count):
            return MASK_TOOLS[tool][1]
        return NO_FIGURES if figures else SEEKING

    def refresh(self, tool: str) -> None:
        settings = self._model.settings
        for name, widget in self.tools.items():
            widget.setChecked(name == tool)
            widget.setEnabled(bool(self._model.photo))
        self.size_number.setEnabled(tool in ROUND_TOOLS)
        self.size_number.show_value(self._brush.width)
        self.opacity.setEnabled(tool in PAINTS)
        self.opacity.show_value(100 * self._brush.opacity)
        self.unpaint.setEnabled(bool(settings.touches))
        for widget in (self.invert, self.clear):
            widget.setEnabled(settings.mask is not None)
