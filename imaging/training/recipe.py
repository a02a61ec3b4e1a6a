"""The recipe: all that decides each network's weights, beside the pictures. It counts in steps, never by the clock."""

from __future__ import annotations

import graphlib
import math
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

RECIPE = Path(__file__).with_name("recipe.toml")
WARM_UP = 100  # steps, at the start of each stage
FIRST_SHARE = 8  # training begins once one part in so many of the pool is full


@dataclass(frozen=True)
class Stage:
    steps: int
    batch: int
    uses: float
    """Samples that are learnt from, for each case that is drawn."""
    rates: tuple[float, float]
    """The learning rate at the stage's first step and after its last. It goes evenly from one to the other."""
    pool: int | None = None
    """For a stage that keeps fewer cases than the network's earlier ones."""
    averaged_with: int | None = None
    """The stage ends on the mean of its last weights and those after so many of its steps."""

    def __post_init__(self) -> None:
        counts = self.steps, self.batch, self.pool or 1
        if not all(isinstance(each, int) and each > 0 for each in counts) or self.uses <= 0:
            raise ValueError("steps, batch and pool must be whole numbers over 0, and uses must be over 0")
        if self.averaged_with not in (None, *range(1, self.steps)):
            raise ValueError("averaged_with must be one of the stage's steps")
        if len(self.rates) != 2 or not all(0 <= each < math.inf for each in self.rates):
            raise ValueError("rates must be two numbers of at least 0")

    def rate_at(self, step: int) -> float:
        """Steps count from 0."""
        first, last = self.rates
        return min((step + 1) / WARM_UP, 1) * (first + (last - first) * step / self.steps)


@dataclass(frozen=True)
class Schedule:
    """One network's part of the recipe. Its steps are counted through all its stages."""

    network: str
    stages: tuple[Stage, ...] = ()
    needs: tuple[str, ...] = ()
    """The networks that its cases are drawn with."""
    seed: int = 0
    pool: int = 1000
    """How many of the newest cases each batch is chosen from."""
    interval: int = 500
    """Steps from one checkpoint to the next."""
    held_out: int = 192
    """How many cases each stage is scored on."""
    decay: float = 0.08
    """The share by which the convolutions' weights shrink in a step, beside the rate."""
    start: Path | None = None
    """Exported weights for the first stage, in place of random ones."""

    def __post_init__(self) -> None:
        if not all(
            isinstance(each, int) and each > 0 for each in (self.seed + 1, self.pool, self.interval, self.held_out)
        ):
            raise ValueError("pool, interval and held_out must be whole numbers over 0, and seed at least 0")

    @property
    def steps(self) -> int:
        return self.steps_before(len(self.stages))

    def steps_before(self, stage: int) -> int:
        return sum(each.steps for each in self.stages[:stage])

    def stage_at(self, step: int) -> int:
        """The index of the stage that takes this step."""
        return next(index for index in range(len(self.stages)) if step < self.steps_before(index + 1))

    def pool_at(self, step: int) -> int:
        return self.stages[self.stage_at(step)].pool or self.pool

    def cases_at(self, step: int) -> int:
        """How many have been drawn by then."""
        count = self.pool / FIRST_SHARE
        for stage in self.stages:
            count, step = count + min(max(step, 0), stage.steps) * stage.batch / stage.uses, step - stage.steps
        return math.ceil(count)


def _schedule(path: Path, network: str, entries: dict[str, Any]) -> Schedule:
    stages = tuple(Stage(**{**each, "rates": tuple(each["rates"])}) for each in entries.get("stages", ()))
    start = path.parent / entries["start"] if "start" in entries else None
    return Schedule(network, **{**entries, "stages": stages, "needs": tuple(entries.get("needs", ())), "start": start})


def read_recipe(path: Path) -> dict[str, Schedule]:
    """Read each network's schedule. Each comes after those that it needs."""
    try:
        entries = tomllib.loads(path.read_text("utf-8-sig"))
        schedules = {network: _schedule(path, network, each) for network, each in entries.items()}
        order = graphlib.TopologicalSorter({network: each.needs for network, each in schedules.items()})
        return {network: schedules[network] for network in order.static_order()}
    except OSError as error:
        raise OSError(f"Cannot read the recipe {path}: {error.strerror}.") from error
    except KeyError as error:
        raise ValueError(f"The recipe {path} lacks {error}.") from error
    except UnicodeDecodeError as error:
        raise ValueError(f"The recipe {path} is not in UTF-8.") from error
    except (ValueError, TypeError, AttributeError) as error:
        raise ValueError(f"The recipe {path} is wrong: {error.args[0]}.") from error
