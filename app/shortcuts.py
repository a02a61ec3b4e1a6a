"""The program in the desktop's menu and under "Open with", for this user alone and with no console window."""

from __future__ import annotations

import importlib
import os
import plistlib
import re
import shlex
import shutil
import subprocess
import sys
from contextlib import suppress
from importlib import resources
from pathlib import Path
from typing import Any

from PIL import Image

from .. import assets
from ..imaging.files.formats import SUFFIXES
from ..imaging.files.raw import development
from ..imaging.files.storage import make_folder, replacing
from .shells import launcher

NAME, PURPOSE = "quatdeblur", "Deblur a photo"
ICON = Path(str(resources.files(assets) / "icon.png"))
_TYPES = ("jpeg", "png", "tiff", "webp", "avif", "heic", "heif", "jxl", "bmp", "gif", "x-dcraw", "x-adobe-dng")


def _write(path: Path, data: bytes) -> None:
    make_folder(path.parent)
    with replacing(path, force=True) as file:
        file.write(data)


def _write_icon(path: Path) -> None:
    make_folder(path.parent)
    with Image.open(ICON) as icon, replacing(path, force=True) as file:
        icon.save(file, path.suffix[1:])


def _for_exec(word: str) -> str:
    if re.fullmatch(r"[\w./-]+", word):
        return word
    return '"' + re.sub(r'["`$\\]', r"\\\g<0>", word).replace("%", "%%") + '"'


def _run(command: list[str | Path], failure: str, environment: dict[str, str] | None = None) -> None:
    if subprocess.run(command, env=environment, capture_output=True).returncode:
        raise OSError(failure)


class Freedesktop:
    def __init__(self) -> None:
        data = Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share")
        self.path = data / "applications" / f"{NAME}.desktop"

    def _refresh(self) -> None:
        if tool := shutil.which("update-desktop-database"):
            subprocess.run([tool, self.path.parent], capture_output=True)

    def add(self) -> None:
        words = launcher()
        if "%" in words[0]:  # GLib looks for the program before it reads %% as %
            words = ["/bin/sh", "-c", 'exec "$@"', "sh", *words]
        entry = {
            "Type": "Application",
            "Name": NAME,
            "Comment": PURPOSE,
            "Exec": " ".join([*map(_for_exec, words), "%F"]),
            "Icon": str(ICON),
            "Terminal": "false",
            "Categories": "Graphics;Photography;",
            "MimeType": "".join(f"image/{kind};" for kind in _TYPES),
        }
        lines = (f"{key}={value}\n".replace("\\", "\\\\") for key, value in entry.items())
        _write(self.path, os.fsencode("[Desktop Entry]\n" + "".join(lines)))
        self._refresh()

    def remove(self) -> bool:
        if existed := self.path.exists():
            self.path.unlink()
            self._refresh()
        return existed


MAC_PICTURES = {
    "CFBundleTypeName": "Picture",
    "CFBundleTypeRole": "Editor",
    "LSHandlerRank": "Alternate",
    "LSItemContentTypes": ["public.image", "public.folder"],
}


class MacOS:
    """A shortcut on macOS, as an applet.

    macOS asks for access to folders on behalf of a program, but not of a script.
    """

    IDENTIFIER = "org.quatdeblur.launcher"
    SCRIPT = """on run
    open {{}}
end run
on open chosen
    set invocation to "{}"
    repeat with one in chosen
        set invocation to invocation & " " & quoted form of POSIX path of one
    end repeat
    do shell script invocation & " > /dev/null 2>&1 &"
end open"""

    def __init__(self) -> None:
        self.path = Path.home() / "Applications" / f"{NAME}.app"
        self._info = self.path / "Contents" / "Info.plist"

    def _require_ours(self) -> None:
        if self.path.exists() and not (self._info.exists() and self.IDENTIFIER.encode() in self._info.read_bytes()):
            raise FileExistsError(f"{self.path} is not a shortcut that quatdeblur made, so it was left alone.")

    def add(self) -> None:
        self.remove()
        make_folder(self.path.parent)
        script = self.SCRIPT.format(re.sub(r'["\\]', r"\\\g<0>", shlex.join(launcher())))
        _run(["/usr/bin/osacompile", "-o", self.path, "-e", script], f"osacompile could not make {self.path}.")
        info = plistlib.loads(self._info.read_bytes())
        info.pop("CFBundleIconName", None)
        info |= {"CFBundleIdentifier": self.IDENTIFIER, "CFBundleIconFile": "icon.icns"}
        _write(self._info, plistlib.dumps(info | {"CFBundleDocumentTypes": [MAC_PICTURES]}))
        _write_icon(self.path / "Contents" / "Resources" / "icon.icns")
        _run(["/usr/bin/codesign", "--force", "--sign", "-", self.path], f"codesign could not sign {self.path}.")

    def remove(self) -> bool:
        self._require_ours()
        if existed := self.path.exists():
            shutil.rmtree(self.path)
        return existed


