"""Choosing a blur and its parameters, in either workspace."""

from __future__ import annotations

from functools import partial

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from ....imaging.blurs.specs import KINDS, Blur
from ....imaging.files.formats import SUFFIXES
from . import dialogs
from .controls import Choice, Number, column, row

# Each parameter's title, tooltip, unit and the range of its slider.
PARAMETERS = {
    "radius": ("Radius", "The radius of the disc that a point of light becomes", " px", (0.5, 50)),
    "length": ("Length", "How far the picture moved", " px", (1, 150)),
    "angle": ("Angle", "Counter-clockwise from the horizontal", "°", (0, 180)),
    "degrees": ("Turn", "How far the picture turned about its middle, counter-clockwise", "°", (-4, 4)),
    "first": ("First", "How far the first frame moved across", " px", None),
    "second": ("Second", "How far the second frame moved across", " px", None),
    "sigma": ("σ", "The Gaussian's standard deviation, in pixels", "", (0.3, 20)),
    "s": ("s", "The uniform blur reaches this many pixels each way", "", None),
    "r": ("r", "The Gaussian is cut off at this distance", "", None),
    "block": ("Block", "The order of the Kronecker product's inner factor", "", None),
    "sides": ("Sides", "1 blurs along columns, as in the paper; 2 blurs along rows too", "", None),
}
DECIMALS = {"angle": 1}
PLAIN_KINDS = {
    "psf": "Blur shape from a file…",
    "uniform": "Even smear down the columns",
    "gaussian": "Soft smear down the columns",
    "multichannel": "Smear that mixes the colours",
}
PLAIN_PARAMETERS = {"sigma": "Spread", "s": "Reach", "r": "Cut-off", "sides": "Axes"}
"""Photo's titles for the kinds and the parameters that Compare names as the paper does."""


class BlurEditor(QWidget):
    edited = Signal(str, str)
    """Emitted with the new spec, and the parameter that changed, if only one did."""

    def __init__(self, for_photo: bool) -> None:
        super().__init__()
        kinds = KINDS
        if not for_photo:  # the paper's come first
            applicable = (item for item in KINDS.items() if item[1].model.can_be_applied)
            kinds = dict(sorted(applicable, key=lambda item: item[1].model.suits_photos))
        titles = {name: kind.title for name, kind in kinds.items()}
        if for_photo:
            titles |= PLAIN_KINDS
        self.kind = Choice("Blur", "The kind of blur", titles, self._choose)
        self._last = {kind: Blur.example(kind) for kind in titles}
        if for_photo:  # a hand turns far less than a lesson does
            self._last["roll"] = Blur.of("roll", degrees=1)
        self.numbers: dict[tuple[str, str], Number] = {}
        for kind in titles:
            for name, parameter in KINDS[kind].parameters.items():
                title, tip, unit, slide = PARAMETERS.get(name, (name.capitalize(), name, "", None))
                if for_photo and name in PLAIN_PARAMETERS:
                    title = PLAIN_PARAMETERS[name]
                decimals = 0 if parameter.whole else DECIMALS.get(name, 2)
                limits = (parameter.least, parameter.most)
                self.numbers[kind, name] = number = Number(
                    title, tip, limits, decimals, unit, slide if for_photo else None
                )
                if for_photo:  # in a column, the boxes line up
                    number.box.setFixedWidth(self.fontMetrics().horizontalAdvance("0000.00 px") + 26)
                number.edited.connect(partial(self._edit, kind, name))
        self.setLayout((column if for_photo else row)(self.kind, *self.numbers.values()))

    def show_blur(self, blur: Blur | None) -> None:
        """Show this blur in the controls. None stands for a kernel that was taken from the photo."""
        self.kind.show_value(blur and blur.kind, "Taken from a point of light")
        if blur:
            self._last[blur.kind] = blur
        for (kind, _), number in self.numbers.items():  # first, or both kinds' boxes would widen the window
            if not (blur and kind == blur.kind):
                number.hide()
        for (kind, name), number in self.numbers.items():
            if blur and kind == blur.kind:
                number.show()
                number.show_value(blur[name])

    def _choose(self, kind: str) -> None:
        if kind != "psf":
            self.edited.emit(str(self._last[kind]), "")
        else:
            path = dialogs.file_to_open(self, "Open a blur", {"Blur shapes and estimates": (".npy", ".npz", *SUFFIXES)})
            self.edited.emit(f"psf:{path}" if path else "", "")

    def _edit(self, kind: str, name: str, value: float) -> None:
        self._last[kind] = Blur.of(kind, **{**dict(self._last[kind].values), name: value})
        self.edited.emit(str(self._last[kind]), name)
