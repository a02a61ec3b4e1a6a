"""Train the networks by the recipe, from a folder of sharp pictures. It goes on from wherever it stopped."""

from __future__ import annotations

import argparse
import math
import sys
from functools import partial
from pathlib import Path
from time import monotonic

from ..runtime.limits import cores, keep_freed_memory
from ..runtime.weights import FOLDER
from .preparation import prepared
from .recipe import RECIPE, Schedule, read_recipe
from .record import steps_taken
from .simulator.pictures import load_pictures

ASSETS = Path(str(FOLDER))
WORK = ASSETS.parent / "build" / "training"

tell = partial(print, flush=True)


def _options(arguments: list[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser("python3 run.py train", description=__doc__)
    add = parser.add_argument
    add("pictures", type=Path, help="a folder of sharp pictures, or a copy of WORK/pictures")
    add("--out", type=Path, default=ASSETS, help="a folder for the weights and their table (assets)")
    add("--work", type=Path, default=WORK, help="a folder for the prepared pictures and checkpoints (build/training)")
    add("--recipe", type=Path, default=RECIPE, help="another recipe than the project's")
    add("--network", help="carry out only this one's stages")
    add("--workers", type=int, default=max(cores() - 1, 1), help="processes that draw the cases (%(default)s)")
    add("--minutes", type=float, default=math.inf, help="stop at the last checkpoint that fits, and export the weights")
    options = parser.parse_args(arguments)
    if options.workers < 0:
        parser.error("--workers must be at least 0")
    return options


def _pending(options: argparse.Namespace) -> list[Schedule]:
    """The networks that have steps left, in order."""
    recipe = read_recipe(options.recipe)
    pending = {name: each for name, each in recipe.items() if steps_taken(options.out, each) < each.steps}
    if not options.network:
        return list(pending.values())
    if options.network not in recipe:
        raise ValueError(f"The recipe has no network {options.network}; it has {', '.join(recipe)}.")
    if unfinished := [name for name in recipe[options.network].needs if name in pending]:
        raise ValueError(f"{options.network} needs {' and '.join(unfinished)}, whose stages must be carried out first.")
    return [each for name, each in pending.items() if name == options.network]


def _train(options: argparse.Namespace) -> None:
    from .loop import TASKS, Run, Training

    deadline, pending = monotonic() + 60 * options.minutes, _pending(options)
    if unknown := [each.network for each in pending if each.network not in TASKS]:
        raise ValueError(f"The recipe names {unknown[0]}, but the networks are {', '.join(TASKS)}.")
    pictures = load_pictures(prepared(options.pictures, options.work / "pictures", tell))
    run = Run(*pictures, options.out, options.work, options.workers, deadline, tell)
    for schedule in pending:
        if not Training(schedule, run).run():
            break
    if _pending(options):
        tell("The time is up. The same command goes on from here.")
    else:
        tell(f"No stage is left to run. The weights are in {options.out}.")


def main(arguments: list[str] | None = None) -> None:
    options = _options(arguments)
    keep_freed_memory()
    try:
        _train(options)
    except ModuleNotFoundError as error:
        sys.exit(f"Training needs {error.name}; python3 run.py train installs it.")
    except (ValueError, OSError, MemoryError) as error:
        sys.exit(str(error))
    except KeyboardInterrupt:
        sys.exit("Interrupted. The same command goes on from the last checkpoint.")


if __name__ == "__main__":
    main()
