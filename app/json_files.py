"""Reading the JSON files that users keep, and may have edited."""

from __future__ import annotations

import codecs
import json
import os
from pathlib import Path
from typing import Any

from ..imaging.files.json_numbers import parsed_json
from ..imaging.files.storage import StrPath, open_input, with_home

LARGEST_FILE = 2**28


def _parsed(data: bytes, name: str, what: str) -> dict[str, Any]:
    try:
        # JSON's own detection covers byte-order marks, UTF-16 and UTF-32.
        stored = parsed_json(data.removeprefix(codecs.BOM_UTF8).rstrip(b"\x1a"))
    except OverflowError as error:
        raise ValueError(f"{name} is damaged: {error}.") from None
    except UnicodeDecodeError:
        raise ValueError(f"{name} is not text in UTF-8 or UTF-16; save it again as UTF-8.") from None
    except json.JSONDecodeError as error:
        hints = {"\\": "; write a Windows path with / or \\\\", ",": "; write numbers with a decimal point"}
        near = error.doc[max(error.pos - 1, 0) : error.pos + 1]
        hint = hints["\\"] if "\\" in near else hints[","] if near[:1] == "," and near[1:].isdigit() else ""
        raise ValueError(f"{name} is not valid JSON at line {error.lineno}, column {error.colno}{hint}.") from None
    except RecursionError:
        stored = None
    if not isinstance(stored, dict):
        raise ValueError(f"{name} does not hold {what}.")
    return stored


def read_with_version(path: StrPath, what: str, newest: int) -> tuple[int, dict[str, Any]]:
    """The `format_version` of a JSON file of ours, and all else that it holds."""
    name = os.fspath(path)
    with open_input(path) as file:
        stored = _parsed(file.read(LARGEST_FILE), name, what)
    version = stored.pop("format_version", None)
    if type(version) is not int:
        raise ValueError(f"{name} does not hold {what}: it has no whole format_version.")
    if version > newest:
        raise ValueError(f"{name} has format version {version}, from a newer quatdeblur; upgrade to open it.")
    return version, stored


def read_versioned(path: StrPath, what: str, newest: int) -> dict[str, Any]:
    """A JSON file of ours, without its `format_version`."""
    return read_with_version(path, what, newest)[1]


def as_named_in(stored_file: StrPath, path: StrPath) -> str:
    """How a stored file names another: by a relative path if that lies in its folder, so that both can move."""
    folder, whole = Path(os.path.abspath(stored_file)).parent, Path(os.path.abspath(with_home(path)))
    return whole.relative_to(folder).as_posix() if whole.is_relative_to(folder) else str(whole)
