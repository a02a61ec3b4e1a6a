"""The controls beside the photo."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QLineEdit, QProgressBar, QScrollArea, QWidget

from ....imaging import Progress
from ....imaging.experiments.reports.charts import Chart
from ....imaging.restoration import MAX_STRENGTH
from ...messages import plain
from ...models.photo import edits
from ...models.photo.model import PhotoModel
from ...time_left import TimeLeft
from ..compare.plots import Plot
from ..widgets.blur_editor import BlurEditor
from ..widgets.controls import (
    STRETCH,
    Choice,
    Number,
    button,
    column,
    fold,
    holder,
    label,
    main_button,
    named,
    retitle,
    row,
    tick,
)
from ..widgets.picture_view import PictureView, kernel_picture
from ..widgets.waiting import names_of_saves
from .brush import Brush
from .brush_controls import BrushControls
from .candidate_grid import CandidateGrid

TOOLS = {
    "streak": ("Trace a streak", "Drag along a streak in the photo, from one end to the other."),
    "point": ("Pick a light", "Drag a box round one blurred point of light."),
    "region": ("Pick a region", "Drag a box round the part to estimate the blur from."),
}
STAGES = {"estimating": "Finding the blur…", "restoring": "Restoring…"}
STATUS_LINES = 4  # a longer status scrolls, so that the controls under it stay where they are


def _scrolled(content: QWidget) -> QScrollArea:
    area = QScrollArea(widgetResizable=True)
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    area.setWidget(content)
    return area


class PhotoPanel(QWidget):
    def __init__(
        self,
        model: PhotoModel,
        brush: Brush,
        save: Callable[[], object],
        stop: Callable[[], object],
        use_tool: Callable[[str], object],
    ) -> None:
        super().__init__()
        self._model, self._kernel_shown, self._time_left = model, None, TimeLeft()
        tip = "Restore the whole picture (Ctrl+Return), or cancel (Esc)"
        self.deblur = main_button("Deblur", tip, lambda: stop() if model.restoration else model.restore(), 9)
        self.save = button("Save…", "Save the restored picture (Ctrl+S)", save)
        self.saving = label(wrap=True, faint=True)
        self.saving.setMinimumWidth(1)
        self.bar = named(QProgressBar(textVisible=False, maximum=1000), "Progress", "Progress")
        self.bar.setFixedHeight(6)
        self.status = label(wrap=True)
        self.status.setAlignment(Qt.AlignmentFlag.AlignTop)
        status = _scrolled(self.status)
        status.setFixedHeight(STATUS_LINES * self.fontMetrics().lineSpacing() + 2)

        self.blur = BlurEditor(for_photo=True)
        self.blur.edited.connect(lambda spec, name: model.change(name, blur=spec) if spec else model.touch())
        self.kernel = PictureView("Blur shape", placeholder="Not found yet")
        self.kernel.setToolTip("What one point of light has become")
        self.kernel.setFixedSize(112, 112)
        self.kernel_size = label(wrap=True, faint=True)
        self.tools = {name: button(text, tip, partial(use_tool, name), True) for name, (text, tip) in TOOLS.items()}
        self.adjust = button("Adjust this blur", "Take the fitted blur over into the sliders", self._adjust)
        self.candidates = CandidateGrid(model)
        self.anyway = button("Deblur anyway", "Undo the best blur that can be found", partial(edits.choose, model, 1))
        tip = "Undo defocus wherever it is. To keep a soft background, brush over the part that should be sharp"
        self.soft_parts = button("Sharpen the soft parts", tip, self._sharpen_soft_parts)
        self.masks = BrushControls(model, brush, use_tool)
        offers = holder(row(self.anyway, self.soft_parts))
        offers.setFixedHeight(self.anyway.sizeHint().height())
        self.whole = button("Estimate from the whole photo", "Forget the region", lambda: model.change(region=None))
        tip = "Give every plane of the stack the blur that is found in the first, instead of its own"
        self.share = tick("One blur for all planes", tip, lambda on: model.change(share_estimate=on))
        tip = "Bars, borders and lettering were never blurred, so they stay as they are. Untick if they are the scene's"
        self.set_aside = tick("Leave borders and lettering alone", tip, lambda on: model.change(set_aside=on))

        kernel_row = row(self.kernel, column(*self.tools.values(), self.kernel_size, spacing=4), spacing=10)
        blur = (label("Blur", bold=True), self.blur, kernel_row, self.adjust, self.whole, self.share)
        finish, advanced = self._finish_controls(), self._expert_controls()
        self.fold = fold("Expert settings", advanced)
        self.fold.toggled.connect(lambda _: model.touch())
        parts = finish, self.candidates, self.masks, self.set_aside, *blur, self.fold, advanced
        content = column(*parts, STRETCH, spacing=6)
        content.setContentsMargins(8, 0, 6, 0)
        self.scroller = _scrolled(holder(content))
        self.scroller.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOn)
        head = column(self.deblur, self.bar, status, offers, spacing=3, margin=8)
        self.setLayout(column(head, self.scroller, column(self.saving, self.save, margin=6), spacing=0))
        self.setMinimumWidth(max(330, 19 * self.fontMetrics().height()))

    def _finish_controls(self) -> QWidget:
        model = self._model
        tip = "How much of the deblurring to take. At 0 the photo is as it was"
        self.amount = Number("Amount", tip, (0, 100), 0, " %", (0, 100))
        self.amount.edited.connect(lambda value: model.change("amount", amount=value / 100))
        tip = "How much noise to allow for: less is sharper, more is smoother. 1 is what the photo itself shows"
        self.strength = Number("Smoothing", tip, (0, MAX_STRENGTH), 2, " ×", (1 / 8, 8))
        self.strength.edited.connect(lambda value: model.change("strength", strength=value))
        self.grain = Number("Grain", "How much noise like the photo's own to add", (0, 100), 0, " %", (0, 100))
        self.grain.edited.connect(lambda value: model.change("grain", grain=value / 100))
        return holder(column(self.amount, self.strength, self.grain, spacing=2))

    def _expert_controls(self) -> QWidget:
        model = self._model
        qualities = {"fast": "Fast", "balanced": "Balanced", "best": "Best"}
        self.quality = Choice("Quality", "Better takes longer", qualities, lambda value: model.change(quality=value))
        tip = "From the photo alone, no detail comes from training, which suits measurement and evidence"
        priors = {"learned": "Learned", "classic": "From the photo alone"}
        self.prior = Choice("Detail", tip, priors, lambda value: model.change(prior=value))
        tip = "A camera blurs light itself, and a picture editor blurs the stored values"
        domains = {None: "Automatic", True: "Linear light", False: "Stored values"}
        self.linear = Choice("Blur acts on", tip, domains, lambda value: model.change(linear=value))
        tip = "Leave location, camera data, text and video out of saved files"
        self.strip = tick("Strip metadata on saving", tip, partial(setattr, model, "strip_metadata"))
        name = "Residuals of Gl-QGMRES, as it solves for the scene beyond each tile, for layers or a blur that varies"
        self.plot = Plot(name)
        self.plot.setFixedHeight(140)
        choices = (row(label(each.accessibleName()), each) for each in (self.quality, self.prior, self.linear))
        self.spec = named(QLineEdit(readOnly=True), "Spec", "The blur as the command line takes it")
        return holder(column(row(label("Spec"), self.spec), *choices, self.strip, self.plot))

    def _adjust(self) -> None:
        if (estimate := self._model.estimate) and estimate.spec:
            self._model.change(blur=estimate.spec)

    def _sharpen_soft_parts(self) -> None:
        self._model.change(blur="local", prior="learned")
        self._model.restore()

    def _show_kernel(self) -> None:
        blur, kernel = self._model.blur, self._model.kernel
        self.kernel.placeholder = blur.caption if blur else "Not found yet"
        if kernel is not self._kernel_shown:
            self._kernel_shown = kernel
            self.kernel.show_pixels(None if kernel is None else kernel_picture(kernel))
        self.kernel.update()
        self.kernel_size.setText(blur.caption if blur and kernel is not None else "")

    def _doing(self, progress: Progress | None) -> str:
        if not progress:
            self._time_left = TimeLeft()
            return ""
        left = self._time_left.words(progress.fraction)
        doing = STAGES.get(progress.stage, plain(progress.stage))
        return f"{doing}\n{left.capitalize()}" if left else doing

    def _hint(self, tool: str) -> str:
        if tool in self.masks.tools:
            return self.masks.hint(tool)
        return TOOLS[tool][1] if tool else ""

    def refresh(self, tool: str) -> None:
        model, settings, progress = self._model, self._model.settings, self._model.progress
        retitle(self.deblur, "Cancel" if model.restoration else "Deblur")
        self.deblur.setEnabled(bool(model.photo))
        self.save.setEnabled(bool(model.photo))
        self.saving.setText(f"Saving {names_of_saves([model])}…")
        self.saving.setVisible(bool(model.saves))
        self.bar.setValue(round(1000 * progress.fraction) if progress else 0)
        doing = self._doing(progress)
        status = " ".join(map(plain, model.status.splitlines()))
        self.status.setText(doing or self._hint(tool) or status)
        self.blur.show_blur(settings.spec)
        self._show_kernel()
        self.masks.refresh(tool)
        for name, widget in self.tools.items():
            widget.setChecked(name == tool)
            widget.setEnabled(bool(model.photo))
        self.adjust.setVisible(bool(model.estimate and model.estimate.spec))
        self.candidates.refresh()
        left_alone = model.found and not model.chosen and (model.found.verdict == "sharp" or model.found.alternatives)
        self.anyway.setVisible(bool(left_alone) and not model.restoration)
        self.soft_parts.setVisible(
            bool(left_alone and model.found and model.found.sharp_in_part) and not model.restoration
        )
        self.whole.setVisible(settings.is_automatic and settings.region is not None)
        self.share.setVisible(settings.is_automatic and bool(model.photo and model.photo.picture.later_planes))
        self.share.setChecked(settings.share_estimate)
        self.set_aside.setVisible(bool(model.photo and model.photo.sought.is_optional))
        self.set_aside.setChecked(settings.set_aside)
        self.amount.show_value(100 * settings.amount)
        self.strength.show_value(settings.strength)
        self.grain.show_value(100 * settings.grain)
        spec = (model.estimate and model.estimate.spec) or settings.blur
        if spec != self.spec.text():  # else a selection would be lost
            self.spec.setText(spec)
        self.quality.show_value(settings.quality)
        self.prior.show_value(settings.prior)
        self.linear.show_value(settings.linear)
        self.plot.setVisible(bool(model.residuals))
        if self.fold.isChecked():
            curves = {"gl-qgmres": (np.arange(len(model.residuals) + 1), np.array([1.0, *model.residuals]))}
            self.plot.show_chart(Chart("Residual", "Gl-QGMRES steps", log=True, names_curves=False, curves=curves))
