#!/usr/bin/env python3
"""Set up `.venv` and run quatdeblur. This file uses the standard library alone.

python3 run.py          the window; without a display, its first comparison
python3 run.py test     ruff, pyright and pytest
python3 run.py train P  train the networks on the pictures in the folder P
python3 run.py bundle   dist/quatdeblur, which runs without Python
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
OLDEST_MINOR = 11
# Of the Pythons for which ONNX Runtime and Numba are known to have wheels.
NEWEST_MINOR = 13 if (sys.platform, platform.machine()) == ("darwin", "x86_64") else 14
WITHOUT_WINDOW = (
    "compare",
    "blur",
    "restore",
    "merge",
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
    if sys.stderr:
        print(message, file=sys.stderr, flush=True)


def set_up(command: list[str], failure: str) -> None:
    """Run a step of the set-up, with its output kept off standard output."""
    if subprocess.call(command, stdout=sys.stderr or subprocess.DEVNULL, cwd=ROOT):
        sys.exit(failure)


def suitable_python() -> list[str]:
    """The command of one for which the libraries have wheels. Where there is none, a newer one may have them by now."""
    own = sys.version_info[1] if sys.maxsize > 2**32 else 0
    if OLDEST_MINOR <= own <= NEWEST_MINOR:
        return [sys.executable]
    for minor in range(NEWEST_MINOR, OLDEST_MINOR - 1, -1):
        name, *options = ("py", f"-3.{minor}-64") if os.name == "nt" else (f"python3.{minor}",)
        found = shutil.which(name)
        if found and not subprocess.run([found, *options, "--version"], capture_output=True).returncode:
            return [found, *options]
    if own > NEWEST_MINOR:
        return [sys.executable]
    sys.exit(f"quatdeblur needs a 64-bit Python from 3.{OLDEST_MINOR} to 3.{NEWEST_MINOR}; install 3.13.")


def prepare_environment(extra: str) -> None:
    """With the libraries that `test`, `train` or `bundle` needs as well, if one of those is named."""
    stamp = VENV / "installed.txt"
    current = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + os.fsencode(ROOT)).hexdigest()
    installed = stamp.read_text().split("+") if stamp.exists() else []
    installed = installed if current in installed else []
    if PYTHON.exists() and (extra or current) in installed:
        return
    if not PYTHON.exists() or subprocess.run([PYTHON, *RUN_MODULE, "pip", "--version"], capture_output=True).returncode:
        tell("Creating .venv ...")
        installed = []
        command = [*suitable_python(), *RUN_MODULE, "venv", "--clear", str(VENV)]
        set_up(
            command, "Could not create .venv. This folder must be writable; on Debian or Ubuntu, install python3-venv."
        )
    tell("Installing quatdeblur and its libraries into .venv; the first time takes a minute or two ...")
    # With wheels alone, pip takes an older release where the newest would have to be compiled.
    command = [str(PYTHON), *RUN_MODULE, "pip", "install", "--quiet", "--disable-pip-version-check"]
    command += ["--only-binary", ":all:", "--editable"]
    set_up([*command, f".[{extra}]" if extra else "."], NO_WHEELS.format(platform.python_version(), platform.machine()))
    # The first restoration compiles its inner loops, so let that happen now.
    warm = "import numpy, quatdeblur.imaging as q; q.restore(numpy.ones((16, 16)), 'lens:sigma=1', prior='classic')"
    warm += "; from quatdeblur.solvers import gl_qgmres"
    set_up([str(PYTHON), "-P", "-c", warm], "The libraries were installed, but do not run.")
    # An editable install compiles nothing, and where Python may not write its cache it would do so at every start.
    subprocess.call([str(PYTHON), *RUN_MODULE, "compileall", "-q", "app", "imaging", "solvers"], cwd=ROOT)
    stamp.write_text("+".join(filter(None, [*(installed or [current]), extra])))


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
    if sys.platform == "linux" and first == "bundle":  # it takes them along
        prepare_qt({**QT_LIBRARIES, **X11_LIBRARIES})
    elif sys.platform == "linux" and (testing or (display and first not in ("train", *WITHOUT_WINDOW))):
        on_x11 = not testing and qt_platform in ("", "xcb") and os.environ.get("DISPLAY")
        prepare_qt({**QT_LIBRARIES, **(X11_LIBRARIES if on_x11 else {})})
    prepare_environment(first if first in ("test", "train", "bundle") else "")
    if first == "bundle":
        return subprocess.call([PYTHON, *RUN_MODULE, "quatdeblur.app.bundle", *arguments[1:]], cwd=ROOT)
    if testing:
        os.environ["PYRIGHT_PYTHON_IGNORE_WARNINGS"] = "1"  # or it asks the package index for its newest release
        checks = (["ruff", "check"], ["ruff", "format", "--check"], ["pyright", "--pythonpath", str(PYTHON)])
        tests = ["pytest", "--numprocesses=auto", "--maxprocesses=4", "--dist=worksteal", *arguments[1:]]
        codes = [subprocess.call([PYTHON, *RUN_MODULE, *check], cwd=ROOT) for check in (*checks, tests)]
        return int(any(codes))
    module = "quatdeblur.app.cli"
    if first == "train":
        os.environ["OPENBLAS_NUM_THREADS"] = "1"  # its processes fill the cores already
        module, arguments = "quatdeblur.imaging.training", arguments[1:]
    command = [str(PYTHON), *RUN_MODULE, module, *arguments]
    if os.name == "nt":
        return run_to_its_end(command)
    os.execv(PYTHON, command)


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
