"""Marks, masks and settings outlive other windows, other programs, moves and time."""

import json
import shutil
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest
from oracles import ROOT
from PIL import Image
from scenes import picture, stored
from sittings import Sitting
from specimens import jpeg, xmp

from quatdeblur.app.masks import Mask
from quatdeblur.app.settings import Settings
from quatdeblur.app.shoot import earlier
from quatdeblur.app.shoot.earlier import ShootFolder
from quatdeblur.app.shoot.identity import Identity
from quatdeblur.app.shoot.origin import Origin
from quatdeblur.app.shoot.shoot_file import Shoot, ShootFile, read_shoot
from quatdeblur.app.shoot.stored import Stored

SCENES = {f"{name[:2]}.jpg": stored(picture(name, 30, 40), 0) for name in ("astronaut", "chelsea", "coffee")}
CORNER = np.pad(np.ones((10, 20), bool), ((0, 20), (0, 20)))


@pytest.fixture
def trip(tmp_path):
    (tmp_path / "trip").mkdir()
    for name, pixels in SCENES.items():
        (tmp_path / "trip" / name).write_bytes(jpeg(pixels))
    return tmp_path / "trip"


@pytest.fixture
def start(tmp_path):
    """Starts the program, which runs until the test ends."""
    with ExitStack() as stack:
        yield lambda: stack.enter_context(Sitting(tmp_path))


def write_again(*sittings):
    """As each does when it is closed."""
    for each in sittings:
        each.shoot.changed()
        each.settle()


@pytest.fixture
def worked(start, trip):
    """A sitting that has masked and kept the first photo, and rejected the second."""
    return start().open(trip).change("as.jpg", mask=Mask(CORNER)).mark("as.jpg", "kept").mark("ch.jpg", "rejected")


MARKS = {"as.jpg": "kept", "ch.jpg": "rejected"}


def test_150_shoots_of_6000_marked_photos_keep_every_mark_and_mask(tmp_path, monkeypatch):
    monkeypatch.setattr(earlier, "RECENT_BYTES", 0)
    origins = [Origin(tmp_path / f"{number}.jpg", None, Identity(f"{number:x}")) for number in range(6000)]
    masks = [np.arange(42).reshape(6, 7) <= number % 40 for number in range(6000)]
    photos = [
        Stored(origin, origin.name, Settings(mask=Mask(mask)), 1, "kept", 1)
        for origin, mask in zip(origins, masks, strict=True)
    ]
    for first in range(0, 6000, 40):
        ShootFile(tmp_path / "shoots" / f"{first}.shoot").write(Shoot(photos[first : first + 40]))
    ShootFolder(tmp_path / "shoots").earlier_work()
    found = list(map(ShootFolder(tmp_path / "shoots").earlier_work().work_on, origins))
    assert {each.mark for each in found} == {"kept"}
    assert np.array_equal([each.settings.mask.values() for each in found], masks)


def test_an_old_shoot_goes_only_if_newer_ones_hold_all_its_work(start, worked, trip, tmp_path, monkeypatch):
    start().open(trip)
    newest = start().open(trip / "as.jpg")
    monkeypatch.setattr(earlier, "RECENT_BYTES", 0)
    newest.shoot.look_for_changes()
    newest.settle()
    assert len(list((tmp_path / "shoots").glob("*.shoot"))) == 2
    assert start().open(trip).marks == MARKS


@pytest.fixture(params=["folder", "own file", "named file"])
def source(request, start, trip):
    """What two windows can both open."""
    first = start().open(trip)
    if request.param == "named file":
        first.shoot.save_as(trip / "trip.shoot")
    first.settle()
    return {"folder": trip, "own file": first.shoot.store.own_file, "named file": trip / "trip.shoot"}[request.param]


def test_two_windows_keep_each_others_marks(start, source):
    first, second = start().open(source), start().open(source)
    write_again(first.mark("as.jpg", "kept"), second.mark("ch.jpg", "rejected"), first)
    assert start().open(source).marks == MARKS


def test_one_windows_mark_and_anothers_mask_on_one_photo_both_hold(start, source):
    first, second = start().open(source), start().open(source)
    write_again(first.mark("as.jpg", "kept"), second.change("as.jpg", mask=Mask(CORNER)), first)
    entry = start().open(source).entry("as.jpg")
    assert (entry.mark, np.array_equal(entry.settings.mask.values(), CORNER)) == ("kept", True)


