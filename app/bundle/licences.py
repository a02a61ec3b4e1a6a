"""The licence texts of all that a bundle holds: of its Python packages, of Python, and of the system's libraries."""

from __future__ import annotations

import os
import re
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from importlib import metadata
from pathlib import Path

_TEXT = re.compile(r"licen[cs]e|copying|notice|copyright", re.IGNORECASE)
GNU_TEXTS = Path(__file__).with_name("gnu")
"""The GNU licences, which Qt's wheels and Debian's notices refer to without holding their text."""


def _key(path: object) -> str:
    return os.path.normcase(os.path.abspath(str(path)))


def _of_package(package: metadata.Distribution) -> Iterator[tuple[str, bytes]]:
    yield "METADATA", (package.read_text("METADATA") or "").encode()
    for file in package.files or []:
        if _TEXT.search(str(file)) and file.suffix not in (".py", ".pyc", ".pyi", ".so", ".pyd"):
            yield "-".join(file.parts[1:] or file.parts), file.read_binary()


def _of_system(libraries: Iterable[str]) -> Iterator[tuple[str, bytes]]:
    """The licence notices of the system's libraries.

    Debian and its relatives keep one notice for each package, and RPM lists each package's own.
    """
    names = {os.path.realpath(path) for path in libraries}
    if shutil.which("dpkg-query"):
        owners = _lines("dpkg-query", "--search", *(f"*/{Path(name).name}" for name in names))
        texts = [Path("/usr/share/doc", line.partition(":")[0], "copyright") for line in owners]
        texts += Path("/usr/share/common-licenses").glob("*")
    elif shutil.which("rpm"):
        texts = list(map(Path, _lines("rpm", "--query", "--licensefiles", "--file", *names)))
    else:
        texts = []
    return ((f"{text.parent.name}-{text.name}", text.read_bytes()) for text in texts if text.is_file())


def _lines(*command: str) -> list[str]:
    return subprocess.run(command, capture_output=True, text=True).stdout.splitlines()


def _of_python() -> Iterator[tuple[str, bytes]]:
    places = Path(sysconfig.get_path("stdlib"), "LICENSE.txt"), Path(sys.base_prefix, "LICENSE.txt")
    return ((path.name, path.read_bytes()) for path in places if path.is_file())


def write_licences(folder: Path, sources: Iterable[str]) -> None:
    """Write the licences, in one folder for each package that any of these files came from."""
    held, groups = set(map(_key, sources)), {"Python": _of_python()}
    unowned = set(held)
    for package in metadata.distributions():
        files = {_key(package.locate_file(file)) for file in package.files or []}
        if files & held or package.name.lower() == "pyinstaller":  # the program's own start is PyInstaller's
            groups[f"{package.name}-{package.version}"] = _of_package(package)
            unowned -= files
    if libraries := [path for path in unowned if re.search(r"/lib[^/]*\.so", path)]:
        groups["system"] = _of_system(libraries)
    groups["GNU"] = ((path.name, path.read_bytes()) for path in GNU_TEXTS.iterdir())
    for group, texts in groups.items():
        (folder / group).mkdir(parents=True)
        for name, text in texts:
            (folder / group / name).write_bytes(text)
    shutil.copy(Path(__file__).resolve().parents[2] / "docs" / "notices.md", folder / "README.md")
