"""Folders, stacks, RAW and unchanged photos, through the command."""

import json
import os
from pathlib import Path

import numpy as np
import pytest
import tifffile
from oracles import decibels, needs_links
from PIL import Image
from scenes import picture
from scipy import ndimage
from specimens import jpeg, pixel_photo, write_dng

from quatdeblur.imaging import estimate_blur, read_picture, restore
from quatdeblur.imaging.blurs.kernels import defocus
from quatdeblur.imaging.picture.pixels import to_linear

QUICK = ("--blur", "lens:sigma=1", "--quality", "fast")
NOTHING = ("--blur", "lens:sigma=0", "--strength", "0")


def lay_out(*names):
    for name in names:
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_bytes(jpeg() if name.endswith("jpg") else b"words")


def files_in(folder):
    return sorted(path.relative_to(folder).as_posix() for path in Path(folder).rglob("*") if path.is_file())


def test_a_run_ends_with_its_counts_and_names_what_it_passed_over(cli):
    lay_out("in/a.jpg", "in/b.jpg", "in/bad.png", "in/film.mov", "in/more/c.jpg", "out/b.jpg")
    status, _, err = cli("restore", "in", "-o", "out", *QUICK)
    *_, film, more, last = err.splitlines()
    assert (status, last) == (1, "1 restored, 0 unchanged, 1 skipped, 1 failed.")
    assert ("film.mov" in film, "more" in more, "--recursive" in more) == (True, True, True)


def test_recursive_keeps_the_tree_and_leaves_its_own_results_alone(cli):
    lay_out("in/a.jpg", "in/x/a.jpg", "in/x/y/b.jpg")
    for _ in range(2):
        out = cli("restore", "in", "-o", "in/sharp", "--recursive", "--json", *QUICK)[1]
    assert files_in("in/sharp") == ["a.jpg", "x/a.jpg", "x/y/b.jpg"]
    assert json.loads(out)["counts"] == {"restored": 0, "unchanged": 0, "skipped": 3, "failed": 0}


@needs_links
@pytest.mark.parametrize("is_junction", [False, True])
def test_a_link_that_leads_in_a_circle_is_passed_over(cli, monkeypatch, is_junction):
    lay_out("in/a.jpg")
    os.symlink(".", "in/again", target_is_directory=True)
    if is_junction:
        monkeypatch.setattr(Path, "is_symlink", lambda _: False)
    out = cli("restore", "in", "-o", "out", "--recursive", "--json", *QUICK)[1]
    assert json.loads(out)["passed_over"] == [{"input": str(Path("in/again")), "reason": "a link to a folder"}]


def test_a_folder_of_folders_points_to_recursive(cli):
    lay_out("in/x/a.jpg")
    assert "--recursive" in cli("restore", "in", "-o", "out")[2]


def test_patterns_are_expanded_where_the_shell_did_not(cli):
    lay_out("[1]/a.jpg", "[1]/b.jpg", "[1]/c.txt")
    assert cli("restore", "[1]/*.jpg", "-o", "out", *QUICK)[0] == 0
    assert files_in("out") == ["a.jpg", "b.jpg"]


def test_a_pattern_that_matches_nothing_is_named(cli):
    assert cli("restore", "*.jpg", "-o", "out")[::2] == (1, "quatdeblur: No file matches *.jpg.\n")


@pytest.fixture
def unnumbered(monkeypatch):
    """A drive on which every file's inode is 0."""
    real = os.stat

    def stat(*arguments, **options):
        facts = real(*arguments, **options)
        times = {name: getattr(facts, name) for name in ("st_mtime", "st_mtime_ns")}
        return os.stat_result((facts.st_mode, 0, *facts[2:]), times)

    monkeypatch.setattr(os, "stat", stat)


def test_without_inodes_two_photos_of_one_name_still_clash(cli, unnumbered):
    lay_out("x/a.jpg", "y/a.jpg")
    assert "would both be saved" in cli("restore", "x", "y", "-o", "out", *QUICK)[2]


def test_without_inodes_an_earlier_result_is_not_taken_for_an_input(cli, unnumbered):
    lay_out("in/a.jpg", "in/b.jpg", "out/a.jpg")
    assert cli("restore", "in", "-o", "out", *QUICK)[2].endswith("1 restored, 0 unchanged, 1 skipped, 0 failed.\n")


@pytest.mark.parametrize(
    ("target", "options", "copied"),
    [("b.jpeg", (), True), ("b.jpg", ("--strip-metadata",), False), ("b.png", (), False)],
)
def test_an_unchanged_photo_is_copied_into_its_own_format(cli, target, options, copied):
    Path("a.png").write_bytes(pixel_photo(orientation=6))  # the content counts, not the name
    assert cli("restore", "a.png", "-o", target, *NOTHING, *options)[0] == 0
    assert (Path(target).read_bytes() == pixel_photo(orientation=6)) == copied


def test_raw_is_restored_in_light_and_saved_as_deep_tiff_with_its_camera_data(cli):
    light = to_linear(picture("astronaut", 160, 160))
    blurred = ndimage.convolve(light, defocus(3)[..., None], mode="mirror")
    write_dng("a.dng", blurred)
    out = cli("restore", "a.dng", "-o", "out/", "--blur", "defocus:radius=3", "--json")[1]
    result = tifffile.imread("out/a.tif")
    write_dng("sharp.dng", light)
    before, truth = (read_picture(name).pixels for name in ("a.dng", "sharp.dng"))
    assert (json.loads(out)["files"][0]["linear"], result.dtype) == (True, np.uint16)
    assert decibels(result, truth, 65535) > decibels(before, truth, 65535) + 3
    assert Image.open("out/a.tif").getexif()[272] == "Model 7"


@pytest.fixture
def stack(cli):
    sharp = np.stack([picture(name, 200, 200)[..., 1] for name in ("astronaut", "coffee")])
    blurred = np.stack([ndimage.convolve(each, defocus(radius)) for each, radius in zip(sharp, (3, 4), strict=True)])
    tifffile.imwrite("a.tif", np.rint(blurred * 255).astype(np.uint8), imagej=True)
    return sharp, blurred


def test_every_plane_of_a_stack_is_restored_with_its_own_blur(cli, stack):
    assert cli("restore", "a.tif", "-o", "b.tif", "--quality", "fast")[0] == 0
    for sharp, blurred, result in zip(*stack, tifffile.imread("b.tif"), strict=True):
        assert decibels(result / 255, sharp) > decibels(blurred, sharp) + 2


def test_planes_share_the_first_estimate_when_asked(cli, stack):
    assert cli("restore", "a.tif", "-o", "b.tif", "--quality", "fast", "--share-estimate")[0] == 0
    first = read_picture("a.tif")
    estimate = estimate_blur(first)
    expected = restore(first.later_planes[0], estimate, quality="fast")
    assert np.array_equal(tifffile.imread("b.tif")[1], expected[..., 0])