def test_a_window_that_is_turned_to_shows_the_others_marks(start, source):
    first, second = start().open(source), start().open(source)
    first.mark("as.jpg", "kept")
    second.shoot.look_for_changes()
    assert second.settle().marks == {"as.jpg": "kept"}


def test_a_mark_that_was_taken_off_stays_off(start, worked, trip):
    start().open(trip).mark("as.jpg", "")
    write_again(worked)
    assert start().open(trip).marks == {"ch.jpg": "rejected"}


MARKER = """import sys
from pathlib import Path
from sittings import Sitting
from quatdeblur.app.models.shoot import model
model.AUTOSAVE_PAUSE = 0
with Sitting(sys.argv[1]) as sitting:
    sitting.open(Path(sys.argv[2]))
    print(flush=True), input()
    for entry in sitting.shoot.entries[int(sys.argv[3]) :: 2]:
        sitting.mark(entry.name, "kept")
"""


def test_two_processes_that_mark_at_once_lose_nothing(start, tmp_path):
    (tmp_path / "many").mkdir()
    for number in range(30):
        Image.new("L", (8, 8), number).save(tmp_path / "many" / f"{number}.png")
    file = start().open(tmp_path / "many").shoot.store.own_file
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "cwd": ROOT / "tests"}
    with ExitStack() as stack:
        calls = ([sys.executable, "-c", MARKER, tmp_path, file, half] for half in "01")
        processes = [stack.enter_context(subprocess.Popen(call, **pipes)) for call in calls]
        assert all(each.stdout.readline() for each in processes)
        for each in processes:
            each.stdin.write(b"\n")
            each.stdin.flush()
    assert [each.mark for each in read_shoot(file).photos] == ["kept"] * 30


def rate(path, **options):
    path.write_bytes(jpeg(SCENES[path.name], xmp=xmp('xmp:Rating="5"'), **options))


@pytest.mark.parametrize("is_moved", [False, True])
def test_a_rating_from_another_program_leaves_the_mark(start, worked, trip, is_moved):
    rate(trip / "as.jpg")
    assert start().open(trip.rename(trip.with_name("moved")) if is_moved else trip).marks == MARKS


def test_a_rating_leaves_the_mark_in_an_open_shoot(worked, trip):
    for name in MARKS:
        rate(trip / name)
    worked.shoot.look_for_changes()
    assert (worked.settle().marks, worked.entry("as.jpg").problem) == (MARKS, "")


def test_a_pngs_new_text_leaves_its_mark(start, tmp_path):
    Image.fromarray(SCENES["as.jpg"]).save(tmp_path / "a.png")
    start().open(tmp_path / "a.png").mark("a.png", "rejected")
    Image.fromarray(SCENES["as.jpg"]).save(tmp_path / "a.png", dpi=(300, 300), compress_level=1)
    assert start().open(tmp_path / "a.png").marks == {"a.png": "rejected"}


def test_a_photo_that_is_turned_by_its_tag_takes_its_mask_and_its_angle_along(start, worked, trip):
    worked.change("as.jpg", blur="motion:length=3,angle=30")
    (exif := Image.Exif())[274] = 6
    rate(trip / "as.jpg", exif=exif)
    settings = start().open(trip).entry("as.jpg").settings
    assert (settings.blur, np.array_equal(settings.mask.values(), np.rot90(CORNER, -1))) == (
        "motion:length=3,angle=-60",
        True,
    )


def test_another_photo_in_the_same_place_takes_no_mark(start, worked, trip):
    (trip / "as.jpg").write_bytes(jpeg(SCENES["as.jpg"][::-1]))
    assert start().open(trip).marks == {"ch.jpg": "rejected"}


def test_a_photo_that_was_replaced_and_comes_back_has_its_mark(start, worked, trip):
    original = (trip / "as.jpg").read_bytes()
    (trip / "as.jpg").write_bytes(jpeg(SCENES["as.jpg"][::-1]))
    worked.shoot.show(worked.entry("as.jpg"))
    assert worked.settle().entry("as.jpg").mark == ""
    (trip / "as.jpg").write_bytes(original)
    assert start().open(trip).marks == MARKS


def test_a_copy_has_no_part_in_its_originals_mark(start, worked, trip):
    shutil.copy(trip / "ch.jpg", trip / "copy.jpg")
    assert start().open(trip).marks == MARKS


@pytest.fixture
def twins(start, trip):
    shutil.copy(trip / "as.jpg", trip / "twin.jpg")
    start().open(trip).mark("as.jpg", "rejected")


