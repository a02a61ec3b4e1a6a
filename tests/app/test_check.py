"""`quatdeblur check`, and the size and the quality of what `restore` writes."""

import json
from pathlib import Path

import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont
from scenes import photograph, picture, shake, stored

from quatdeblur.imaging import check_photo

SCENE = picture("motorcycle", 300, 380)
COPY = ("--blur", "lens:sigma=0", "--strength", "0")


@pytest.fixture
def burst(cli):
    Path("in/later").mkdir(parents=True)
    Image.fromarray(photograph(SCENE, shake(21, 1))[0]).save("in/a.png")
    Image.fromarray(stored(SCENE[4:-16, 12:-8])).save("in/b.png")
    Image.fromarray(photograph(picture("coffee", 300, 380), shake(21, 2))[0]).save("in/later/c.png")


def test_frames_of_one_scene_are_grouped_and_the_sharpest_is_best(cli, burst):
    status, output, _ = cli("check", "in", "--recursive", "--json")
    facts = [(each["verdict"], each["group"], each["best"]) for each in json.loads(output)["files"]]
    assert (status, facts) == (0, [("blurred", 1, False), ("sharp", 1, True), ("blurred", 2, True)])


def page(seed):
    rng, sheet, font = np.random.default_rng(seed), Image.new("L", (300, 400), 255), ImageFont.load_default(13)
    for top in range(36, 360, 18):
        words = ("".join(rng.choice(list("etaoinshrdlu"), rng.integers(2, 7))) for _ in range(12))
        ImageDraw.Draw(sheet).text((32, top), " ".join(words), 0, font)
    sheet.paste(255, (268, 0, 300, 400))
    return sheet


def test_pages_with_different_words_are_no_burst(cli):
    for seed in range(3):
        page(seed).save(f"{seed}.png")
    assert [each["group"] for each in json.loads(cli("check", ".", "--json")[1])["files"]] == [1, 2, 3]


def test_it_prints_a_table_names_a_bad_file_and_writes_nothing(cli, burst):
    Path("in/bad.jpg").write_text("no picture")
    before = set(Path().rglob("*"))
    status, output, errors = cli("check", "in")
    assert (status, "best of 2" in output, "bad.jpg" in errors, set(Path().rglob("*"))) == (1, True, True, before)


def test_sharpness_falls_as_the_shake_grows():
    merits = [check_photo(photograph(SCENE, shake(side, 3))[0]).sharpness for side in (7, 15, 31)]
    assert merits[0] > merits[1] > merits[2]


@pytest.mark.parametrize(("longest", "size"), [(90, (90, 70)), (5000, (360, 280))])
def test_resize_sets_the_longer_side_and_never_enlarges(cli, burst, longest, size):
    assert cli("restore", "in/a.png", "-o", "out.png", *COPY, "--resize", longest)[0] == 0
    assert Image.open("out.png").size == size


def test_a_lower_jpeg_quality_makes_a_smaller_file(cli, burst):
    for quality in (40, 90):
        assert cli("restore", "in/b.png", "-o", f"{quality}.jpg", *COPY, "--jpeg-quality", quality)[0] == 0
    assert Path("40.jpg").stat().st_size < Path("90.jpg").stat().st_size / 2


@pytest.mark.parametrize(
    "option",
    [("--jpeg-quality", "101"), ("--resize", "0"), ("--amount", "1.5"), ("--grain", "-1"), ("--amount", "nan")],
)
def test_a_number_out_of_range_gets_one_sentence(cli, option):
    status, _, errors = cli("restore", "a.png", "-o", "b.png", *option)
    assert (status, errors.count("\n")) == (2, 1)
