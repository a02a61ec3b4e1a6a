"""An input is never overwritten."""

import os
from pathlib import Path

import pytest
from gestures import dismiss, press
from oracles import needs_links
from PIL import Image
from scenes import picture, stored

LENS = ("--blur", "lens:sigma=1")


def _is_our_own(path):
    return path.suffix == ".ini" or path.parts[0] in (".shoots", ".results")


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file() and not _is_our_own(path)}


@pytest.fixture
def originals(cli):
    for name in ("a.png", "b.png", "mask.png", "original.png", "convergence.png"):
        Image.fromarray(stored(picture(height=64, width=80))).save(name)
    Image.new("L", (3, 3), 255).save("kernel.png")
    os.symlink("a.png", "soft link.png")
    os.link("a.png", "hard link.png")
    os.symlink(".", "here", target_is_directory=True)
    return contents()


@pytest.mark.parametrize("force", [(), ("--force",)])
@pytest.mark.parametrize(
    "call",
    [
        ("restore", "a.png", "b.png", *LENS, "-o", "."),
        pytest.param(("restore", ".", *LENS, "-o", "here"), marks=needs_links),
        ("restore", "*.png", *LENS, "-o", "new/.."),
        ("restore", "a.png", *LENS, "-o", "./"),
        ("restore", "a.png", *LENS, "-o", "a.png"),
        ("restore", "a.png", *LENS, "-o", "new/../a.png"),
        pytest.param(("restore", "a.png", *LENS, "-o", "soft link.png"), marks=needs_links),
        pytest.param(("restore", "soft link.png", *LENS, "-o", "hard link.png"), marks=needs_links),
        ("restore", "a.png", *LENS, "--mask", "mask.png", "-o", "mask.png"),
        ("restore", "a.png", "--blur", "psf:kernel.png", "-o", "kernel.png"),
        pytest.param(("blur", "a.png", *LENS, "-o", "here/a.png"), marks=needs_links),
        ("blur", "a.png", "--blur", "psf:kernel.png", "-o", "kernel.png"),
        ("estimate", "a.png", "-o", "a.png"),
        ("estimate", "a.png", "--mask", "mask.png", "-o", "mask.png"),
        ("compare", "original.png", "--out", "."),
        ("reproduce", "--table", "1", "--pictures", "convergence.png", "--out", "."),
    ],
    ids=" ".join,
)
def test_an_output_that_is_an_input_is_refused(cli, originals, call, force):
    status, _, errors = cli(*call, *force)
    assert (status, errors.count("\n"), "never overwritten" in errors) == (1, 1, True)
    assert contents() == originals


@pytest.mark.parametrize(
    "call",
    [
        ("restore", "a.png", "b.png", *LENS, "-o", ""),
        ("restore", "a.png", *LENS, "-o", " "),
        ("restore", "", *LENS, "-o", "out"),
        ("compare", "--size", "16", "--out", ""),
    ],
    ids=" ".join,
)
def test_an_empty_name_is_a_wrong_call(cli, originals, call):
    status, _, errors = cli(*call, "--force")
    assert (status, errors.count("\n"), "name of a file" in errors) == (2, 1, True)
    assert contents() == originals


def test_force_replaces_an_earlier_result(cli, originals):
    assert cli("restore", "a.png", *LENS, "-o", "b.png", "--force")[0] == 0
    assert Path("b.png").read_bytes() != originals[Path("b.png")]


@needs_links
def test_the_window_does_not_save_over_its_photo(window, settle, choose, originals):
    window.photo.model.change(blur="lens:sigma=1")
    window.open(Path("a.png").absolute())
    settle()
    choose("soft link.png")
    press(window, "Ctrl+S")
    settle()
    assert contents() == originals
    assert "never overwritten" in dismiss(window)


def test_compare_does_not_save_over_its_picture(window, settle, choose, originals):
    window.compare.open(Path("a.png").absolute())
    settle()
    choose("a.png")
    window.compare.panels["blurred"].saver.click()
    settle()
    assert contents() == originals
    assert "never overwritten" in dismiss(window)
