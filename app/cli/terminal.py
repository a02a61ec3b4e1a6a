"""Results on standard output; messages and progress on standard error. All of it is plain text."""

from __future__ import annotations

import ctypes
import json
import math
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from time import monotonic
from typing import Any, TextIO

from ..messages import plain
from ..time_left import TimeLeft

LOG_INTERVAL = 3.0  # seconds between lines of progress where there is no terminal to draw a bar on
ERROR_ICON = 0x10

Update = Callable[[str, float], None]


def tell(message: str) -> None:
    try:
        print(plain(message), file=sys.stderr, flush=True)
    except (OSError, ValueError):  # nobody listens any more, which is no reason to stop the work
        discard("stderr")


def discard(stream: str) -> None:
    """Send a standard stream to nowhere.

    Its number stays taken, or a library would write its messages into the next file that is opened.
    """
    number, nowhere = {"stdout": 1, "stderr": 2}[stream], os.open(os.devnull, os.O_WRONLY)
    os.dup2(nowhere, number)
    setattr(sys, stream, os.fdopen(number, "w", errors="backslashreplace", closefd=False))


def reserve_stdout() -> TextIO:
    """Give the only stream that still leads to standard output. All else that is written there goes to standard error.

    This lasts until the process ends, since a library's buffer or another's thread may write at any time.
    """
    results = sys.stdout
    if results is not sys.__stdout__:
        return results
    results.flush()
    own = os.fdopen(os.dup(1), "w", encoding=results.encoding, errors="backslashreplace")
    os.dup2(2, 1)
    return own


def is_unseen() -> bool:
    """Whether this is Windows, and no console shows what is written. Ask before any stream is replaced."""
    if sys.platform != "win32":
        return False
    window = ctypes.windll.kernel32.GetConsoleWindow()
    is_alone = ctypes.windll.kernel32.GetConsoleProcessList((ctypes.c_uint * 2)(), 2) == 1
    return sys.stderr is None or bool(window and is_alone)


def show_in_a_box(message: str) -> None:
    if sys.platform == "win32":
        ctypes.windll.user32.MessageBoxW(None, message, "quatdeblur", ERROR_ICON)


def print_json(value: Any, file: TextIO | None = None) -> None:
    def finite(item: Any) -> Any:
        if isinstance(item, dict):
            return {key: finite(entry) for key, entry in item.items()}
        if isinstance(item, list):
            return [finite(entry) for entry in item]
        return None if isinstance(item, float) and not math.isfinite(item) else item

    print(json.dumps(finite(value), indent=2), file=file, flush=True)


def print_table(
    header: Sequence[str], rows: Sequence[Sequence[str]], text_columns: int = 1, file: TextIO | None = None
) -> None:
    """Print a table. The first `text_columns` and the last column are set flush left, and the numbers flush right."""
    table = [header, *([plain(cell) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    for row in (table[0], ["-" * width for width in widths], *table[1:]):
        cells = (
            cell.rjust(width) if text_columns <= index < len(row) - 1 else cell.ljust(width)
            for index, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        print("  ".join(cells).rstrip(), file=file, flush=True)


@contextmanager
def _drawn_bar() -> Iterator[Callable[[str, float, str], None]]:
    from rich.console import Console  # slow to import, and a script's call draws no bar
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    doing, left = (TextColumn(text, markup=False) for text in ("{task.description}", "{task.fields[left]}"))
    columns = doing, BarColumn(), TaskProgressColumn(), TimeElapsedColumn(), left
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("", total=1, left="")
        yield lambda doing, fraction, left: bar.update(task, description=plain(doing), completed=fraction, left=left)


@contextmanager
def _logged_bar() -> Iterator[Callable[[str, float, str], None]]:
    last = monotonic()

    def log(doing: str, fraction: float, left: str) -> None:
        nonlocal last
        if monotonic() - last > LOG_INTERVAL:
            last = monotonic()
            tell(f"{doing} ({fraction:.0%}, {left})" if left else f"{doing} ({fraction:.0%})")

    yield log


@contextmanager
def progress_bar() -> Iterator[Update]:
    """Show a progress bar. It yields a function that takes what is being done, and the fraction that is done."""
    time_left = TimeLeft()
    with _drawn_bar() if sys.stderr.isatty() else _logged_bar() as show:
        yield lambda doing, fraction: show(doing, fraction, time_left.words(fraction))


def solver_progress(update: Update, name: str, tol: float, maxiter: int) -> Callable[[Any], None]:
    """A watcher of solver steps. Progress is the way down to `tol` on a log scale, or to the step limit."""

    def watch(step: Any) -> None:
        descent = math.log(step.residual) / math.log(tol) if 0 < step.residual < 1 and 0 < tol < 1 else 0
        update(
            f"{name}: step {step.iteration}, residual {step.residual:.1e}",
            min(max(descent, step.iteration / maxiter), 1),
        )

    return watch
