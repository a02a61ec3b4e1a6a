"""Running proposers and trials side by side."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from typing import Any

from ...solvers.compiled.threads import serial_blas
from ..runtime.limits import cores
from ..runtime.progress import Monitor

MOST_THREADS = 4  # no row of proposers has work for more

Map = Callable[..., Iterable[Any]]


@contextmanager
def threads(monitor: Monitor) -> Iterator[Map]:
    """A `map` over the cores. If the block fails, work that is under way stops at its next check."""

    def each(function: Any, *arguments: Any) -> list[Any]:
        def call(*its_own: Any) -> Any:
            monitor.check()
            with serial_blas:
                return function(*its_own)

        return list(pool.map(call, *arguments))

    with ExitStack() as stack:
        pool = stack.enter_context(ThreadPoolExecutor(min(cores(), MOST_THREADS), "quatdeblur-propose"))
        stack.push(lambda failure, *_: setattr(monitor, "abandoned", failure is not None))
        yield each
