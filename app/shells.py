"""Commands that start this very installation, and that run as they are pasted."""

from __future__ import annotations

import ctypes
import os
import re
import shlex
import sys
import sysconfig
from collections.abc import Sequence
from pathlib import Path

MODULE = ("-P", "-m", "quatdeblur.app.cli")
"""Python's arguments that run our command. Without -P, it would import from the current folder, often the photo's."""
STOP_PARSING = "--%"
"""PowerShell's sign to pass the rest of a line on as cmd does. cmd passes the sign on too, and our command drops it."""
_PLAIN = re.compile(r"[\w.:\\/-]+", re.ASCII)
_POWERSHELL_READS = re.compile("[$`%“”„]")  # even between double quotes


def is_bundle() -> bool:
    return getattr(sys, "frozen", False)


def launcher() -> list[str]:
    """The command for a shortcut, which should open no console."""
    if is_bundle():
        return [sys.executable]
    return [re.sub(r"python\.exe$", "pythonw.exe", sys.executable), *MODULE]


def _without_spaces(path: str) -> str:
    """Its short form on Windows, where Python's launchers take a space between inner quotes for their path's end."""
    if os.name != "nt" or " " not in path:
        return path
    buffer = ctypes.create_unicode_buffer(len(path) + 1)
    ctypes.windll.kernel32.GetShortPathNameW(path, buffer, len(buffer))  # pyright: ignore[reportAttributeAccessIssue]
    return buffer.value or path


def program() -> list[str]:
    """The command that starts this installation, by its whole path, since it may not be on PATH."""
    if is_bundle():
        return [sys.executable]
    script = Path(sysconfig.get_path("scripts"), "quatdeblur.exe" if sys.platform == "win32" else "quatdeblur")
    if script.is_file():
        return [_without_spaces(str(script))]
    return [_without_spaces(sys.executable.replace("pythonw.exe", "python.exe")), *MODULE]


def _quoted(text: str) -> str:
    if not text or _PLAIN.fullmatch(text):
        return text
    return '"' + re.sub(r"\\+$", r"\g<0>\g<0>", text) + '"'


def _for_windows(words: Sequence[str], start: Sequence[str]) -> str:
    # PowerShell takes a line that begins with a quote for a text, so the path is quoted folder by folder.
    path = "\\".join(map(_quoted, start[0].split("\\")))
    # Quotes round all that stands between two per cent signs keep it from being a variable's name.
    rest = ['"' + word.replace("%", '"%"') + '"' if "%" in word else _quoted(word) for word in words]
    stop = [STOP_PARSING] if _POWERSHELL_READS.search("".join(words)) else []
    return " ".join([path, *start[1:], *stop, *rest])


def command_line(words: Sequence[str]) -> str:
    """The program with these arguments, quoted for a shell. On Windows, one line serves both cmd and PowerShell."""
    return _for_windows(words, program()) if sys.platform == "win32" else shlex.join([*program(), *words])
