"""Restoring on a Dask cluster. Files are read and written here, so its workers need no shared disk."""

from __future__ import annotations

import logging
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, Executor, Future
from contextlib import contextmanager
from importlib import metadata
from typing import Any

from ..imaging import Observation, Picture, Progress, Summary
from ..imaging.blurs.given import BlurLike, loaded
from ..imaging.files.storage import make_folder
from ..imaging.runtime.limits import free_memory
from .batch import BatchProgress, failed, skipped
from .jobs import FileJob, FileReport, Orders, Task, restore_picture
from .messages import EXPECTED
from .settings import Settings

CONNECT_SECONDS, WORKER_SECONDS = 3, 10
SPARE_MEMORY = 2**31  # with less, no further photo is read ahead
_KILLED = "Every worker that took this photo died, perhaps for want of memory."


def _require_workers(client: Any, address: str) -> None:
    try:
        client.wait_for_workers(1, timeout=WORKER_SECONDS)
    except TimeoutError:
        raise OSError(f"The cluster at {address} has no workers; start one with dask worker {address}.") from None
    own = metadata.version("quatdeblur")
    for worker, version in client.run(metadata.version, "quatdeblur", on_error="return").items():
        if version != own:
            raise OSError(f"The worker {worker} lacks quatdeblur {own}; install it there.")


@contextmanager
def connected(address: str) -> Iterator[Any]:
    try:
        from distributed import Client, KilledWorker
    except ModuleNotFoundError:
        raise OSError('A cluster needs Dask; in a clone, run pip install ".[cluster]".') from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # its complaints come again as exceptions
    warnings.filterwarnings("ignore", "Sending large graph")  # pixels travel with their task, to outlive a worker
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise OSError(f"No Dask scheduler answers at {address}; give an address such as tcp://HOST:8786.") from error
    with client:
        _require_workers(client, address)
        try:
            yield client
        except KilledWorker as error:
            raise OSError(_KILLED) from error
        except Exception as error:  # which one Dask raises depends on the moment of the loss
            if isinstance(error, CancelledError) or client.status != "running":
                raise OSError(f"The cluster at {address} has gone. Every file that was written is whole.") from error
            raise


class _OnThisThread(Executor):
    """Runs tiles on the task's own thread, the only one on which Dask tells the worker's memory limit."""

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        future: Future[Any] = Future()
        future.set_result(fn(*args, **kwargs))
        return future


def _restore_there(source: Picture | Observation, settings: Settings, blur: BlurLike | None) -> tuple[Picture, Summary]:
    """Restore a picture on a Dask worker. It takes one core, since the worker has a task for each of its others."""
    return restore_picture(source, settings, executor=_OnThisThread(), blur=blur)


def _finished(task: Task, job: FileJob, future: Future[tuple[Picture, Summary]]) -> FileReport:
    from distributed import KilledWorker

    try:
        return job.save(*future.result())
    except KilledWorker:
        return failed(task, OSError(_KILLED))
    except EXPECTED as error:
        return failed(task, error)


def restore_batch_on(
    client: Any, tasks: Sequence[Task], orders: Orders, progress: BatchProgress
) -> Iterator[FileReport]:
    """Restore files on a cluster. Each photo is one task. Reports come in the order of `tasks`."""
    settings, executor = orders.settings, client.get_executor(pure=False)
    blur = loaded(settings.blur) if settings.blur_file else None
    ahead = 2 * sum(client.nthreads().values())
    under_way: deque[FileReport | tuple[Task, FileJob, Future[tuple[Picture, Summary]]]] = deque()

    def start(task: Task) -> None:
        try:
            make_folder(task.target.parent)
            if report := skipped(task, orders):
                return under_way.append(report)
            job = FileJob(task, orders)
        except EXPECTED as error:
            return under_way.append(failed(task, error))
        under_way.append((task, job, executor.submit(_restore_there, job.source, settings, blur)))

    waiting = deque(tasks)
    for index in range(len(tasks)):
        while waiting and (not under_way or (len(under_way) < ahead and free_memory() > SPARE_MEMORY)):
            start(waiting.popleft())
        progress(index, Progress("restoring", index / len(tasks)))
        oldest = under_way.popleft()
        yield oldest if isinstance(oldest, FileReport) else _finished(*oldest)
