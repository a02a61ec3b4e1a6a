"""Saving and loading what belongs to the photo that is shown: its result, its mask and its settings."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

from PySide6.QtWidgets import QApplication, QWidget

from ....imaging.files.original import output_name
from ....imaging.files.storage import require_apart, shortened_stem
from ...masks import Mask
from ...messages import EXPECTED
from ...models.photo.model import PhotoModel
from ...models.wording import describe_in_window
from ...settings import read_settings, write_settings
from ..widgets import dialogs
from ..widgets.dialogs import Button
from ..widgets.waiting import after_saves

SETTINGS_FILES = {"Settings": (".json",)}
MASK_FILES = {"PNG": (".png",)}
SAVE_OR_NOT = Button.Save | Button.Discard | Button.Cancel


class PhotoFiles:
    def __init__(self, parent: QWidget, model: PhotoModel) -> None:
        self._parent, self._model = parent, model

    def _may_drop_mask(self) -> bool:
        mask = self._model.settings.mask
        if not mask or mask.is_saved():
            return True
        answer = dialogs.ask(self._parent, "The painted mask has not been saved. Save it first?", SAVE_OR_NOT)
        return self.save_mask() if answer == Button.Save else answer == Button.Discard

    def after_asking(self, action: Callable[[], object]) -> None:
        """Do something that puts the mask and the result away, once the user has saved them or let them go."""
        if not self._may_drop_mask():
            return
        if not self._model.needs_saving:
            action()
            return
        answer = dialogs.ask(self._parent, "The restored picture has not been saved. Save it first?", SAVE_OR_NOT)
        if answer == Button.Discard:
            action()
        elif answer == Button.Save and self.save():
            after_saves(self._parent, [self._model], action)

    @property
    def _source(self) -> Path:
        return (self._model.photo and self._model.photo.path) or Path("photo.png")

    @property
    def _target(self) -> Path:
        target = self._source.with_name(output_name(self._source, self._model.photo and self._model.photo.picture))
        return target.with_stem(shortened_stem(target.stem, "-sharp", target.suffix))

    def save(self) -> bool:
        """Ask where to save the result. Returns whether the user has confirmed a file, and its save is queued."""
        if not self._model.photo:
            return False
        path = dialogs.file_to_save(self._parent, "Save the restored picture", dialogs.PICTURE_FORMATS, self._target)
        return path is not None and self._model.save(path)

    def save_mask(self) -> bool:
        mask, target = self._model.settings.mask, self._source.with_suffix(".mask.png")
        if not (mask and (path := dialogs.file_to_save(self._parent, "Save the mask", MASK_FILES, target))):
            return False
        try:
            require_apart([path], [*self._model.originals(), self._model.settings.blur_file])
            mask.save(path)
        except EXPECTED as error:
            self._model.fail(describe_in_window(error))
            return False
        self._model.say(f"Saved {path.name}.")
        return True

    def load_mask(self) -> None:
        try:
            if path := dialogs.file_to_open(self._parent, "Load a mask", dialogs.PICTURES, self._source.parent):
                self._model.change(mask=Mask.read(path), region=None)
        except EXPECTED as error:
            self._model.fail(describe_in_window(error))

    def _mask_has_a_file(self) -> bool:
        """Whether the mask has a file, after offering to save it. Settings and commands refer to a mask by its file."""
        mask = self._model.settings.mask
        return not mask or mask.is_saved() or self.save_mask()

    def save_settings(self) -> Path | None:
        if not self._mask_has_a_file():
            return None
        path = dialogs.file_to_save(
            self._parent, "Save the settings", SETTINGS_FILES, self._source.with_suffix(".json")
        )
        try:
            if path:
                require_apart([path], [*self._model.originals(), *self._model.settings.files])
                write_settings(path, self._model.settings, force=True)
                self._model.say(f"Saved {path.name}.")
        except EXPECTED as error:
            return self._model.fail(describe_in_window(error))
        return path

    def load_settings(self, path: Path | None = None) -> None:
        try:
            if path := path or dialogs.file_to_open(self._parent, "Load settings", SETTINGS_FILES, self._source.parent):
                self._model.change(**vars(read_settings(path)))
        except EXPECTED as error:
            self._model.fail(describe_in_window(error))

    def copy_command(self) -> None:
        if not self._mask_has_a_file():
            return
        settings = self._model.settings
        stored = self.save_settings() if settings.needs_a_file else ""
        if stored is not None:
            command = settings.command(str(self._source), str(self._target), str(stored), self._model.strip_metadata)
            QApplication.clipboard().setText(command)
            self._model.say("Copied the command.")
