"""What the bundle holds, on every system."""

from __future__ import annotations

import os
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from importlib import import_module, metadata, util
from pathlib import Path
from typing import Any

from ...imaging.experiments.samples import SAMPLES
from ..shortcuts import ICON, MAC_PICTURES, NAME
from .licences import write_licences
from .slimming import Entry, is_packed, packed, strip_libraries, with_needed_libraries
from .start import PACKED

ROOT = Path(__file__).resolve().parents[2]
# PyInstaller follows import statements, and these are imported by name.
CODECS = "avif brotli cms deflate delta imcd jpeg8 jpeg2k jpegxl jpegxr lerc ljpeg lzma png shared shared_cython"
CODECS += " ccitt tiff webp zlib zlibng zstd"
LATE = [f"matplotlib.backends.backend_{kind}" for kind in ("agg", "pdf", "svg")]
LATE += ["scipy.fft", "scipy.io", "scipy.ndimage", "scipy.optimize", "scipy.sparse.linalg", "PySide6.QtSvg"]
LEFT_OUT = "dask distributed torch onnx sympy pytest hypothesis IPython pandas networkx tkinter setuptools pip"
LEFT_OUT += " yaml jinja2 PySide6.QtNetwork"
LEFT_OUT += " skimage.filters skimage.restoration skimage.morphology skimage.feature"
LEFT_OUT += " readline pyqtgraph.opengl pyqtgraph.examples"  # GNU Readline is GPL
# Qt's plug-ins that are not used, with the libraries that only they need. The virtual keyboard is GPL.
UNUSED = re.compile(
    r"Qt6?(VirtualKeyboard|Qml|Quick|Pdf|EglF[sS])|virtualkeyboard|qpdf|qgtk3|egldeviceintegrations|qeglfs|"
    r"Qt6?Network|plugins/(tls|networkinformation|generic)/|qvnc|imageformats/.*q(tiff|webp)|"
    r"Qt/translations|PySide6/translations|mpl-data/sample_data"
)


def _staged(work: Path) -> Path:
    """The packages as a wheel lays them out. PyInstaller cannot follow an editable install."""
    source, ignored = work / "source", shutil.ignore_patterns("__pycache__", "training", "bundle")
    for name in ("app", "assets", "imaging", "solvers"):
        shutil.copytree(ROOT / name, source / NAME / name, ignore=ignored)
    (source / NAME / "__init__.py").touch()
    shutil.copy(Path(__file__).with_name("start.py"), source)
    return source


def _modules(source: Path) -> dict[str, Path]:
    paths = (source / NAME).rglob("*.py")
    names = {".".join(path.relative_to(source).with_suffix("").parts): path for path in paths}
    return {name.removesuffix(".__init__"): path for name, path in names.items() if not name.endswith("__main__")}


def _samples() -> Iterator[tuple[str, str]]:
    folder = Path(str(metadata.distribution("scikit-image").locate_file("skimage/data")))
    return ((str(path), "skimage/data") for path in folder.iterdir() if path.stem in SAMPLES.values())


def _is_wanted(entry: Entry) -> bool:
    name = Path(entry[0])
    if name.parent == Path("skimage/data") and name.suffix not in (".py", ".pyi"):
        return name.stem in SAMPLES.values()
    return not UNUSED.search(name.as_posix())


def assemble(api: dict[str, Any], source: Path, without_gpl: bool) -> None:
    """Describe the bundle to PyInstaller. `api` holds the names that it gives to a spec file."""
    modules, hooks = _modules(source), import_module("PyInstaller.utils.hooks")
    codecs = [name for codec in CODECS.split() if util.find_spec(name := f"imagecodecs._{codec}")]
    analysis = api["Analysis"](
        [str(source / "start.py")],
        pathex=[str(source)],
        hiddenimports=[*modules, *codecs, *LATE],
        datas=[
            *((str(path), f"{NAME}/assets") for path in (source / NAME / "assets").iterdir() if path.suffix != ".py"),
            (str(source / NAME / "imaging" / "__init__.pyi"), f"{NAME}/imaging"),
            *_samples(),
            *hooks.copy_metadata(NAME),
        ],
        excludes=[*LEFT_OUT.split(), *(("pillow_heif", "_pillow_heif") if without_gpl else ("pi_heif", "_pi_heif"))],
        hooksconfig={"matplotlib": {"backends": ["Agg", "PDF", "SVG"]}},
        # Numba finds its cache by a function's source file.
        module_collection_mode={name: "py" for name, path in modules.items() if "@compiled" in path.read_text("utf-8")},
    )
    imports_of = import_module("PyInstaller.depend.bindepend").get_imports
    binaries = with_needed_libraries(list(filter(_is_wanted, analysis.binaries)), imports_of)
    # An editable install's record names the folder that it was built in.
    datas = [entry for entry in analysis.datas if _is_wanted(entry) and not entry[0].endswith("direct_url.json")]
    options = {"icon": str(ICON), "hide_console": "hide-early"} if sys.platform == "win32" else {}
    pure = [entry for entry in analysis.pure if not is_packed(entry)]
    program = api["EXE"](api["PYZ"](pure), analysis.scripts, name=NAME, exclude_binaries=True, **options)
    licences = source.with_name("licences")
    write_licences(licences, [path for _, path, kind in (*analysis.pure, *binaries) if path and kind != "SYMLINK"])
    datas += [
        (str(path.relative_to(licences.parent)), str(path), "DATA") for path in licences.rglob("*") if path.is_file()
    ]
    loose = [entry for entry in (*binaries, *datas) if not is_packed(entry)]
    archives = [packed(module, metadata.distribution(wheel), source.parent) for module, wheel in PACKED.items()]
    folder = api["COLLECT"](program, loose, [(each.name, str(each), "DATA") for each in archives], name=NAME)
    if sys.platform == "darwin":
        info = {"CFBundleDocumentTypes": [MAC_PICTURES], "LSBackgroundOnly": False, "NSHighResolutionCapable": True}
        api["BUNDLE"](folder, name=f"{NAME}.app", icon=str(ICON), bundle_identifier=f"org.{NAME}.app", info_plist=info)


def build(folder: Path, without_gpl: bool) -> int:
    work, target = folder / "build" / "bundle", folder / "dist"
    shutil.rmtree(work, ignore_errors=True)
    source, spec = _staged(work), work / f"{NAME}.spec"
    call = f"assemble(globals(), Path({str(source)!r}), {without_gpl})"
    spec.write_text(f"from pathlib import Path\nfrom {__name__} import assemble\n{call}\n", "utf-8")
    places = "--distpath", target, "--workpath", work
    command = [sys.executable, "-P", "-m", "PyInstaller", "--noconfirm", "--log-level", "WARN", *places, spec]
    if status := subprocess.call(command, env=os.environ | {"ORT_DISABLE_TELEMETRY": "1"}):
        return status
    strip_libraries(target / NAME)
    shutil.move(target / NAME / "_internal" / "licences", target / NAME)
    size = sum(path.lstat().st_size for path in (target / NAME).rglob("*"))
    print(f"Made {target / NAME}, of {size / 1e6:.0f} MB.")
    return 0
