"""The light and dark palettes."""

from __future__ import annotations

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QPalette
from PySide6.QtWidgets import QApplication

THEMES = ("system", "light", "dark")
ACCENT = "#1769c4"

Role = QPalette.ColorRole
# Each role's light and dark colour. Pictures lie on Dark, a neutral grey that does not tint them.
_COLOURS = {
    (Role.Window,): ("#f3f4f6", "#2a2c30"),
    (Role.Base, Role.ToolTipBase): ("#ffffff", "#1d1f22"),
    (Role.AlternateBase,): ("#e6eefa", "#263447"),
    (Role.Button,): ("#fbfbfc", "#3b3e44"),
    (Role.Dark,): ("#d5d5d5", "#161616"),
    (Role.Mid,): ("#b9bdc4", "#565a61"),
    (Role.WindowText, Role.Text, Role.ButtonText, Role.ToolTipText): ("#1b1e23", "#e8eaed"),
    (Role.PlaceholderText,): ("#555b64", "#a9afb8"),
    (Role.Highlight, Role.Accent): (ACCENT, "#3987e0"),
    (Role.HighlightedText,): ("#ffffff", "#ffffff"),
}


def apply_theme(theme: str) -> None:
    system_is_dark = QApplication.styleHints().colorScheme() == Qt.ColorScheme.Dark
    dark = theme == "dark" or (theme == "system" and system_is_dark)
    palette = QPalette(QColor(_COLOURS[Role.Button,][dark]), QColor(_COLOURS[Role.Window,][dark]))
    for roles, colours in _COLOURS.items():
        for role in roles:
            palette.setColor(role, QColor(colours[dark]))
    for role in (Role.WindowText, Role.Text, Role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, role, QColor("#7d828a" if dark else "#9298a1"))
    if QApplication.style().name() != "fusion":  # setting it polishes every widget again
        QApplication.setStyle("Fusion")
    QApplication.setPalette(palette)
