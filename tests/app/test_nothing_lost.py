"""Faults provoked in a real process: each must leave the earlier file whole, and say why."""

import errno
import os
import subprocess
import sys

import numpy as np
import pytest
import tifffile
from PIL import Image

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="Wine and others lack Linux's signals and limits")

EARLIER = b"the earlier file"
LOAD = """import os, resource, signal, sys, psutil, quatdeblur.app.cli.restore
from quatdeblur.app.cli import main
signal.signal(signal.SIGINT, signal.default_int_handler)
signal.signal(signal.SIGHUP, signal.SIG_DFL)
"""
CAP = "resource.setrlimit(resource.RLIMIT_AS, (psutil.Process().memory_info().vms + 300 * 2**20,) * 2)"
COPY = ("--blur", "lens:sigma=0", "--strength", "0", "--force")


@pytest.fixture(autouse=True)
def files(tmp_path):
    Image.fromarray(np.random.default_rng(0).integers(0, 256, (200, 200, 3), np.uint8)).save(tmp_path / "a.png")
    for suffix in ("png", "jpg", "tif"):
        (tmp_path / f"b.{suffix}").write_bytes(EARLIER)


def restore_after(fault, folder, *arguments):
    code = f"{LOAD}{fault}\nsys.exit(main(sys.argv[1:]))"
    return subprocess.run(
        [sys.executable, "-c", code, "restore", *arguments], cwd=folder, capture_output=True, text=True
    )


@pytest.mark.parametrize(("name", "status"), [("SIGKILL", -9), ("SIGINT", 130), ("SIGTERM", 130), ("SIGHUP", 130)])
def test_a_signal_during_a_save_leaves_the_earlier_file(tmp_path, name, status):
    fault = f"os.fsync = lambda _: signal.raise_signal(signal.{name})"
    done = restore_after(fault, tmp_path, "a.png", "-o", "b.png", *COPY)
    assert (done.returncode, (tmp_path / "b.png").read_bytes()) == (status, EARLIER)
    assert "Traceback" not in done.stderr
    assert len(list(tmp_path.glob(".*.part"))) == (name == "SIGKILL")


def test_a_run_under_nohup_outlives_its_terminal(tmp_path):
    fault = "signal.signal(signal.SIGHUP, signal.SIG_IGN); os.fsync = lambda _: signal.raise_signal(signal.SIGHUP)"
    assert restore_after(fault, tmp_path, "a.png", "-o", "b.png", *COPY).returncode == 0


@pytest.mark.parametrize("target", ["b.png", "b.jpg", "b.tif"])
def test_a_write_that_runs_out_of_room_leaves_the_earlier_file(tmp_path, target):
    done = restore_after(
        "resource.setrlimit(resource.RLIMIT_FSIZE, (9000, 9000))", tmp_path, "a.png", "-o", target, *COPY
    )
    assert (done.returncode, (tmp_path / target).read_bytes()) == (1, EARLIER)
    assert done.stderr.startswith(f"quatdeblur: Cannot write {target}")
    assert not list(tmp_path.glob(".*.part"))


@pytest.mark.parametrize(
    ("call", "code", "cause"), [("fsync", errno.ENOSPC, "disk is full"), ("open", errno.EROFS, "read-only")]
)
def test_a_full_disk_and_a_read_only_folder_are_named(cli, monkeypatch, tmp_path, call, code, cause):
    def fail(*_):
        raise OSError(code, os.strerror(code))

    with monkeypatch.context() as patch:
        patch.setattr(os, call, fail)
        status, _, err = cli("restore", "a.png", "-o", "b.png", *COPY)
    assert (status, cause in err, (tmp_path / "b.png").read_bytes()) == (1, True, EARLIER)


@pytest.mark.parametrize(
    ("side", "blur", "cause"),
    [
        (16000, "lens:sigma=1", "limit of 250 MP"),
        (15000, "lens:sigma=1", "GiB of memory"),
        (3000, "defocus:radius=250", "GiB of memory"),
    ],
)
def test_limits_hold_under_a_memory_cap(tmp_path, side, blur, cause):
    tifffile.imwrite(tmp_path / "big.tif", shape=(side, side), dtype=np.uint8)  # a sparse file
    tifffile.memmap(tmp_path / "big.tif")[side // 2] = 200  # a plain picture would need no restoring
    done = restore_after(CAP, tmp_path, "big.tif", "-o", "c.png", "--blur", blur)
    assert (done.returncode, len(done.stderr.splitlines())) == (1, 1)
    assert cause in done.stderr
