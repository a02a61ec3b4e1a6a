"""The photo with the bar under it: zoom, the shot's settings, and the ways to set before beside after."""

from __future__ import annotations

from functools import partial

from PySide6.QtGui import QPainter
from PySide6.QtWidgets import QWidget

from ....imaging.files.metadata.shot import exposure_words
from ...models.outlines import outline_of
from ...models.photo.model import PhotoModel
from ...models.photo.shown import Photo
from ..widgets.controls import as_tip, button, column, row, tick
from ..widgets.flow import SEPARATOR, Caption
from ..widgets.picture_view import PictureView
from .brush import PAINTS
from .brush_controls import MASK_TOOLS
from .view import PhotoView, draw_badge

FIRST_BRUSH = 0.12  # of the photo's shorter side


class _OriginalView(PictureView):
    def draw_picture(self, painter: QPainter) -> None:
        super().draw_picture(painter)
        draw_badge(self, painter, "Original", right=False)


class Viewer(QWidget):
    def __init__(self, model: PhotoModel) -> None:
        super().__init__()
        self._model, self.view = model, (view := PhotoView())
        self._photo: Photo | None = None
        self._shot: list[str] = []
        self.before = _OriginalView("Original", view.viewport)
        self.before.hide()
        tip = "Show the original left of a line that you drag, or move with [ and ] (Ctrl+B). Holding B shows it all"
        self.wipe = tick("Wipe", tip, self.show_wipe)
        self.panes = tick(
            "Two panes", "Show the original beside the result, zoomed and moved with it (Y)", self.show_panes
        )
        tip = "Draw a red line round the mask, and a yellow one round what was set aside (M)"
        self.outlines = tick("Outlines", tip, self.show_outlines)
        self.outlines.setChecked(view.shows_outlines)
        self.fit = button("Fit", "Show the whole photo (Ctrl+0)", view.viewport.fit)
        self.actual = button("100 %", "One pixel on each of the screen's (Ctrl+1)", partial(view.zoom_to, 1))
        for each in (self.fit, self.actual):
            each.setFixedWidth(self.fontMetrics().horizontalAdvance("100 %") + 18)
        self.facts = Caption()
        bar = row(self.fit, self.actual, self.facts, self.outlines, self.wipe, self.panes, spacing=8, margin=3)
        bar.setStretch(2, 1)
        self.setLayout(column(row(self.before, view, spacing=3), bar, spacing=0))
        view.moved.connect(self._show_facts)

    def show_wipe(self, on: bool) -> None:
        self.wipe.setChecked(on)
        self.view.wipe = 0.5 if on else None
        self.view.update()
        if on:
            self.show_panes(False)

    def show_panes(self, on: bool) -> None:
        self.panes.setChecked(on)
        self.before.setVisible(on)
        if on:
            self.show_wipe(False)

    def show_outlines(self, on: bool) -> None:
        self.outlines.setChecked(on)
        self.view.shows_outlines = on
        self.view.update()

    def _show_facts(self) -> None:
        width, height = self.view.viewport.picture
        self.facts.setText(SEPARATOR.join([f"{100 * self.view.zoom:.0f} %", *self._shot, f"{width} × {height}"]))
        self.facts.setToolTip(as_tip(self.facts.text()))

    def _show_photo(self, photo: Photo | None) -> None:
        view, self._photo = self.view, photo
        self._shot = exposure_words(photo.picture.exif) if photo else []
        if photo and view.tool not in PAINTS:
            view.tool, view.brush.width = "", max(round(FIRST_BRUSH * min(photo.picture.size)), 1)
        for each in (view, self.before):
            each.show_levels(photo.levels if photo else [])
        view.viewport.pan((0, 0), view.screen_size)  # which keeps the place within this photo

    def _after_title(self) -> str:
        model = self._model
        if model.result:
            return "Unchanged" if model.result is model.photo else "Restored"
        if self.view.after:
            return "Restored before this mask"
        if model.preview and model.preview.exact and not model.refining:
            return "Preview"
        if model.refining or model.restoration:
            return "Preview, refining…"
        return "Reduced preview; zoom in for the real pixels"

    def refresh(self) -> bool:
        """Returns whether another photo has come."""
        model, view, settings = self._model, self.view, self._model.settings
        if is_new := model.photo is not self._photo:
            self._show_photo(model.photo)
        if model.restoration and view.tool in MASK_TOOLS:
            view.tool = ""
        result = model.result or (model.last_result if view.tool in MASK_TOOLS and not model.preview else None)
        view.after, view.preview, view.touches = result.levels if result else [], model.preview, settings.touches
        view.after_title = self._after_title()
        view.set_aside = model.photo.outline if model.photo and settings.set_aside else outline_of(None)
        view.figures = model.figures.outlines if model.figures else []
        view.brush.show_mask(settings.mask)
        view.outline = settings.region if settings.is_automatic else None
        self.outlines.setVisible(bool(settings.mask) or bool(len(view.set_aside)))
        view.update()
        return is_new and model.photo is not None
