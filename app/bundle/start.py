"""What the bundle runs. Its two largest parts, Numba's compiler and OpenCV, stay packed until they are first needed."""

from __future__ import annotations

import atexit
import os
import shutil
import sys
import tarfile
import tempfile
from contextlib import suppress
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path

PACKED = {"llvmlite": "llvmlite", "cv2": "opencv_python_headless"}
"""Each module, with the name of its wheel."""
SUFFIX = ".tar.xz"


def _cache() -> Path:
    usual = {"win32": "AppData/Local", "darwin": "Library/Caches"}.get(sys.platform, ".cache")
    named = os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME")
    return Path(named or Path.home() / usual, "quatdeblur")


def _unpack(archive: Path, parent: Path) -> Path:
    """Unpack the archive into a new folder, which is gone at the end unless it has been renamed."""
    folder = parent / f".unpacking-{os.urandom(8).hex()}"
    folder.mkdir(0o700)  # on Windows, `mkdtemp` tries name after name in a folder that cannot be written
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    with tarfile.open(archive) as packed:
        packed.extraction_filter = getattr(tarfile, "data_filter", None)
        packed.extractall(folder)
    return folder


def unpacked(archive: Path, module: str) -> Path:
    """The folder that the archive is unpacked in: the user's cache, or one for this run if that cannot be written."""
    try:
        home = _cache() / archive.name.removesuffix(SUFFIX)
        if not (home / module / "__init__.py").is_file():
            shutil.rmtree(home, ignore_errors=True)
            home.parent.mkdir(parents=True, exist_ok=True)
            folder = _unpack(archive, home.parent)
            with suppress(OSError):  # another process was quicker
                folder.rename(home)
        return home
    except (OSError, RuntimeError):
        return _unpack(archive, Path(tempfile.gettempdir()))


class PackedFinder:
    def __init__(self, folder: Path) -> None:
        self._folder, self._found = folder, set[str]()

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        if name not in PACKED or name in self._found:
            return None
        home = unpacked(next(self._folder.glob(f"{name}-*{SUFFIX}")), name)
        self._found.add(name)  # OpenCV goes on to import its library under the package's own name
        return PathFinder.find_spec(name, [str(home)])


if __name__ == "__main__":
    sys.meta_path.insert(0, PackedFinder(Path(__file__).parent))
    sys.exit(import_module("quatdeblur.app.cli").main())
