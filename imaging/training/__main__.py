"""Train one of the networks from a folder of sharp pictures, and export it into OUT. It resumes from OUT."""

from __future__ import annotations

import argparse
import sys
from functools import partial
from pathlib import Path

from . import samples, traces
from .scenes import load_pictures

NETWORKS = ("camera", "plain", "ranker", "sharpness", "focus", "tracer")


def main() -> None:
    parser = argparse.ArgumentParser("python -m quatdeblur.imaging.training", description=__doc__)
    parser.add_argument("pictures", type=Path, help="a folder of sharp pictures")
    parser.add_argument("out", type=Path, help="a folder for the checkpoint and the weights")
    parser.add_argument("--network", choices=NETWORKS, default="camera", help="which to train (camera)")
    parser.add_argument("--minutes", type=float, default=90, help="the whole run's length (90)")
    parser.add_argument("--rate", type=float, default=6e-4, help="the highest learning rate (6e-4)")
    parser.add_argument("--start", type=Path, metavar="ONNX", help="exported weights to go on from")
    options = parser.parse_args()
    try:
        from .loop import task_for, train
        from .network import load_exported
    except ModuleNotFoundError as error:
        sys.exit(f'Training needs {error.name}; in a clone, run pip install ".[train]".')
    try:
        least_side = traces.SIDE if options.network == "tracer" else samples.SIDE
        pictures, held_out = load_pictures(options.pictures, least_side)
        task = task_for(options.network)
        if options.start:
            load_exported(task.network, options.start)
        options.out.mkdir(parents=True, exist_ok=True)
    except (ValueError, OSError) as error:
        sys.exit(str(error))
    out = options.out / f"{options.network}.onnx"
    train(task, pictures, held_out, out, 60 * options.minutes, options.rate, partial(print, flush=True))


if __name__ == "__main__":
    main()
