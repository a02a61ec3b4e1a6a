import json
import threading
from pathlib import Path

import numpy as np
import pytest
from gestures import click, drop, pick, press
from PIL import Image
from PySide6.QtCore import Qt
from scenes import noisy_burst, picture

from quatdeblur.app.gui.widgets.dialogs import Button
from quatdeblur.app.models.compare.lessons import LESSONS
from quatdeblur.imaging import race, read_picture
from quatdeblur.imaging.burst import merging
from quatdeblur.imaging.estimation.findings import sharp

SCENE = picture("astronaut", 128, 160)
NAMES = ["burst/a.png", "burst/b.png", "burst/c.png"]


@pytest.fixture
def burst(cli, monkeypatch):
    monkeypatch.setattr(merging.Merging, "estimated", lambda *_: sharp(has_soft_parts=False))
    monkeypatch.setattr(merging, "better_kernel", lambda *_: None)
    (folder := Path("burst").absolute()).mkdir()
    for name, frame, dpi in zip(NAMES, noisy_burst(SCENE, 3), (100, 200, 300), strict=True):
        Image.fromarray(frame).save(name, dpi=(dpi, dpi))
    return folder


def test_the_json_names_the_reference_and_what_became_of_each_frame(cli, burst):
    Path("broken.jpg").write_text("no picture")
    status, out, err = cli("merge", *NAMES, "broken.jpg", "-o", "out.png", "--reference", burst / "b.png", "--json")
    record = json.loads(out)
    assert (status, Path(record["reference"]), round(read_picture("out.png").dpi[0])) == (0, Path(NAMES[1]), 200)
    assert [(frame["used"], frame["reason"]) for frame in record["frames"]] == [(True, None)] * 3 + [
        (False, "unreadable")
    ]
    assert "broken.jpg was left out" in err


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([NAMES[0], "-o", "out.png"], "single picture with no video"),
        ([NAMES[0], NAMES[0], "-o", "out.png"], "Fewer than two"),
        ([*NAMES[:2], "--reference", NAMES[2], "-o", "out.png"], "not one of the frames"),
        ([*NAMES, "-o", NAMES[1], "--force"], "input"),
    ],
)
def test_a_merge_that_cannot_be_made_says_why_and_writes_nothing(cli, burst, arguments, words):
    before = {path: path.read_bytes() for path in Path().rglob("*.png")}
    status, _, err = cli("merge", *arguments)
    assert (status, words in err) == (1, True)
    assert {path: path.read_bytes() for path in Path().rglob("*.png")} == before


def test_each_group_of_a_folder_is_merged_once(cli, burst):
    Image.fromarray(np.uint8(255 * picture("coffee", 128, 160))).save(burst / "lone.png")
    first, second = (json.loads(cli("merge", burst, "-o", "out", "--resize", 80, "--json")[1]) for _ in range(2))
    assert [(len(group["frames"]), group["status"]) for group in first["groups"]] == [(3, "merged")]
    assert (first["passed_over"][0]["reason"], second["counts"]["skipped"]) == ("in no group", 1)
    assert read_picture("out/a-merged.png").size == (80, 64)


@pytest.fixture
def merged(window, burst, settle):
    """The Photo workspace, after a click on Merge."""
    drop(window, burst)
    settle()
    click(window.photo.pane.merger)
    settle()
    return window.photo


def test_a_group_is_merged_as_chosen_and_saved_into_the_shoot(window, merged, settle, choose, cli):
    view = merged.merge_view
    view.frames.item(2).setCheckState(Qt.CheckState.Unchecked)
    pick(view.reference, "b.png")
    settle()
    click(view.start)
    settle()
    assert [view.frames.item(row).text() for row in range(3)] == ["a.png\nUsed", "b.png\nReference", "c.png"]

    choose(Path("result.png").absolute())
    press(window, "Ctrl+S")
    settle()
    cli("merge", *NAMES[:2], "--reference", NAMES[1], "-o", "expected.png")
    assert np.array_equal(read_picture("result.png").pixels, read_picture("expected.png").pixels)
    assert (view.isVisible(), merged.shoot.current.name, len(merged.shoot.entries)) == (False, "result.png", 4)


def test_an_unsaved_merge_is_not_put_away_without_asking(window, merged, answers):
    answers += [Button.Cancel, Button.Cancel, Button.Discard]
    assert not window.close()
    press(window, "Esc")
    assert merged.merge.outcome
    press(window, "Esc")
    assert not merged.merge.frames


def test_a_merge_is_never_saved_over_a_frame(merged, burst):
    assert not merged.merge.save(burst / "a.png")
    assert "input" in merged.merge.errors.pop()


def test_a_cancelled_merge_keeps_the_earlier_result(merged, settle, monkeypatch):
    earlier, held = merged.merge.outcome, threading.Event()
    monkeypatch.setattr(merging.Merging, "estimated", lambda *_: held.wait() and sharp(has_soft_parts=False))
    merged.start()
    merged.cancel()
    held.set()
    settle()
    assert (merged.merge.outcome is earlier, merged.merge.status) == (True, "Cancelled.")


def test_the_lessons_two_blurs_lose_less_together_than_either_does_twice():
    blur = str(next(each for each in LESSONS if each.title.startswith("Two blurs")).experiment.blur)
    blurs = blur, "pair:first=9,second=9", "pair:first=14,second=14"
    together, *alone = (race(SCENE[:24], each, solvers=["gl-qgmres"], maxiter=150).runs[0].psnr for each in blurs)
    assert together > max(alone) + 10
