"""Timing, the peer that photo times are stated against, and large test photos."""

import subprocess
import sys
from time import perf_counter

import numpy as np
from oracles import DATA
from PIL import Image
from scenes import photograph
from skimage.restoration import richardson_lucy


def timed(call, repeats=1):
    """The least seconds of some calls, and the last one's result."""
    seconds = []
    for _ in range(repeats):
        began = perf_counter()
        result = call()
        seconds.append(perf_counter() - began)
    return min(seconds), result


# The peak is read from /proc, because a child's own counter starts from its parent's.
COMMAND = """import sys
from quatdeblur.app.cli import main
status = main(sys.argv[1:])
print(next(line.split()[1] for line in open("/proc/self/status") if line.startswith("VmHWM")))
sys.exit(status)"""


def restore_command(folder, *arguments, name="restore", out="out.png"):
    """The seconds, the peak GiB and the output of the whole command, which writes `out`."""
    command = [sys.executable, "-c", COMMAND, name, *arguments, "-o", out, "--force"]
    seconds, done = timed(lambda: subprocess.run(command, cwd=folder, capture_output=True, check=True, text=True))
    printed, _, peak = done.stdout.strip().rpartition("\n")
    return seconds, int(peak) / 2**20, printed


def lucy_seconds(photo, kernel, steps=30):
    return timed(lambda: [richardson_lucy(photo[..., c] / 255, kernel, steps) for c in range(3)])[0]


def kodak():
    return [np.asarray(Image.open(path)) / 255 for path in sorted((DATA / "kodak").glob("*.png"))]


def side_by_side(height, width):
    """A scene of that size, from the Kodak pictures at their own resolution."""
    pictures = [np.float32(p if p.shape[0] == 512 else p.swapaxes(0, 1)) for p in kodak()]
    rows, columns = height // 500 + 1, width // 756 + 1
    scene = np.vstack([np.hstack([pictures[(3 * r + c) % 8][6:-6, 6:-6] for c in range(columns)]) for r in range(rows)])
    return scene[:height, :width]


def mosaic(height, width, kernel):
    """A photo of that size, blurred from such a scene."""
    return photograph(side_by_side(height + kernel.shape[0] - 1, width + kernel.shape[1] - 1), kernel)
