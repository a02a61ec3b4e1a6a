"""The manual's examples and links. Its solvers and its notebook run in the tests of the races."""

import json
import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest
from oracles import ROOT
from PIL import Image
from scenes import noisy_burst, picture

from quatdeblur.app.cli.arguments import parse

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]
OF_RUN_PY = ("test", "train", "bundle")
MOST_WORDS = 16_000


def blocks(language, *pages):
    return [block for page in pages for block in re.findall(f"```{language}\n(.*?)```", page.read_text("utf-8"), re.S)]


def commands():
    lines = re.findall(r"^(?:quatdeblur|python3 run\.py)\b(.*)", "".join(blocks("sh", *PAGES)), re.M)
    calls = (shlex.split(line, comments=True) for line in lines)
    return [call for call in calls if call and call[0] not in OF_RUN_PY]


@pytest.mark.parametrize("page", ["README.md", "docs/library.md"])
def test_the_python_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert (examples := blocks("python", ROOT / page))
    exec("\n".join(examples), {})


@pytest.fixture
def examples(cli):
    """The files that the manual's commands name."""
    for name, frame in zip(("a.jpg", "b.jpg"), noisy_burst(picture("astronaut", 96, 96), 2), strict=True):
        Image.fromarray(frame).save(name)
    Image.fromarray(np.full((96, 96), 255, np.uint8)).save("child.png")
    Path("holiday").mkdir()
    for name in ("photo.jpg", "holiday/a.jpg"):
        shutil.copy("a.jpg", name)
    Path("mine.py").write_text("\n".join(blocks("python", ROOT / "docs" / "teaching.md")), "utf-8")


@pytest.mark.parametrize("call", commands(), ids=" ".join)
def test_the_commands_run(cli, examples, call, monkeypatch):
    monkeypatch.setattr("quatdeblur.app.gui.application.show_window", lambda paths, blur: int(not paths[0].exists()))
    smaller = ["--size", "32"] if parse(call).command == "compare" else []
    assert cli(*call, *smaller)[0] == 0


def fields_of(record):
    if isinstance(record, dict):
        return {*record, *fields_of([value for name, value in record.items() if name != "counts"])}
    return set().union(*map(fields_of, record)) if isinstance(record, list) else set()


@pytest.mark.parametrize(
    "call",
    [
        "restore a.jpg -o c.jpg",
        "merge a.jpg b.jpg -o c.jpg",
        "check a.jpg",
        "estimate a.jpg -o c.npz",
        "compare --size 24",
    ],
)
def test_each_field_of_a_commands_json_is_named_in_its_section(cli, examples, call):
    name, *options = call.split()
    section = (ROOT / "docs" / "command-line.md").read_text("utf-8").split(f"\n## {name}\n")[1].split("\n## ")[0]
    assert fields_of(json.loads(cli(name, *options, "--json")[1])) <= set(re.findall(r"`(\w+)`", section))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_each_link_leads_to_a_file_and_a_heading(page):
    for name, anchor in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", page.read_text("utf-8")):
        assert (target := page.parent / name if name else page).is_file()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]


def test_the_manual_stays_short():
    assert sum(len(page.read_text("utf-8").split()) for page in PAGES if page.name != "CHANGELOG.md") <= MOST_WORDS
