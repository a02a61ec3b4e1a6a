"""A burst's frames side by side, zoomed and panned together."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from PySide6.QtWidgets import QGridLayout, QWidget

from ...messages import plain
from ...models.shoot.burst import AT_ONCE, BurstModel
from ...models.viewport import Size, Viewport
from ...shoot.entries import Entry
from ..widgets.controls import STRETCH, button, column, holder, label, one_line, row
from ..widgets.picture_view import PictureView


class BurstView(QWidget):
    def __init__(self, model: BurstModel, chosen: Callable[[Entry], object]) -> None:
        super().__init__()
        self._model, self._chosen = model, chosen
        self._zoomed_for: Size | None = None
        viewport, grid = Viewport(), QGridLayout()
        self.views = [PictureView(f"Frame {index + 1}", viewport, "Opening…") for index in range(AT_ONCE)]
        self.captions, self._frames = [one_line() for _ in self.views], []
        self.takers = [
            button("Take", "Keep this frame, and reject the others", partial(self._take, index))
            for index in range(AT_ONCE)
        ]
        for index, (view, caption, taker) in enumerate(zip(self.views, self.captions, self.takers, strict=True)):
            head = row(caption, taker)
            head.setStretch(0, 1)
            self._frames.append(holder(column(head, view, spacing=2)))
            grid.addWidget(self._frames[-1], *divmod(index, 2))
        self._further = button("Further frames", "Show the next ones, which are softer", model.show_further)
        self._count = label(faint=True)
        fit = button("Fit", "Show the whole frames (Ctrl+0)", viewport.fit)
        actual = button("100 %", "One pixel on each of the screen's (Ctrl+1)", partial(self.views[0].zoom_to, 1))
        self.setLayout(column(grid, row(fit, actual, self._count, STRETCH, self._further, spacing=12), margin=6))

    def _take(self, index: int) -> None:
        self._chosen(self._model.shown[index])

    def refresh(self) -> None:
        model, shown = self._model, self._model.shown
        self._further.setVisible(len(model.frames) > AT_ONCE)
        self._count.setText(f"{model.first + 1} to {model.first + len(shown)} of {len(model.frames)}, sharpest first")
        for index, (frame, view) in enumerate(zip(self._frames, self.views, strict=True)):
            entry = shown[index] if index < len(shown) else None
            frame.setVisible(entry is not None)
            levels = model.levels.get(entry, []) if entry else []
            if levels is not view.levels:
                view.show_levels(levels)
            if entry:
                sharpness = f" · {entry.check.verdict} {entry.check.sharpness:.0f}" if entry.check else ""
                self.captions[index].setText(plain(entry.name) + sharpness)
        first = self.views[0]
        if not shown:
            self._zoomed_for = None
        elif first.levels and first.viewport.picture != self._zoomed_for:  # a frame of another size makes it fit
            first.zoom_to(1)
            self._zoomed_for = first.viewport.picture
