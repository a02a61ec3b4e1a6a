"""Questions and messages. Their text is never read as markup."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFileDialog, QMessageBox, QWidget

from ....imaging.files.formats import FORMATS, SUFFIXES
from ....imaging.files.raw import development
from ...messages import plain

Button = QMessageBox.StandardButton
Kinds = Mapping[str, Sequence[str]]
"""File name endings under the titles of their kinds."""

PICTURES: Kinds = {"Pictures": (*SUFFIXES, *development.SUFFIXES, ".gif")}
PICTURE_FORMATS: Kinds = {form.name: form.suffixes for form in FORMATS}


def _box(parent: QWidget, icon: QMessageBox.Icon, text: str, buttons: Button) -> QMessageBox:
    box = QMessageBox(icon, "quatdeblur", "", buttons, parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setText(text)
    if discard := box.button(Button.Discard):
        discard.setText("Discard")  # some desktops would say "Close without Saving", whatever the question
        box.setDefaultButton(Button.Save if Button.Save in buttons else Button.Cancel)
    elif Button.No in buttons:
        box.setDefaultButton(Button.No)
    return box


def offer(parent: QWidget, text: str, buttons: Button, icon: QMessageBox.Icon = QMessageBox.Icon.NoIcon) -> QMessageBox:
    """Show a box without waiting for its answer."""
    box = _box(parent, icon, text, buttons)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    box.open()
    return box


def tell(parent: QWidget, text: str, warning: bool = True) -> None:
    offer(parent, text, Button.Ok, QMessageBox.Icon.Warning if warning else QMessageBox.Icon.NoIcon)


def ask(parent: QWidget, text: str, buttons: Button) -> Button:
    box = _box(parent, QMessageBox.Icon.Question, text, buttons)
    answer = Button(box.exec())
    box.deleteLater()
    return answer


def _filters(kinds: Kinds) -> list[str]:
    return [f"{title} ({' '.join(f'*{suffix}' for suffix in suffixes)})" for title, suffixes in kinds.items()]


def _open_filter(kinds: Kinds) -> str:
    """A file dialog's filter, with each ending in both cases. Cameras write upper case, and GTK's dialog heeds case."""
    both = {title: [*suffixes, *map(str.upper, suffixes)] for title, suffixes in kinds.items()}
    return ";;".join([*_filters(both), "All files (*)"])


def file_to_open(parent: QWidget, title: str, kinds: Kinds, folder: Path | None = None) -> Path | None:
    name, _ = QFileDialog.getOpenFileName(parent, title, str(folder or ""), _open_filter(kinds))
    return Path(name) if name else None


def files_to_open(parent: QWidget, title: str, kinds: Kinds, folder: Path | None) -> list[Path]:
    names, _ = QFileDialog.getOpenFileNames(parent, title, str(folder or ""), _open_filter(kinds))
    return list(map(Path, names))


def file_to_save(parent: QWidget, title: str, kinds: Kinds, suggestion: Path) -> Path | None:
    """Ask where to save. If that file exists, the user has agreed to replace it."""
    endings = dict(zip(_filters(kinds), kinds.values(), strict=True))
    first = next((text for text, suffixes in endings.items() if suggestion.suffix.lower() in suffixes), "")
    name, chosen = QFileDialog.getSaveFileName(parent, title, str(suggestion), ";;".join(endings), first)
    if not name:
        return None
    if any(Path(name).suffix.lower() in suffixes for suffixes in (*kinds.values(), *PICTURES.values())):
        return Path(name)
    path = Path(name + endings.get(chosen, [suggestion.suffix])[0])  # the dialog has not asked about this name
    question = f"{plain(path.name)} exists already. Replace it?"
    return path if not path.exists() or ask(parent, question, Button.Yes | Button.No) == Button.Yes else None


def folder(parent: QWidget, title: str, start: Path | None) -> Path | None:
    name = QFileDialog.getExistingDirectory(parent, title, str(start or ""))
    return Path(name) if name else None
