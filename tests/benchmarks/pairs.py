"""Score `restore` on a folder of real pairs: NAME.photo.* is blurred, and NAME.truth.* shows its scene sharp.

NAME.peer.*, where there is one, is another program's result. Each figure is PSNR at the best shift and exposure.
"""

import argparse
import sys
from pathlib import Path

import numpy as np

from quatdeblur.imaging import read_picture, restore
from quatdeblur.imaging.picture.pixels import to_float
from quatdeblur.imaging.training.cases.alignment import aligned

INSIDE = np.s_[:, 20:-20, 20:-20]  # a shift wraps round at the frame


def decibels(pixels, truth):
    planes, true = (to_float(each).transpose(2, 0, 1) for each in (pixels, truth))
    moved, true = aligned(planes, true.mean(axis=0))[INSIDE], true[INSIDE]
    return -10 * np.log10(np.mean((moved * np.mean(moved * true) / np.mean(moved**2) - true) ** 2))


def companion(path, role, like):
    """The pixels of a photo's truth or peer, or None."""
    name = path.name.partition(".photo.")[0]
    found = next((each for each in path.parent.iterdir() if each.stem == f"{name}.{role}"), None)
    if found and (pixels := read_picture(found).pixels).shape != like.shape:
        sys.exit(f"{found} has another size or other channels than {path.name}.")
    return found and pixels


def scores(path, blur):
    """The photo's PSNR, and the gains of our result and of the peer's."""
    picture = read_picture(path)
    truth, peer = (companion(path, role, picture.pixels) for role in ("truth", "peer"))
    if truth is None:
        sys.exit(f"{path} has no truth beside it.")
    before, ours = (decibels(each, truth) for each in (picture.pixels, restore(picture, blur)))
    return before, ours - before, np.nan if peer is None else decibels(peer, truth) - before


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--blur", default="auto")
    options = parser.parse_args(arguments)
    if not (paths := sorted(options.folder.glob("*.photo.*"))):
        sys.exit(f"{options.folder} holds no file named NAME.photo.*.")
    line, rows = "{:32} {:6.2f} {:6.2f} {:6.2f}".format, []
    print(f"{'dB':32}  input   gain   peer")
    for path in paths:
        rows.append(scores(path, options.blur))
        print(line(path.name, *rows[-1]), flush=True)
    print(line("mean", *np.mean(rows, axis=0)))


if __name__ == "__main__":
    main()
