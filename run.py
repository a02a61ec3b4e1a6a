#!/usr/bin/env python3
"""Set up `.venv` and run quatdeblur. This file uses the standard library alone.

python3 run.py          the window; without a display, its first comparison
python3 run.py test     ruff, pyright and pytest
python3 run.py ARGS     quatdeblur ARGS
"""

from __future__ import annotations

import ctypes
import hashlib
import os
import platform
import shutil
import signal
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
RUN_MODULE = ("-P", "-m")  # without -P, Python would import from the current folder, which is often the photo's
OLDEST_PYTHON = (3, 11)
WITHOUT_WINDOW = (
    "compare",
    "blur",
    "restore",
    "check",
    "estimate",
    "reproduce",
    "shortcut",
    "-h",
    "--help",
    "--version",
)
NO_WHEELS = (
    "Could not install the libraries; pip's message is above. If it found no matching release, they have no wheels "
    "for Python {} on {}: delete .venv, and run this with a 64-bit Python 3.12 or 3.13."
)

# The system libraries that Qt's wheels need on Linux, and their Debian packages.
QT_LIBRARIES = {
    "libEGL.so.1": "libegl1",
    "libGL.so.1": "libgl1",
    "libdbus-1.so.3": "libdbus-1-3",
    "libfontconfig.so.1": "libfontconfig1",
    "libglib-2.0.so.0": "libglib2.0-0",
    "libxkbcommon.so.0": "libxkbcommon0",
}
X11_LIBRARIES = {
    "libX11-xcb.so.1": "libx11-xcb1",
    "libxcb-cursor.so.0": "libxcb-cursor0",
    "libxcb-icccm.so.4": "libxcb-icccm4",
    "libxcb-image.so.0": "libxcb-image0",
    "libxcb-keysyms.so.1": "libxcb-keysyms1",
    "libxcb-randr.so.0": "libxcb-randr0",
    "libxcb-render-util.so.0": "libxcb-render-util0",
    "libxcb-shape.so.0": "libxcb-shape0",
    "libxcb-xkb.so.1": "libxcb-xkb1",
    "libxkbcommon-x11.so.0": "libxkbcommon-x11-0",
}


def tell(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def set_up(command: list[str], failure: str) -> None:
    """Run a step of the set-up, with its output kept off standard output."""
    if subprocess.call(command, stdout=sys.stderr, cwd=ROOT):
        sys.exit(failure)


def new_enough_python() -> str:
    if sys.version_info[:2] >= OLDEST_PYTHON:
        return sys.executable
    for minor in range(OLDEST_PYTHON[1], 20):
        if found := shutil.which(f"python3.{minor}"):
            return found
    sys.exit("quatdeblur needs Python {}.{} or newer.".format(*OLDEST_PYTHON))


def prepare_environment(testing: bool) -> None:
    stamp = VENV / "installed.txt"
    current = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + os.fsencode(ROOT)).hexdigest()
    wanted = current + "+test" * testing
    if PYTHON.exists() and stamp.exists() and stamp.read_text().startswith(wanted):
        return
    if not PYTHON.exists() or subprocess.run([PYTHON, *RUN_MODULE, "pip", "--version"], capture_output=True).returncode:
        tell("Creating .venv ...")
        command = [new_enough_python(), *RUN_MODULE, "venv", "--clear", str(VENV)]
        set_up(
            command, "Could not create .venv. This folder must be writable; on Debian or Ubuntu, install python3-venv."
        )
    tell("Installing quatdeblur and its libraries into .venv; the first time takes a minute or two ...")
    # With wheels alone, pip takes an older release where the newest would have to be compiled.
    command = [str(PYTHON), *RUN_MODULE, "pip", "install", "--quiet", "--disable-pip-version-check"]
    command += ["--only-binary", ":all:", "--editable"]
    set_up([*command, ".[test]" if testing else "."], NO_WHEELS.format(platform.python_version(), platform.machine()))
    # The first restoration compiles its inner loops, so let that happen now.
    warm = "import numpy, quatdeblur.imaging as q; q.restore(numpy.ones((16, 16)), 'lens:sigma=1', prior='classic')"
    set_up([str(PYTHON), "-P", "-c", warm], "The libraries were installed, but do not run.")
    # An editable install compiles nothing, and where Python may not write its cache it would do so at every start.
    subprocess.call([str(PYTHON), *RUN_MODULE, "compileall", "-q", "app", "imaging", "solvers"], cwd=ROOT)
    stamp.write_text(wanted)


def is_missing(library: str) -> bool:
    try:
        ctypes.CDLL(library)
    except OSError:
        return True
    return False


def prepare_qt(libraries: dict[str, str]) -> None:
    missing = [package for library, package in libraries.items() if is_missing(library)]
    if not missing:
        return
    tell(f"The window needs system libraries that are missing. On Debian or Ubuntu they are: {' '.join(missing)}")
    agreed = os.environ.get("CI", "").lower() == "true" or (
        sys.stdin.isatty() and input("Install them now? [y/N] ").strip().lower() in ("y", "yes")
    )
    if not (agreed and shutil.which("apt-get")):
        sys.exit("Install them, and run this again.")
    apt = ["sudo"] * (os.geteuid() != 0) + ["env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq"]
    subprocess.call([*apt, "update"], stdout=sys.stderr)
    set_up([*apt, "install", "-y", *missing], "Could not install them; apt's message is above.")


def run_to_its_end(command: list[str]) -> int:
    """Ctrl-C reaches the command too. Were we to stop, we would kill it before it had cleared up."""
    signal.signal(signal.SIGINT, lambda *_: None)
    return subprocess.call(command)


def main(arguments: list[str]) -> int:
    first = arguments[0] if arguments else ""
    testing, qt_platform = first == "test", os.environ.get("QT_QPA_PLATFORM", "")
    display = qt_platform or os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
    if sys.platform == "linux" and (testing or (display and first not in WITHOUT_WINDOW)):
        on_x11 = not testing and qt_platform in ("", "xcb") and os.environ.get("DISPLAY")
        prepare_qt({**QT_LIBRARIES, **(X11_LIBRARIES if on_x11 else {})})
    prepare_environment(testing)
    if testing:
        os.environ["PYRIGHT_PYTHON_IGNORE_WARNINGS"] = "1"  # or it asks the package index for its newest release
        checks = (["ruff", "check"], ["ruff", "format", "--check"], ["pyright", "--pythonpath", str(PYTHON)])
        tests = ["pytest", "--numprocesses=auto", "--maxprocesses=4", "--dist=worksteal", *arguments[1:]]
        codes = [subprocess.call([PYTHON, *RUN_MODULE, *check], cwd=ROOT) for check in (*checks, tests)]
        return int(any(codes))
    command = [str(PYTHON), *RUN_MODULE, "quatdeblur.app.cli", *arguments]
    if os.name == "nt":
        return run_to_its_end(command)
    os.execv(PYTHON, command)


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
