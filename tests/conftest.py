import gc
import hashlib
import os
import pickle
from importlib import metadata

import pytest
from hypothesis import settings

os.environ["QT_QPA_PLATFORM"] = "offscreen"
if os.name == "nt":  # without a screen, Qt finds no fonts there
    os.environ["QT_QPA_FONTDIR"] = str(metadata.distribution("matplotlib").locate_file("matplotlib/mpl-data/fonts/ttf"))
# Idle threads of BLAS and OpenMP would spin on the cores that the other test processes need.
os.environ |= {"OPENBLAS_THREAD_TIMEOUT": "4", "OMP_WAIT_POLICY": "passive"}
gc.disable()  # until all is imported, as in the command
settings.register_profile("quick", max_examples=40, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")


def pytest_collection_finish():
    gc.freeze()
    gc.enable()


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs a command in a scratch folder, and returns its exit status, output and errors."""
    from quatdeblur.app.cli import main

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("signal.signal", lambda *_: None)

    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        return status, *capsys.readouterr()

    return run


@pytest.fixture
def opened(tmp_path):
    """Reads a picture from the bytes of its file."""
    from quatdeblur.imaging import read_picture

    def read(data):
        (tmp_path / "file").write_bytes(data)
        return read_picture(tmp_path / "file")

    return read


@pytest.fixture(scope="session", autouse=True)
def kept_memory():
    """As in every command and in the window."""
    from quatdeblur.imaging.runtime.limits import keep_freed_memory

    keep_freed_memory()


@pytest.fixture(autouse=True)
def no_wait_for_the_disk(monkeypatch):
    """No test cuts the power."""
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)


@pytest.fixture(scope="session", autouse=True)
def remembered_fits():
    """Hundreds of tests restore the same few photos, so each fit of a power spectrum is made only once."""
    from quatdeblur.imaging.blurs.power import PowerSpectrum

    fit, fits = PowerSpectrum.fit, {}

    def remembered(spectrum, *kernels, **options):
        inputs = spectrum._observed, len(spectrum._scene_terms), kernels, options
        if (key := hashlib.sha1(pickle.dumps(inputs)).digest()) not in fits:
            fits[key] = fit(spectrum, *kernels, **options)
        return fits[key]

    PowerSpectrum.fit = remembered
    yield
    PowerSpectrum.fit = fit