def test_identical_copies_keep_their_own_marks_through_a_move(start, twins, trip):
    assert start().open(trip.rename(trip.with_name("moved"))).marks == {"as.jpg": "rejected"}


def test_a_rejected_copy_that_is_deleted_leaves_its_twin_unmarked(start, twins, trip):
    (trip / "as.jpg").unlink()
    assert start().open(trip).marks == {}


def test_photos_that_swap_names_keep_their_marks(start, worked, trip):
    for old, new in (("as.jpg", "x"), ("ch.jpg", "as.jpg"), ("x", "ch.jpg")):
        (trip / old).rename(trip / new)
    assert start().open(trip).marks == {"as.jpg": "rejected", "ch.jpg": "kept"}


def test_a_folder_that_moves_away_and_back_has_the_later_marks(start, worked, trip):
    start().open(away := trip.rename(trip.with_name("away"))).mark("as.jpg", "")
    assert start().open(away.rename(trip)).marks == {"ch.jpg": "rejected"}


def test_a_shoot_that_is_copied_beside_other_photos_keeps_its_own(worked, trip, tmp_path):
    worked.shoot.save_as(trip / "trip.shoot")
    worked.settle()
    other = shutil.copytree(trip, tmp_path / "other")
    for name, pixels in SCENES.items():
        (other / name).write_bytes(jpeg(pixels[::-1]))
    assert {each.origin.path.parent for each in read_shoot(other / "trip.shoot").photos} == {trip}


def test_a_shoot_that_is_copied_with_its_photos_takes_the_copies(start, worked, trip, tmp_path):
    worked.shoot.save_as(trip / "trip.shoot")
    worked.settle()
    copy = start().open(shutil.copytree(trip, tmp_path / "copy") / "trip.shoot").mark("copy/as.jpg", "")
    assert (copy.marks, start().open(trip).marks) == ({"ch.jpg": "rejected"}, MARKS)


@pytest.mark.parametrize("opened", ["", "trip.shoot"])
def test_a_kernel_file_moves_with_its_folder(start, worked, trip, opened):
    np.save(trip / "k.npy", np.ones((1, 3)))
    worked.change("co.jpg", blur=f"psf:{trip / 'k.npy'}").shoot.save_as(trip / "trip.shoot")
    worked.settle()
    moved = trip.rename(trip.with_name("moved"))
    assert start().open(moved / opened).entry("co.jpg").settings.blur_file == moved / "k.npy"


def test_a_resumed_shoot_goes_on_writing_its_named_file(start, worked, trip):
    worked.shoot.save_as(trip / "trip.shoot")
    start().open(worked.settle().shoot.store.own_file).mark("co.jpg", "kept")
    assert read_shoot(trip / "trip.shoot").photos[2].mark == "kept"


def test_copying_settings_takes_no_mark_off(worked):
    worked.change("co.jpg", strength=2).shoot.selection = worked.shoot.entries
    worked.shoot.copy_settings()
    assert worked.marks == MARKS


def test_settings_that_a_folder_is_opened_with_spare_those_of_a_photo(start, worked, trip):
    (again := start()).photo.change(quality="best")
    assert [entry.settings.quality for entry in again.open(trip).shoot.entries] == ["balanced", "best", "best"]


def test_settings_that_one_photo_is_opened_with_keep_its_mask(start, worked, trip):
    (again := start()).photo.change(quality="best")
    settings = again.open(trip / "as.jpg").photo.settings
    assert (settings.quality, bool(settings.mask)) == ("best", True)


@pytest.mark.parametrize("text", ['{"format_version": 1, "pho', json.dumps({"format_version": 2})])
def test_a_shoot_that_cannot_be_read_is_kept_aside_and_written_again(worked, text):
    (file := worked.shoot.store.own_file).write_text(text)
    worked.mark("co.jpg", "kept")
    assert (Path(f"{file}.damaged-1").read_text(), read_shoot(file).photos[0].mark) == (text, "kept")


def test_one_damaged_record_costs_no_other_photo_its_mark(start, worked, trip):
    file = worked.shoot.store.own_file
    file.write_text(file.read_text().replace('"bits": "', '"bits": "AAAA'))
    assert start().open(trip).marks == {"ch.jpg": "rejected"}


def test_a_shoot_is_never_saved_over_a_photo(worked, trip):
    worked.shoot.save_as(trip / "as.jpg")
    assert ("is an input" in worked.shoot.status, (trip / "as.jpg").read_bytes()) == (True, jpeg(SCENES["as.jpg"]))