class Windows:
    KIND = f"{NAME}.picture"
    CLASSES = r"Software\Classes"
    # The paths come through the environment, where they need no quoting. WScript.Shell would lose those that lie
    # outside the ANSI code page. Shell.Application does not, but can only fill in a link that exists.
    MAKE_LINK = (
        "$ErrorActionPreference = 'Stop'; "
        "$folder = (New-Object -ComObject Shell.Application).NameSpace($env:LINK_FOLDER); "
        "$link = $folder.ParseName($env:LINK_NAME).GetLink; "
        "$link.Path = $env:LINK_TARGET; $link.Arguments = [string]$env:LINK_ARGUMENTS; "
        "$link.SetIconLocation($env:LINK_ICON, 0); $link.Save()"
    )

    def __init__(self) -> None:
        data = Path(os.environ.get("APPDATA") or Path.home() / "AppData" / "Roaming")
        self.path = data / "Microsoft" / "Windows" / "Start Menu" / "Programs" / f"{NAME}.lnk"
        self._icon = data / NAME / "icon.ico"
        self._registry: Any = importlib.import_module("winreg")
        self._lists = [rf"{self.CLASSES}\{suffix}\OpenWithProgids" for suffix in (*SUFFIXES, *development.SUFFIXES)]

    def _set(self, key: str, name: str, value: str) -> None:
        registry = self._registry
        with registry.CreateKey(registry.HKEY_CURRENT_USER, key) as opened:
            registry.SetValueEx(opened, name, 0, registry.REG_SZ, value)

    def add(self) -> None:
        target, *arguments = launcher()
        _write_icon(self._icon)
        _write(self.path, b"")
        link = {"FOLDER": self.path.parent, "NAME": self.path.name, "ICON": self._icon}
        link |= {"TARGET": target, "ARGUMENTS": " ".join(arguments)}
        environment = os.environ | {f"LINK_{name}": str(value) for name, value in link.items()}
        # By its whole path, since Windows looks for a program in the current folder first.
        system = Path(os.environ.get("SYSTEMROOT", r"C:\Windows"), "System32")
        powershell = system / "WindowsPowerShell" / "v1.0" / "powershell.exe"
        command = [powershell, "-NoProfile", "-NonInteractive", "-Command", self.MAKE_LINK]
        try:
            _run(command, f"PowerShell could not make the link {self.path}.", environment)
        except OSError:
            self.path.unlink()
            raise
        kind = rf"{self.CLASSES}\{self.KIND}"
        self._set(rf"{kind}\shell\open\command", "", " ".join([f'"{target}"', *arguments, '"%1"']))
        self._set(rf"{kind}\Application", "ApplicationName", NAME)
        self._set(rf"{kind}\Application", "ApplicationIcon", str(self._icon))
        for key in self._lists:
            self._set(key, self.KIND, "")

    def remove(self) -> bool:
        registry, existed = self._registry, self.path.exists()
        for key in self._lists:
            with (
                suppress(FileNotFoundError),
                registry.OpenKey(registry.HKEY_CURRENT_USER, key, 0, registry.KEY_SET_VALUE) as opened,
            ):
                registry.DeleteValue(opened, self.KIND)
        for branch in (r"\shell\open\command", r"\shell\open", r"\shell", r"\Application", ""):
            with suppress(FileNotFoundError):
                registry.DeleteKey(registry.HKEY_CURRENT_USER, rf"{self.CLASSES}\{self.KIND}{branch}")
        self.path.unlink(missing_ok=True)
        self._icon.unlink(missing_ok=True)
        with suppress(OSError):
            self._icon.parent.rmdir()
        return existed


def this_desktop() -> Freedesktop | MacOS | Windows:
    return {"win32": Windows, "darwin": MacOS}.get(sys.platform, Freedesktop)()
