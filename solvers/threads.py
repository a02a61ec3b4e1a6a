"""Keeps BLAS on one thread where its threads would cost more than they give."""

from __future__ import annotations

import threading
from functools import cache

from threadpoolctl import LibController, ThreadpoolController


@cache
def _libraries() -> list[LibController]:
    return ThreadpoolController().select(user_api="blas").lib_controllers


class _SerialBlas:
    """A context that any number of threads may be in. The last to leave restores the thread counts."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._inside = 0
        self._counts: list[int] = []

    def __enter__(self) -> None:
        with self._lock:
            self._inside += 1
            if self._inside == 1:
                self._counts = [library.get_num_threads() or 1 for library in _libraries()]
                for library in _libraries():
                    library.set_num_threads(1)

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._inside -= 1
            if self._inside == 0:
                for library, count in zip(_libraries(), self._counts, strict=True):
                    library.set_num_threads(count)


serial_blas = _SerialBlas()
