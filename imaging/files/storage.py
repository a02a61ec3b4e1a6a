"""Opening files with clear errors, and replacing them whole or not at all."""

from __future__ import annotations

import errno
import itertools
import os
import secrets
import shutil
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from ..runtime.problems import OutputExists

StrPath = str | os.PathLike[str]
PAUSES = (0.02, 0.05, 0.1, 0.2, 0.4, 0.8)  # seconds between tries at a file that another program holds
LONGEST_NAME = 255  # bytes


def with_home(path: StrPath) -> str:
    """The path with a first folder such as ~ spelt out. A file's own name may begin with a tilde.

    On Windows, `expanduser` would take that name for a user's.
    """
    name = os.fspath(path)
    return os.path.expanduser(name) if name == "~" or os.path.dirname(name) else name


def open_input(path: StrPath) -> BinaryIO:
    name = os.fspath(path)
    try:
        file = open(name, "rb")  # noqa: SIM115
    except FileNotFoundError:
        raise FileNotFoundError(f"There is no file {name}.") from None
    except OSError as error:
        cause = "it is a folder" if os.path.isdir(name) else _cause(error)
        raise type(error)(f"Cannot read {name}: {cause}.") from error
    if not file.peek(1):
        file.close()
        raise ValueError(f"{name} is empty.")
    return file


def is_disk_full(error: BaseException | None) -> bool:
    """Whether a full disk caused this error, or the one that it was raised from."""
    if not isinstance(error, OSError):
        return False
    # NumPy reports a short write without an error number.
    return error.errno in (errno.ENOSPC, errno.EDQUOT) or "requested and" in str(error) or is_disk_full(error.__cause__)


def _cause(error: OSError) -> str:
    if is_disk_full(error):
        return "the disk is full"
    if error.errno in (errno.EACCES, errno.EPERM, errno.EROFS):
        return "permission is denied, or the folder is read-only"
    return (error.strerror or str(error)).lower()


def shortened_stem(stem: str, addition: str, ending: str) -> str:
    """`stem` and `addition`, with as much cut from the end of the first as lets a name with this ending fit a disk."""
    while len(os.fsencode(stem + addition + ending)) > LONGEST_NAME and stem:
        stem = stem[:-1]
    return stem + addition


def _real(path: StrPath) -> Path:
    """The file that a path leads to, through any links."""
    try:
        return Path(os.path.realpath(path))
    except OSError:  # Windows cannot follow links on a WinFsp drive, such as rclone's
        return Path(os.path.abspath(path))


def _scratch_beside(target: Path) -> Path:
    return target.with_name(f".quatdeblur-{secrets.token_hex(6)}.part")


def _patiently(action: Callable[..., object], *paths: Path) -> None:
    """Call `action`, and try again for a while if permission is denied.

    On Windows a file cannot be moved, replaced or deleted while a virus scanner or a viewer has it open.
    """
    for pause in PAUSES:
        with suppress(PermissionError):
            action(*paths)
            return
        time.sleep(pause)
    action(*paths)


def _refuse_existing(path: StrPath, force: bool) -> None:
    if os.path.isdir(path):
        raise IsADirectoryError(f"Cannot write {os.fspath(path)}: it is a folder.")
    if os.path.exists(path) and not os.path.isfile(path):
        raise OSError(f"Cannot write {os.fspath(path)}: it is not an ordinary file.")
    if os.path.exists(path) and not force:
        raise FileExistsError(OutputExists(os.fspath(path)))


def require_writable(path: StrPath, force: bool) -> None:
    """Find out before the work whether its result can be saved here."""
    _refuse_existing(path, force)
    target = _real(path)
    if not os.path.isdir(target.parent):
        raise FileNotFoundError(f"Cannot write {os.fspath(path)}: there is no folder {Path(path).parent}.")
    try:
        with suppress(FileNotFoundError):
            target.stat()  # a name that is too long fails here
        (scratch := _scratch_beside(target)).touch(exist_ok=False)
        _patiently(scratch.unlink)
    except OSError as error:
        raise type(error)(f"Cannot write {os.fspath(path)}: {_cause(error)}.") from error


def make_folder(path: Path) -> None:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise type(error)(f"Cannot make the folder {path}: {_cause(error)}.") from error


def identity(path: StrPath) -> tuple[int, int] | str | None:
    """What is equal for two names of one file, or None if there is no file."""
    real = _real(path)  # as a save resolves it: new/../a.jpg is a.jpg, though there is no folder new
    try:
        status = os.stat(real)
    except OSError:
        return None
    if not status.st_ino:  # some network and cloud drives number no file
        return os.path.normcase(real)
    return status.st_dev, status.st_ino


def require_apart(outputs: Iterable[StrPath], inputs: Iterable[StrPath | None]) -> None:
    """Refuse an output that is one of the inputs, by any spelling or link."""
    originals = {identity(path) for path in inputs if path} - {None}
    for path in outputs:
        if identity(path) in originals:
            raise FileExistsError(f"{os.fspath(path)} is an input, which is never overwritten; save somewhere else.")


def _set_aside(scratch: Path, target: Path) -> Path:
    """Give a result that could not take its place a name that shows, and return where it is."""
    names = (
        target.with_stem(shortened_stem(target.stem, f" ({number})", target.suffix)) for number in itertools.count(2)
    )
    spare = next(name for name in names if not os.path.lexists(name))
    try:
        _patiently(os.replace, scratch, spare)
    except OSError:
        return scratch
    return spare


@contextmanager
def replacing(path: StrPath, force: bool) -> Iterator[BinaryIO]:
    """A temporary file that becomes `path` once it is whole and on the disk."""
    require_writable(path, force)
    target = _real(path)
    scratch, kept = _scratch_beside(target), None
    try:
        with open(scratch, "x+b") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        with suppress(OSError):
            shutil.copymode(target, scratch)
        if force or not target.exists():
            try:
                return _patiently(os.replace, scratch, target)
            except PermissionError:
                kept = _set_aside(scratch, target)
    except OSError as error:
        raise type(error)(f"Cannot write {os.fspath(path)}: {_cause(error)}.") from error
    finally:
        if not kept:
            with suppress(OSError):
                scratch.unlink()
    if kept:
        cause = "another program has it open, or it is read-only"
        raise PermissionError(f"Cannot replace {os.fspath(path)}: {cause}. The result is kept as {kept}.")
    _refuse_existing(path, force)  # it appeared while we wrote
