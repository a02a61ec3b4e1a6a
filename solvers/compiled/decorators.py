"""Inner loops that Numba compiles. It is slow to import, so its users are imported only when they are needed."""

from __future__ import annotations

import hashlib
import inspect
import os
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit
from numba.core.caching import CompileResultCacheImpl, FunctionCache
from numba.extending import intrinsic

F = TypeVar("F", bound=Callable[..., Any])
ANY_ORDER = {"reassoc", "nsz", "contract"}


@cache
def _digest_of_sources(folder: Path) -> str:
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(folder.glob("*.py")))).hexdigest()


class _TriedOnce:
    """A place for Numba's cache, with a test of it that ends.

    Numba's own makes a `TemporaryFile`. On Windows that tries name after name in a folder such as Program Files.
    """

    def ensure_cache_path(self: Any) -> None:
        os.makedirs(folder := self.get_cache_path(), exist_ok=True)
        (probe := Path(folder, os.urandom(8).hex())).touch(exist_ok=False)
        probe.unlink()


class _CacheFiles(CompileResultCacheImpl):
    _locator_classes = [  # noqa: RUF012
        type(each.__name__, (_TriedOnce, each), {}) for each in CompileResultCacheImpl._locator_classes
    ]


class _Cache(FunctionCache):
    """Numba's cache on the disk. One that is damaged, or on a full disk, only costs the time to compile again."""

    _impl_class = _CacheFiles

    def __init__(self, function: Callable[..., Any]) -> None:
        """Numba checks only the function's own file. Its parts and constants may lie beside that, or beside this."""
        super().__init__(function)
        index: Any = self._cache_file
        folders = Path(inspect.getfile(function)).parent, Path(__file__).parent
        index._source_stamp = index._source_stamp, *map(_digest_of_sources, folders)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # a damaged pickle can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):
            super().save_overload(sig, data)


def _compiled(function: F, liberties: set[str]) -> F:
    dispatcher: Any = njit(nogil=True, fastmath=liberties, error_model="numpy")(function)
    with suppress(RuntimeError):  # there is no folder that a cache could be written to
        dispatcher._cache = _Cache(function)
    return dispatcher


def compiled(function: F) -> F:
    """Compile a function with only those optimisations that never change its values, from a cache or not."""
    return _compiled(function, {"nnan", "ninf", "nsz", "contract"})


def compiled_sums(function: F) -> F:
    """Compile a function. Its sums may be taken in any order, as those of BLAS are. NaN and infinity pass through."""
    return _compiled(function, ANY_ORDER)


def inlined(function: F) -> F:
    """Compile a small function that is inlined into its compiled callers."""
    options: dict[str, Any] = {"fastmath": {"contract"}, "forceinline": True, "no_cpython_wrapper": True}
    return cast(F, njit(**options)(function))


def summed_part(function: F) -> F:
    """Inline a large function into a `compiled_sums` one, whose optimisations it takes."""
    return cast(F, njit(inline="always")(function))


def emitted(function: Any) -> Any:
    """Declare a function that writes LLVM's code itself. Its callers pass no typing context."""
    return intrinsic(function)
