"""One quaternion, with the arithmetic that a complex number has."""

from __future__ import annotations

import math
import operator
from collections.abc import Iterator
from numbers import Complex
from typing import Any

import numpy as np
from numpy.typing import NDArray

AMBIGUOUS = (
    "A quaternion times an array is ambiguous. Write Quaternion(*array) for Hamilton's product, "
    "or np.array(quaternion) to multiply entry by entry."
)
_UFUNCS = {
    np.add: operator.add,
    np.subtract: operator.sub,
    np.multiply: operator.mul,
    np.divide: operator.truediv,
    np.negative: operator.neg,
    np.absolute: abs,
    np.conjugate: operator.methodcaller("conj"),
}


def is_numpy_quaternion(dtype: Any) -> bool:
    """Whether this is the type of the numpy-quaternion package, whose items are four doubles."""
    return dtype is not None and np.dtype(dtype).type.__name__ == "quaternion"


def components_last(values: NDArray[Any]) -> NDArray[Any]:
    """An array of numpy-quaternion as doubles, with a last axis of four. Any other array stays as it is."""
    if not is_numpy_quaternion(values.dtype):
        return values
    return np.ascontiguousarray(values).view(float).reshape(*values.shape, 4)


def as_quaternion(scalar: Any) -> NDArray[Any]:
    """A real or complex number, or a quaternion in any form, as an array of four doubles."""
    if isinstance(scalar, Complex):
        return np.array([scalar.real, scalar.imag, 0, 0], dtype=float)
    values = components_last(np.asarray(scalar)).astype(float)
    if values.shape not in ((4,), (1, 1, 4)):
        raise ValueError("A scalar must be a number or four numbers; use @ for the matrix product.")
    return values.ravel()


def _term(value: Any) -> Quaternion | None:
    """The other operand as a quaternion. None for a matrix or an operator, which has its own arithmetic."""
    if isinstance(value, Quaternion):
        return value
    if getattr(value, "__array_ufunc__", True) is None:
        return None
    return Quaternion(*as_quaternion(value).tolist())


def _factor(value: Any) -> Quaternion | None:
    if isinstance(value, np.ndarray):
        raise TypeError(AMBIGUOUS)
    return _term(value)


class Quaternion:
    """The scalar w + x i + y j + z k. It also indexes, unpacks and converts as those four numbers.

    `*` is Hamilton's product, and `p / q` is p q⁻¹. Beside a matrix, it acts on the side where it is written.
    Division by zero raises `ZeroDivisionError`.

    >>> i, j = Quaternion(0, 1), Quaternion(0, 0, 1)
    >>> print(i * j, j * i, (2 + i) / (2 + i), abs(3 + 4 * j), sep=", ")
    1k, -1k, 1, 5.0
    """

    __slots__ = ("w", "x", "y", "z")

    def __init__(self, w: float, x: float = 0.0, y: float = 0.0, z: float = 0.0) -> None:
        self.w, self.x, self.y, self.z = w, x, y, z

    @property
    def real(self) -> float:
        return self.w

    def conj(self) -> Quaternion:
        return Quaternion(self.w, -self.x, -self.y, -self.z)

    conjugate = conj  # as a float has it

    def inverse(self) -> Quaternion:
        """q⁻¹ = q* / |q|², safe where that square would overflow or vanish."""
        size = abs(self)
        if not size:
            raise ZeroDivisionError("division by a zero quaternion")
        return self.conj() / size / size

    def __abs__(self) -> float:
        return math.hypot(self.w, self.x, self.y, self.z)

    def __neg__(self) -> Quaternion:
        return self * -1.0

    # The rotations of a small solve spend much of their time here, so floats and quaternions are tested for first.
    def __add__(self, q: Any) -> Quaternion:
        if isinstance(q, float):
            return Quaternion(self.w + q, self.x, self.y, self.z)
        if not isinstance(q, Quaternion) and (q := _term(q)) is None:
            return NotImplemented
        return Quaternion(self.w + q.w, self.x + q.x, self.y + q.y, self.z + q.z)

    __radd__ = __add__

    def __sub__(self, q: Any) -> Quaternion:
        return NotImplemented if (q := _term(q)) is None else self + -q

    def __rsub__(self, q: Any) -> Quaternion:
        return -self + q

    def __mul__(self, q: Any) -> Any:
        w, x, y, z = self.w, self.x, self.y, self.z
        if isinstance(q, float):
            return Quaternion(w * q, x * q, y * q, z * q)
        if not isinstance(q, Quaternion) and (q := _factor(q)) is None:
            return NotImplemented
        return Quaternion(
            w * q.w - x * q.x - y * q.y - z * q.z,
            w * q.x + x * q.w + y * q.z - z * q.y,
            w * q.y - x * q.z + y * q.w + z * q.x,
            w * q.z + x * q.y - y * q.x + z * q.w,
        )

    def __rmul__(self, q: Any) -> Quaternion:
        if isinstance(q, float):
            return self * q
        return NotImplemented if (q := _factor(q)) is None else q * self

    def __truediv__(self, q: Any) -> Quaternion:
        if isinstance(q, float):
            return Quaternion(self.w / q, self.x / q, self.y / q, self.z / q)
        return NotImplemented if (q := _factor(q)) is None else self * q.inverse()

    def __rtruediv__(self, q: Any) -> Quaternion:
        return self.inverse().__rmul__(q)

    def __eq__(self, q: Any) -> bool:
        if isinstance(q, Complex):
            return self.tolist() == [q.real, q.imag, 0, 0]
        return self.tolist() == list(q) if isinstance(q, Quaternion | tuple | list) else NotImplemented

    def __bool__(self) -> bool:
        return any(self)

    def tolist(self) -> list[float]:
        return [float(self.w), float(self.x), float(self.y), float(self.z)]

    def __len__(self) -> int:
        return 4

    def __iter__(self) -> Iterator[float]:
        return iter(self.tolist())

    def __getitem__(self, key: Any) -> Any:
        return np.array(self)[key]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.tolist(), dtype)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        """NumPy's arithmetic, `conj` and `abs` are a quaternion's. Its other functions see four numbers."""
        if ufunc in _UFUNCS and method == "__call__" and not options:
            return _UFUNCS[ufunc](*map(_factor if ufunc in (np.multiply, np.divide) else _term, inputs))
        arrays = (np.array(each) if isinstance(each, Quaternion) else each for each in inputs)
        return getattr(ufunc, method)(*arrays, **options)

    def __repr__(self) -> str:
        return f"Quaternion({', '.join(map(repr, self))})"

    def __format__(self, form: str) -> str:
        """The parts that are not zero, each in that format, as in 1-2.5i+3k."""
        terms = (format(part, form or "g") + unit for part, unit in zip(self, ("", "i", "j", "k"), strict=True) if part)
        return "+".join(terms).replace("+-", "-") or "0"

    def __str__(self) -> str:
        return format(self)
