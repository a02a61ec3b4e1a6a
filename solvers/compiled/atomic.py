"""What compiled loops need to share work among threads without the interpreter. The counts are arrays of int64."""

from __future__ import annotations

import ctypes
import sys
from typing import Any

from llvmlite import binding
from numba.core import types

from .decorators import emitted

ORDER = "seq_cst"

_yield = ctypes.windll.kernel32.SwitchToThread if sys.platform == "win32" else ctypes.CDLL(None).sched_yield
binding.add_symbol("quatdeblur_give_way", ctypes.cast(_yield, ctypes.c_void_p).value)
give_way: Any = types.ExternalFunction("quatdeblur_give_way", types.intc())
"""Yields this core to any other thread that waits for it."""


def _place(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.gep(context.make_array(signature.args[0])(context, builder, arguments[0]).data, [arguments[1]])


@emitted
def value_at(typing_context: Any, counts: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load_atomic(_place(context, builder, signature, arguments), ORDER, 8)

    return types.int64(counts, types.intp), emit


@emitted
def add_at_once(typing_context: Any, counts: Any, index: Any, amount: Any) -> Any:
    """Add to a count atomically, and return its value from before."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.atomic_rmw("add", _place(context, builder, signature, arguments), arguments[2], ORDER)

    return types.int64(counts, types.intp, types.int64), emit


@emitted
def exchanged(typing_context: Any, counts: Any, index: Any, old: Any, new: Any) -> Any:
    """Compare and swap a count atomically. Returns whether it still had the old value, and now has the new."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        outcome = builder.cmpxchg(_place(context, builder, signature, arguments), *arguments[2:], ORDER)
        return builder.extract_value(outcome, 1)

    return types.boolean(counts, types.intp, types.int64, types.int64), emit
