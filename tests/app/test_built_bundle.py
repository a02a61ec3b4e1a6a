"""The bundle itself, from outside. Run `python3 run.py bundle`, and set QUATDEBLUR_BUNDLE to the program in `dist`."""

import os
import shutil
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
from oracles import decibels
from scenes import aligned_decibels, noisy_burst, photograph, picture, shake, write_video
from specimens import write_dng

from quatdeblur.imaging import Picture, read_picture, write_picture

PROGRAM = os.environ.get("QUATDEBLUR_BUNDLE") and os.path.abspath(os.environ["QUATDEBLUR_BUNDLE"])
SCENE, KERNEL, PATIENCE = picture("astronaut", 256, 320), shake(13, 1), 90
PHOTO, TRUTH = photograph(SCENE, KERNEL)

pytestmark = pytest.mark.skipif(not PROGRAM, reason="QUATDEBLUR_BUNDLE names no bundle")


@pytest.fixture(scope="module")
def environment(tmp_path_factory):
    """That of a new user, who has no Python."""
    home = str(tmp_path_factory.mktemp("home"))
    system = {name: os.environ[name] for name in ("SYSTEMROOT", "TEMP") if name in os.environ}
    return system | {"PATH": "", "HOME": home, "USERPROFILE": home, "LOCALAPPDATA": home}


@pytest.fixture(autouse=True)
def photo(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_picture("photo.png", Picture(PHOTO))


@pytest.fixture
def bundle(environment):
    def run(*arguments):
        done = subprocess.run([PROGRAM, *arguments], env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr

    return run


def gain(path):
    return aligned_decibels(read_picture(path).pixels[..., :3] / 255, TRUTH) - aligned_decibels(PHOTO / 255, TRUTH)


@pytest.mark.parametrize("ending", ["jpg", "png", "tif", "webp", "avif", "heic", "jxl", "bmp"])
def test_it_reads_and_writes(bundle, ending):
    write_picture(f"in.{ending}", Picture(PHOTO))
    np.save("kernel.npy", KERNEL)
    bundle("restore", f"in.{ending}", "-o", f"out.{ending}", "--blur", "psf:kernel.npy", "--quality", "fast")
    assert gain(f"out.{ending}") > 2


def test_it_develops_raw(bundle):
    write_dng("in.dng", SCENE**2.2)
    bundle("restore", "in.dng", "-o", "out.tif", "--blur", "local")
    assert decibels(read_picture("out.tif").pixels / 65535, read_picture("in.dng").pixels / 65535) > 25


def test_it_merges_a_video(bundle):
    write_video(Path("clip.mp4"), noisy_burst(SCENE, 4))
    bundle("merge", "clip.mp4", "-o", "out.png")
    assert read_picture("out.png").pixels.std() > 30


def test_it_draws_a_race(bundle):
    bundle("compare", "--size", "48", "--figure", "race.pdf")
    assert Path("race.pdf").read_bytes().startswith(b"%PDF")


def wait_for(condition):
    end = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < end
        time.sleep(0.3)
    return result


@pytest.fixture
def saved_by_window(environment):
    """Starts the window on a screen of its own, and saves what it shows under a name."""
    if not (shutil.which("Xvfb") and shutil.which("xdotool")):
        pytest.skip("it needs Xvfb and xdotool")
    started = [subprocess.Popen(["Xvfb", "-displayfd", "1", "-screen", "0", "1400x900x24"], stdout=subprocess.PIPE)]
    display = {"DISPLAY": f":{int(started[0].stdout.readline())}"}

    def xdotool(*arguments):
        return subprocess.run(["xdotool", *arguments], env=os.environ | display, capture_output=True).stdout

    def focused(title):
        return xdotool("search", "--onlyvisible", "--name", title, "windowfocus", "getwindowname")

    def ask_to_save():
        if dialog := focused("^(Save|Export)"):
            return dialog
        if focused("quatdeblur$"):
            xdotool("key", "ctrl+s")

    def save(name, *arguments):
        started.append(subprocess.Popen([PROGRAM, *arguments], env=environment | display))
        wait_for(ask_to_save)
        xdotool("type", os.path.abspath(name) + "\r")
        wait_for(Path(name).exists)
        return Path(name)

    yield save
    for process in reversed(started):
        process.terminate()
        process.communicate()


def test_its_photo_workspace_restores_and_saves(saved_by_window):
    assert gain(saved_by_window("out.png", "photo.png")) > 2


def test_its_compare_workspace_races_and_saves(saved_by_window):
    assert saved_by_window("race.pdf", "--blur", "gaussian").read_bytes().startswith(b"%PDF")
