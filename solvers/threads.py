"""Keeps BLAS on one thread where its threads would cost more than they give."""

from __future__ import annotations

import threading

import scipy.linalg  # noqa: F401  (it loads the last BLAS that we use)
from threadpoolctl import ThreadpoolController

# The search takes longer than a small solve, so it must not fall into the first one's timing.
_LIBRARIES = ThreadpoolController().select(user_api="blas").lib_controllers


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
                self._counts = [library.get_num_threads() or 1 for library in _LIBRARIES]
                for library in _LIBRARIES:
                    library.set_num_threads(1)

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._inside -= 1
            if self._inside == 0:
                for library, count in zip(_LIBRARIES, self._counts, strict=True):
                    library.set_num_threads(count)


serial_blas = _SerialBlas()
