"""No usage report and no download. A stand-in takes ONNX Runtime's place, so that a failure sends nothing either."""

import os
import subprocess
import sys

import pytest

STAND_IN = """import os

print("imported with", os.environ.get("ORT_DISABLE_TELEMETRY"))

def disable_telemetry_events():
    print("events off")

def SessionOptions():
    raise SystemExit
"""
NO_NETWORK = """import sys

def refuse(event, arguments):
    if event.startswith("socket.") and event != "socket.gethostname":
        raise SystemExit(f"{event}{arguments}")

sys.addaudithook(refuse)
from quatdeblur.app.cli import main
"""


@pytest.mark.parametrize("inherited", [{}, {"ORT_DISABLE_TELEMETRY": "0"}])
def test_telemetry_is_off_before_onnx_runtime_starts(tmp_path, inherited):
    (tmp_path / "onnxruntime.py").write_text(STAND_IN)
    environment = {name: value for name, value in os.environ.items() if name != "CI" and not name.startswith("ORT_")}
    environment |= inherited | {"PYTHONPATH": str(tmp_path)}
    code = "from quatdeblur.imaging.runtime.weights import load_network; load_network('plain', 1)"
    done = subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True, text=True)
    assert done.stdout.splitlines() == ["imported with 1", "events off"]


def test_the_samples_a_figure_and_a_restoration_need_no_socket(tmp_path):
    calls = [
        ["compare", "astronaut", "coffee", "rocket", "--size", "16"],
        ["compare", "cat", "--size", "16", "--out", "cats"],
    ]
    calls.append(["restore", "cats/blurred.png", "-o", "sharp.jpg", "--blur", "lens:sigma=1", "--prior", "classic"])
    code = f"{NO_NETWORK}sys.exit(any(map(main, {calls})))"
    done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
