"""A machine on which something is missing, closed or damaged."""

import os
import subprocess
import sys
import types
from pathlib import Path

import pytest
from specimens import jpeg

from quatdeblur.app import cli as command
from quatdeblur.imaging import read_picture
from quatdeblur.solvers.compiled import threads

RESTORE = ("restore", "a.jpg", "-o", "b.png", "--quality", "fast")
LENS = ("--blur", "lens:sigma=1")
linux = pytest.mark.skipif(sys.platform != "linux", reason="Wine and other systems lack Linux's shell and X11")


@pytest.fixture(autouse=True)
def photo(cli):
    Path("a.jpg").write_bytes(jpeg())


def run_after(code, *arguments, **options):
    code = f"import os, sys\n{code}\nfrom quatdeblur.app.cli import main\nsys.exit(main())"
    return subprocess.run([sys.executable, "-c", code, *arguments], capture_output=True, text=True, **options)


@pytest.mark.parametrize("options", [("--mask", "~nobody-here.png"), ("--blur", "psf:~nobody-here.npy")])
def test_a_name_that_begins_with_a_tilde_is_a_files_name(cli, options):
    status, _, err = cli(*RESTORE, *options)
    assert (status > 0, "~nobody-here" in err, err.count("\n")) == (True, True, 1)


def test_a_region_that_is_a_number_is_named(cli):
    Path("s.json").write_text('{"format_version": 1, "region": 5}')
    status, _, err = cli(*RESTORE, "--settings", "s.json")
    assert (status > 0, "region" in err, err.count("\n")) == (True, True, 1)


@linux
@pytest.mark.parametrize("redirection", ["2>&-", "2>/dev/full", ">&- 2>&-"])
def test_the_work_is_done_with_no_standard_error(redirection):
    call = [sys.executable, "-m", "quatdeblur.app.cli", *RESTORE, *LENS]
    assert subprocess.run(["sh", "-c", f'"$@" {redirection}', "sh", *call]).returncode == 0
    assert read_picture("b.png").pixels.shape == (48, 64, 3)


def test_a_damaged_cache_is_compiled_again():
    source = "from quatdeblur.solvers.compiled.decorators import compiled\n"
    source += "@compiled\ndef twice(x): return 2 * x\nprint(twice(4))"
    Path("loop.py").write_text(source)
    call = [sys.executable, "loop.py"]
    subprocess.run(call, check=True, env=(environment := os.environ | {"NUMBA_CACHE_DIR": "cache"}))
    assert [path.write_bytes(b"\x80\x04broken") for path in Path("cache").rglob("*.nb?")]
    assert subprocess.run(call, capture_output=True, env=environment).stdout.strip() == b"8"


def test_compiled_code_follows_an_update_of_a_part_in_another_file():
    head = "from quatdeblur.solvers.compiled.decorators import compiled, inlined\n"
    Path("loop.py").write_text(f"{head}from part import part\n@compiled\ndef whole(x): return part(x)\nprint(whole(4))")
    answers, environment = [], os.environ | {"NUMBA_CACHE_DIR": "cache"}
    for factor in (2, 30):
        Path("part.py").write_text(f"{head}@inlined\ndef part(x): return {factor} * x")
        answers.append(int(subprocess.check_output([sys.executable, "loop.py"], env=environment)))
    assert answers == [8, 120]


def test_without_onnx_runtime_the_way_out_is_named():
    done = run_after("sys.modules['onnxruntime'] = None", *RESTORE, *LENS)
    assert (done.returncode, "--prior classic" in done.stderr, done.stderr.count("\n")) == (1, True, 1)


def test_any_other_library_that_cannot_be_loaded_is_named():
    done = run_after("sys.modules['psutil'] = None", *RESTORE, *LENS)
    assert (done.returncode, "psutil" in done.stderr, done.stderr.count("\n")) == (1, True, 1)


@linux
@pytest.mark.parametrize("megabytes", [100, 260, 420])
def test_too_little_memory_to_start_is_named(megabytes):
    cap = f"import resource; resource.setrlimit(resource.RLIMIT_AS, ({megabytes} << 20,) * 2)"
    done = run_after(cap, *RESTORE, *LENS, env=os.environ | {"OPENBLAS_NUM_THREADS": "1"}, timeout=60)
    assert (done.returncode, "memory" in done.stderr, done.stderr.count("\n")) == (1, True, 1)


def test_a_window_that_cannot_open_says_so_in_one_line():
    done = run_after("os.environ['QT_QPA_PLATFORM'] = 'nonsense'")
    assert (done.returncode, "nonsense" in done.stderr, done.stderr.count("\n")) == (1, True, 1)


def test_a_missing_cursor_library_is_named_with_its_package(monkeypatch):
    from quatdeblur.app.gui import display

    monkeypatch.setattr(display, "CURSOR", "libnothing-here.so.0")
    assert "install libxcb-cursor0" in display._cause(["From 6.5.0, xcb-cursor0 or libxcb-cursor0 is needed"])


def test_with_no_console_a_failure_is_shown_in_a_box(cli, monkeypatch):
    shown = []
    monkeypatch.setattr(command, "is_unseen", lambda: True)
    monkeypatch.setattr(command, "show_in_a_box", shown.append)
    assert (cli("restore", "none.jpg", "-o", "b.png")[0], "none.jpg" in shown[0]) == (1, True)


def test_accelerate_is_kept_to_one_thread_and_let_go(monkeypatch):
    states = [0]
    framework = types.SimpleNamespace(BLASGetThreading=lambda: states[-1], BLASSetThreading=states.append)
    monkeypatch.setattr(os, "cpu_count", lambda: 8)
    monkeypatch.setattr(threads, "blas_libraries", lambda: [threads.Accelerate(framework)])
    with threads.serial_blas:
        assert threads.blas_threads() == 1
    assert threads.blas_threads() == 8
