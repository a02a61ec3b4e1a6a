"""Making the bundle smaller: libraries that nothing asks for, symbols for debuggers, and packed modules."""

from __future__ import annotations

import compileall
import os
import py_compile
import re
import shutil
import subprocess
import sys
import tarfile
from collections.abc import Callable, Iterable
from importlib import metadata
from pathlib import Path

from .start import PACKED, SUFFIX

Entry = tuple[str, str, str]
"""An entry of PyInstaller's tables: a name in the bundle, the file that it comes from, and its kind."""

LEAST_SAVING = 0.1  # of a file. Stripping can harm a library that a wheel has patched, and those gain less.


def with_needed_libraries(binaries: list[Entry], imports_of: Callable[[str], Iterable[tuple[str, str]]]) -> list[Entry]:
    """The binaries without the system's libraries that only dropped plug-ins asked for."""
    of_system = {name: path for name, path, _ in binaries if re.match("/(usr/)?lib(64)?/(?!.*python)", path)}
    waiting, needed = [path for name, path, kind in binaries if name not in of_system and kind != "SYMLINK"], set()
    while waiting:
        for name in {Path(name).name for name, _ in imports_of(waiting.pop())} & of_system.keys() - needed:
            needed.add(name)
            waiting.append(of_system[name])
    return [entry for entry in binaries if entry[0] in needed or entry[0] not in of_system]


def strip_libraries(folder: Path) -> None:
    if sys.platform != "linux":
        return
    for library in list(folder.rglob("*.so*")):
        if library.is_symlink() or library.parent.suffix == ".libs":
            continue
        lean = library.with_name("stripped")
        has_failed = subprocess.run(["strip", "-o", lean, library], capture_output=True).returncode
        if not has_failed and lean.stat().st_size < (1 - LEAST_SAVING) * library.stat().st_size:
            os.replace(lean, library)
        lean.unlink(missing_ok=True)


def _folders_of(module: str) -> tuple[str, str]:
    """A wheel keeps the libraries that its module needs in a second folder."""
    return module, f"{PACKED[module]}.libs"


def is_packed(entry: Entry) -> bool:
    name, source, kind = entry
    top = re.split(r"[/\\]", source if kind == "SYMLINK" else name)[0]
    return any(top in _folders_of(module) or top.startswith(f"{module}.") for module in PACKED)


def packed(module: str, package: metadata.Distribution, work: Path) -> Path:
    """Pack a module of that package into an archive."""
    folder, ignored = work / module, shutil.ignore_patterns("tests", "__pycache__")
    for name in _folders_of(module):
        if (source := Path(str(package.locate_file(name)))).is_dir():
            shutil.copytree(source, folder / name, ignore=ignored)
    strip_libraries(folder)
    unchecked = py_compile.PycInvalidationMode.UNCHECKED_HASH
    compileall.compile_dir(folder / module, ddir=module, quiet=1, invalidation_mode=unchecked)
    archive = work / f"{module}-{package.version}-{sys.implementation.cache_tag}{SUFFIX}"
    with tarfile.open(archive, "w:xz", preset=2) as file:
        for each in sorted(folder.iterdir()):
            file.add(each, each.name)
    return archive
