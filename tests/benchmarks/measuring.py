"""Timing, the peer that photo times are stated against, and large test photos."""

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


def lucy_seconds(photo, kernel, steps=30):
    return timed(lambda: [richardson_lucy(photo[..., c] / 255, kernel, steps) for c in range(3)])[0]


def kodak():
    return [np.asarray(Image.open(path)) / 255 for path in sorted((DATA / "kodak").glob("*.png"))]


def mosaic(height, width, kernel):
    """A photo of that size, blurred from the Kodak pictures laid side by side at their own resolution."""
    pictures = [np.float32(p if p.shape[0] == 512 else p.swapaxes(0, 1)) for p in kodak()]
    rows, columns = (height + len(kernel)) // 500 + 1, (width + len(kernel)) // 756 + 1
    scene = np.vstack([np.hstack([pictures[(3 * r + c) % 8][6:-6, 6:-6] for c in range(columns)]) for r in range(rows)])
    return photograph(scene[: height + kernel.shape[0] - 1, : width + kernel.shape[1] - 1], kernel)
