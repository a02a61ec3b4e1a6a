"""Train one of the networks from a folder of sharp pictures, and export it into OUT. It resumes from OUT."""

from __future__ import annotations

import argparse
import math
import sys
from functools import partial
from pathlib import Path

from ..limits import keep_freed_memory
from . import ranker_cases, traces
from .scenes import load_pictures
from .schedule import Schedule

NETWORKS = ("camera", "plain", "ranker", "map", "outlines", "focus", "tracer")


def _options() -> argparse.Namespace:
    parser, usual = argparse.ArgumentParser("python -P -m quatdeblur.imaging.training", description=__doc__), Schedule()
    add = parser.add_argument
    add("pictures", type=Path, help="a folder of sharp pictures")
    add("out", type=Path, help="a folder for the checkpoint and the weights")
    add("--network", choices=NETWORKS, default="camera", help="(camera)")
    add("--steps", type=int, default=usual.steps, help="the whole run's length (%(default)s)")
    add("--rate", type=float, default=usual.rate, help="the highest learning rate (%(default)s)")
    add("--seed", type=int, default=usual.seed, help="of the first weights and of every sample (%(default)s)")
    add("--workers", type=int, default=usual.workers, help="threads, which share each batch (%(default)s)")
    add("--interval", type=int, default=usual.interval, help="steps between checkpoints (%(default)s)")
    add("--cases", type=int, default=usual.cases, help="photos for the ranker, which are kept in OUT (%(default)s)")
    add("--minutes", type=float, default=math.inf, help="stop at the last checkpoint that fits into this time")
    add("--start", type=Path, metavar="ONNX", help="exported weights to go on from")
    return parser.parse_args()


def main() -> None:
    options = _options()
    keep_freed_memory()
    try:
        from .loop import Training
    except ModuleNotFoundError as error:
        sys.exit(f'Training needs {error.name}; in a clone, run pip install ".[train]".')
    try:
        schedule = Schedule(options.steps, options.rate, options.seed, options.workers, options.interval, options.cases)
        least_side = traces.SIDE if options.network == "tracer" else ranker_cases.SIDE
        pictures, held_out = load_pictures(options.pictures, least_side)
        training = Training(options.network, schedule, pictures, options.out, options.start)
        options.out.mkdir(parents=True, exist_ok=True)
        training.run(held_out, 60 * options.minutes, partial(print, flush=True))
    except (ValueError, OSError) as error:
        sys.exit(str(error))
    except KeyboardInterrupt:
        sys.exit("Interrupted. The same command goes on from the last checkpoint.")


if __name__ == "__main__":
    main()
