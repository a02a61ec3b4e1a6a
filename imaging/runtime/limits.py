"""The stated limits, and the check that a job fits in memory before it starts."""

from __future__ import annotations

import ctypes
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .problems import ShortOfMemory

MAX_PIXELS = 250_000_000
MAX_KERNEL_SIDE = 501
WORKER_SHARE = 0.95
LIBRARY_BYTES, LIBRARY_ADDRESSES = 150 * 2**20, 400 * 2**20  # that NumPy and SciPy use, and that they map
CGROUPS, OWN_CGROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")
M_TRIM_THRESHOLD, M_MMAP_THRESHOLD, M_ARENA_MAX = -1, -3, -8  # of glibc's mallopt
LARGEST_IN_HEAP, MOST_KEPT = 2**25, 2**29  # bytes


def keep_freed_memory() -> None:
    """Have glibc keep this process's freed memory.

    Otherwise it returns each large array, and page faults slow the next.
    """
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(M_MMAP_THRESHOLD, LARGEST_IN_HEAP)
        mallopt(M_TRIM_THRESHOLD, MOST_KEPT)
        mallopt(M_ARENA_MAX, 1)


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _cgroup_limits() -> Iterator[int]:
    """The memory limits of this process's control group and of each above it, in both versions.

    A container sees its own group at the top.
    """
    try:
        groups = [line.split(":", 2)[1:] for line in OWN_CGROUPS.read_text().splitlines()]
    except OSError:
        groups = []
    for controller, name in (("", "memory.max"), ("memory", "memory.limit_in_bytes")):
        own = Path(next((path for names, path in groups if controller in names.split(",")), "/").lstrip("/"))
        for group in (own, *own.parents):
            with suppress(OSError, ValueError):  # absent, or "max"
                yield int((CGROUPS / controller / group / name).read_text())


def _worker_limits() -> Iterator[int]:
    """The memory limit of a Dask worker, if this runs on one. It is paused near its limit, and killed at it."""
    if dask := sys.modules.get("distributed"):
        with suppress(ValueError, AttributeError):
            if limit := dask.get_worker().memory_manager.memory_limit:
                yield int(WORKER_SHARE * limit)


def free_memory() -> int:
    """The bytes that this process can still take, under its own limits, and a machine's, container's or worker's."""
    import psutil

    room = [psutil.virtual_memory().available]
    if sys.platform == "linux":
        import resource

        used = psutil.Process().memory_info()
        for kind, taken in ((resource.RLIMIT_AS, used.vms), (resource.RLIMIT_DATA, used.data)):
            if (cap := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                room.append(cap - taken)
        room.extend(limit - used.rss for limit in _cgroup_limits())
    room.extend(limit - psutil.Process().memory_info().rss for limit in _worker_limits())
    return max(min(room), 0)


def require_memory(needed: float, job: str) -> None:
    if needed > 2**24 and needed > (free := free_memory()):
        raise MemoryError(ShortOfMemory(job, needed, free))


def require_memory_to_start() -> None:
    """Short of memory as it loads, OpenBLAS ends the process, or tries again for ever."""
    require_memory(LIBRARY_BYTES, "Starting")
    if sys.platform == "linux":
        import resource

        if 0 <= (cap := resource.getrlimit(resource.RLIMIT_AS)[0]) < LIBRARY_ADDRESSES:
            raise MemoryError(ShortOfMemory("Starting", LIBRARY_ADDRESSES, cap))


class Reservations:
    """Memory for jobs that another scheduler starts in this process. Each waits until there is room for it."""

    def __init__(self) -> None:
        self._changed, self._reserved = threading.Condition(), 0

    @contextmanager
    def holding(self, needed: int, job: str) -> Iterator[None]:
        with self._changed:
            self._changed.wait_for(lambda: not self._reserved or self._reserved + needed <= free_memory())
            require_memory(needed, job)
            self._reserved += needed
        try:
            yield
        finally:
            with self._changed:
                self._reserved -= needed
                self._changed.notify_all()


def require_picture_fits(name: str, width: int, height: int, bytes_per_pixel: int) -> None:
    """Refuse a picture from its header."""
    if width * height > MAX_PIXELS:
        raise ValueError(f"{name} has {width} × {height} pixels, over the limit of {MAX_PIXELS // 10**6} MP.")
    if width * height == 0:
        raise ValueError(f"{name} has no pixels.")
    require_memory(2 * width * height * bytes_per_pixel, f"Reading {name}")


def require_kernel_fits(name: str, side: float) -> None:
    if side > MAX_KERNEL_SIDE:
        raise ValueError(f"{name} is {side:.0f} pixels across, over the limit of {MAX_KERNEL_SIDE} for a blur.")
