"""The parts of the bundle's recipe that need no build."""

import tarfile
import tempfile
import types
from importlib import metadata
from pathlib import Path

import numpy
import pytest

from quatdeblur.app.bundle import licences, slimming, start


@pytest.fixture
def archive(tmp_path, monkeypatch):
    (tmp_path / "module.py").write_text("")
    with tarfile.open(path := tmp_path / f"llvmlite-1{start.SUFFIX}", "w:xz") as packed:
        packed.add(tmp_path / "module.py", "llvmlite/__init__.py")
    monkeypatch.setattr(start, "_cache", lambda: tmp_path / "cache")
    return path


def test_the_compiler_is_unpacked_only_once(archive):
    first = start.unpacked(archive, "llvmlite")
    archive.write_bytes(b"")
    assert start.PackedFinder(archive.parent).find_spec("llvmlite").origin == str(first / "llvmlite" / "__init__.py")


def test_with_no_cache_to_write_the_compiler_is_still_unpacked(archive, tmp_path):
    (tmp_path / "cache").write_text("a file")
    assert (start.unpacked(archive, "llvmlite") / "llvmlite" / "__init__.py").is_file()


def test_a_cache_that_refuses_is_tried_once(archive, tmp_path, monkeypatch):
    """Windows reports such a folder as writable, and `mkdtemp` then tries two thousand million names."""
    tries, real = [], start.os.mkdir

    def mkdir(path, *rest):
        if Path(path).parent == tmp_path / "cache":
            tries.append(path)
            assert len(tries) == 1
            raise PermissionError
        real(path, *rest)

    monkeypatch.setattr(start.os, "mkdir", mkdir)
    monkeypatch.setattr(tempfile, "_os", types.SimpleNamespace(**vars(start.os) | {"name": "nt"}))
    assert (start.unpacked(archive, "llvmlite") / "llvmlite" / "__init__.py").is_file()


def test_the_compiler_is_packed_with_the_libraries_beside_it(archive, tmp_path):
    for name in ("llvmlite/__init__.py", "llvmlite.libs/msvcp140.dll", "llvmlite-2.dist-info/METADATA"):
        (path := tmp_path / "site" / name).parent.mkdir(parents=True)
        path.write_text("Version: 2")
    packed = slimming.packed("llvmlite", metadata.Distribution.at(path.parent), tmp_path)
    assert (start.unpacked(packed, "llvmlite") / "llvmlite.libs" / "msvcp140.dll").is_file()


def test_a_system_library_stays_only_if_something_leads_to_it():
    binaries = [(name, f"/usr/lib/{name}", "BINARY") for name in ("a.so", "b.so", "c.so")] + [("x", "/own/x", "BINARY")]
    needs = {"/own/x": [("a.so", "")], "/usr/lib/a.so": [("c.so", "")]}
    kept = slimming.with_needed_libraries(binaries, lambda path: needs.get(path, []))
    assert [entry[0] for entry in kept] == ["a.so", "c.so", "x"]


def test_licences_are_gathered_for_what_is_held_and_for_qt(tmp_path):
    licences.write_licences(tmp_path, [numpy.__file__])
    assert [b"NumPy Developers" in text.read_bytes() for text in tmp_path.glob("numpy-*/licenses-LICENSE.txt")] == [
        True
    ]
    assert (list(tmp_path.glob("scipy-*")), (tmp_path / "GNU" / "LGPL-3.txt").is_file()) == ([], True)


@pytest.mark.parametrize(
    ("entry", "is_packed"),
    [
        (("cv2.typing", "/site/cv2/typing/__init__.py", "PYMODULE"), True),
        (("opencv_python_headless.libs/libaom.so", "/site/opencv_python_headless.libs/libaom.so", "BINARY"), True),
        (("libaom.so", "opencv_python_headless.libs/libaom.so", "SYMLINK"), True),
        (("imagecodecs.libs/libaom.so", "/site/imagecodecs.libs/libaom.so", "BINARY"), False),
    ],
)
def test_what_is_packed_does_not_lie_loose_as_well(entry, is_packed):
    assert slimming.is_packed(entry) == is_packed
