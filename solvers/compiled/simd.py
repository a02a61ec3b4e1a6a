"""The two innermost loops of Gram-Schmidt over the quaternions, written as LLVM's vector code.

Each asks for a later vector's entries while it multiplies the present one's. Numba makes no SIMD code of a loop that
prefetches, and with the prefetches in a loop of their own, memory and arithmetic only take turns.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types

from .decorators import emitted

# Entries of two vectors that stay in the first-level cache while a basis streams past. At a power of two, their rows
# would all fall into the same cache sets.
RUN = 264
MOST_LANES = 8

_FLAGS = ("reassoc", "nsz", "contract")
# For each part of a b: the part of b that each part of a meets, and their sign.
_PARTNERS = ((0, 1, 2, 3), (1, 0, 3, 2), (2, 3, 0, 1), (3, 2, 1, 0))
_SIGNS = ((1, -1, -1, -1), (1, 1, 1, -1), (1, -1, 1, 1), (1, 1, -1, 1))


class _Emitter:
    def __init__(self, context: Any, builder: Any) -> None:
        self._context, self._builder = context, builder
        self._lanes = MOST_LANES if "+avx512f" in context.codegen().magic_tuple()[2] else MOST_LANES // 2
        self._vector = ir.VectorType(ir.DoubleType(), self._lanes)

    def data(self, kind: Any, array: Any, at: Any) -> Any:
        return self.moved(self._context.make_array(kind)(self._context, self._builder, array).data, at)

    def moved(self, pointer: Any, by: Any) -> Any:
        return self._builder.gep(pointer, [cgutils.intp_t(by) if isinstance(by, int) else by])

    def rows(self, pointer: Any, stride: Any, count: int = 4) -> list[Any]:
        rows = [pointer]
        while len(rows) < count:
            rows.append(self.moved(rows[-1], stride))
        return rows

    def load(self, pointer: Any) -> Any:
        return self._builder.load(self._builder.bitcast(pointer, self._vector.as_pointer()), align=8)

    def store(self, value: Any, pointer: Any) -> None:
        self._builder.store(value, self._builder.bitcast(pointer, self._vector.as_pointer()), align=8)

    def zero(self) -> Any:
        return ir.Constant(self._vector, [0.0] * self._lanes)

    def in_all_lanes(self, value: Any) -> Any:
        vector = self.zero()
        for lane in range(self._lanes):
            vector = self._builder.insert_element(vector, value, cgutils.int32_t(lane))
        return vector

    def sum_of_lanes(self, vector: Any) -> Any:
        total = ir.DoubleType()(0.0)
        for lane in range(self._lanes):
            total = self._builder.fadd(
                total, self._builder.extract_element(vector, cgutils.int32_t(lane)), flags=_FLAGS
            )
        return total

    def plus_product(self, s: Sequence[Any], a: Sequence[Any], b: Sequence[Any], conjugate: bool) -> list[Any]:
        """s + a b, or s + ā b."""
        builder, result = self._builder, list(s)
        for part in range(4):
            for own, (partner, sign) in enumerate(zip(_PARTNERS[part], _SIGNS[part], strict=True)):
                is_added = (sign > 0) != (conjugate and own > 0)
                term = builder.fmul(a[own], b[partner], flags=("contract",))
                result[part] = (builder.fadd if is_added else builder.fsub)(result[part], term, flags=("contract",))
        return result

    @contextmanager
    def along(self, rows: Sequence[Any], length: Any, ahead: Any) -> Iterator[tuple[Any, list[Any]]]:
        """A loop that gives each place, and the quaternions there."""
        builder, whole = self._builder, cgutils.int32_t
        form = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, whole, whole, whole])
        prefetch = builder.module.declare_intrinsic("llvm.prefetch", [cgutils.voidptr_t], form)
        with cgutils.for_range_slice(builder, cgutils.intp_t(0), length, cgutils.intp_t(self._lanes)) as (at, _):
            places = [self.moved(row, at) for row in rows]
            for place in places:
                address = builder.bitcast(self.moved(place, ahead), cgutils.voidptr_t)
                builder.call(prefetch, [address, whole(0), whole(2), whole(1)])  # to read, into the second level, data
            yield at, list(map(self.load, places))


@emitted
def scratch(typing_context: Any) -> Any:
    """Eight runs on the stack, each at the start of a cache line."""

    def allocate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        room = cgutils.alloca_once(builder, context.get_data_type(types.float64), size=8 * RUN)
        room.align = 64
        return room

    return types.CPointer(types.float64)(), allocate


@emitted
def run_products(typing_context: Any, flat: Any, at: Any, size: Any, length: Any, ahead: Any, pair: Any) -> Any:
    """The eight parts of Σ v̄ w, for one run of V and both W of the `pair`, which is zero beyond the run."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        code, (flat, at, size, length, ahead, pair) = _Emitter(context, builder), arguments
        sums = [cgutils.alloca_once_value(builder, code.zero()) for _ in range(8)]
        with code.along(code.rows(code.data(signature.args[0], flat, at), size), length, ahead) as (place, v):
            w = list(map(code.load, code.rows(code.moved(pair, place), RUN, 8)))
            for half in (slice(4), slice(4, 8)):
                new = code.plus_product(list(map(builder.load, sums[half])), v, w[half], conjugate=True)
                for value, total in zip(new, sums[half], strict=True):
                    builder.store(value, total)
        return context.make_tuple(builder, signature.return_type, [code.sum_of_lanes(builder.load(s)) for s in sums])

    return types.UniTuple(types.float64, 8)(flat, *[types.intp] * 4, pair), emit


@emitted
def add_run(typing_context: Any, flat: Any, at: Any, size: Any, length: Any, ahead: Any, sums: Any, by: Any) -> Any:
    """Add v c to both halves of the `sums`, for one run of V and the two c whose eight parts are given."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        code, (flat, at, size, length, ahead, sums, by) = _Emitter(context, builder), arguments
        weights = list(map(code.in_all_lanes, cgutils.unpack_tuple(builder, by)))
        with code.along(code.rows(code.data(signature.args[0], flat, at), size), length, ahead) as (place, v):
            rows = code.rows(code.moved(sums, place), RUN, 8)
            for half in (slice(4), slice(4, 8)):
                new = code.plus_product(list(map(code.load, rows[half])), v, weights[half], conjugate=False)
                for value, row in zip(new, rows[half], strict=True):
                    code.store(value, row)

    return types.none(flat, *[types.intp] * 4, sums, by), emit
