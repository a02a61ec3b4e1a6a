"""Orthogonal changes of variables that make a system's block vectors smaller.

A real matrix acts on each column alone. So if R = L Q with real orthonormal rows in Q, the process on L has the
same Hessenberg matrix, and its iterates times Q are those on R. L needs no more columns than it has rows.
"""

from __future__ import annotations

import numpy as np

from ..algebra.scalars import Array
from ..operators.explicit import MatrixOperator
from ..operators.operator import Operator
from ..operators.products import RealProduct
from ..operators.structured import KroneckerOperator

Shape = tuple[int, int, int]

# Folding costs about as much as a dozen products, so a short cycle or a small saving is better off without it.
LEAST_STEPS = 16
LEAST_SAVING = 1.5


def _lq(matrices: Array) -> tuple[Array, Array]:
    """L and Q of a wide matrix, or of each in a stack.

    SciPy's `dgeqrt` and `dgemqrt` are no quicker in all, and hold the interpreter's lock, which freezes a window.
    """
    q, r = np.linalg.qr(matrices.mT)
    return r.mT, q.mT


class Fold:
    """The operator and the shape that a process works with. This base class changes nothing."""

    def __init__(self, operator: Operator, shape: Shape) -> None:
        self.operator, self.shape = operator, shape

    def fold(self, residual: Array) -> Array:
        """The first vector of a new process."""
        return residual

    def unfold(self, vector: Array) -> Array:
        """A vector of the newest process, as the parts of a matrix."""
        return vector


class PartsFold(Fold):
    """Sets the parts side by side as more columns.

    It is for a real matrix and real scalars, where nothing mixes them.
    """

    def __init__(self, operator: Operator, shape: Shape) -> None:
        self._count, n, _ = shape
        super().__init__(operator, (1, n, n))

    def fold(self, residual: Array) -> Array:
        lower, self._rows = _lq(np.hstack(list(residual)))
        return lower[None]

    def unfold(self, vector: Array) -> Array:
        return (vector[0] @ self._rows).reshape(self.shape[1], self._count, -1).swapaxes(0, 1)


def _mirror_weights(n: int) -> Array:
    weights = np.full(((n + 1) // 2, 1), 0.5**0.5)
    weights[n // 2 :] = 0.5  # a middle row is its own mirror image
    return weights


def _sums_and_differences(rows: Array) -> Array:
    """The sum and the difference of each row and its mirror image.

    Times the weights they are the even and the odd part, which keep lengths.
    """
    half = (len(rows) + 1) // 2
    both = np.empty((2, half, *rows.shape[1:]))
    np.add(rows[:half], rows[::-1][:half], out=both[0])
    np.subtract(rows[:half], rows[::-1][:half], out=both[1])
    return both.reshape(2, half, -1)


class _Blocks(Operator):
    """A real matrix for each of the arrays that stand where the parts would."""

    def __init__(self, blocks: Array) -> None:
        self._blocks, self._product = blocks, RealProduct(np.ascontiguousarray(blocks))
        self.shape = blocks.shape[1:]

    def apply(self, parts: Array, out: Array | None = None) -> Array:
        return self._product(parts, out)

    @property
    def H(self) -> _Blocks:
        return _Blocks(self._blocks.mT)


class MirrorFold(Fold):
    """As `PartsFold`, for a matrix that is the same when turned by 180°, as every symmetric Toeplitz matrix is.

    It maps even columns to even ones and odd to odd, so the system falls into two of half the height.
    """

    def __init__(self, matrix: Array, shape: Shape) -> None:
        self._whole, self._weights = shape, _mirror_weights(len(matrix))
        blocks = np.array(
            [_sums_and_differences(rows.T)[index].T for index, rows in enumerate(_sums_and_differences(matrix))]
        )
        super().__init__(_Blocks(self._weights * blocks * self._weights.T), blocks.shape)

    def fold(self, residual: Array) -> Array:
        lower, self._rows = _lq(_sums_and_differences(residual.swapaxes(0, 1)))
        return self._weights * lower

    def unfold(self, vector: Array) -> Array:
        count, _, m = self._whole
        even, odd = ((vector / (2 * self._weights)) @ self._rows).reshape(2, -1, count, m).swapaxes(1, 2)
        whole, half = np.empty(self._whole), len(self._weights)
        np.add(even, odd, out=whole[:, :half])
        np.subtract(even, odd, out=whole[:, ::-1][:, :half])
        return whole


class KroneckerFold(Fold):
    """Diagonalises the symmetric inner factor of q (outer ⊗ inner). It serves any scalars.

    The parts mix, so they must share one Q and stand on top of each other, which makes R too tall to fold. But in
    the inner factor's eigenvectors the system falls into blocks λ q outer, and each of those is wide.
    """

    def __init__(self, operator: KroneckerOperator) -> None:
        values, self._vectors = np.linalg.eigh(operator.inner)
        blocks = MatrixOperator([(operator.q, np.kron(np.diag(values), operator.outer))], operator.symmetry)
        super().__init__(blocks, (4, operator.shape[0], 4 * len(operator.outer)))

    def fold(self, residual: Array) -> Array:
        count, m = len(self._vectors), residual.shape[2]
        lower, self._rows = _lq((self._vectors.T @ residual.reshape(-1, count, m)).swapaxes(0, 1))
        return lower.reshape(count, 4, -1).swapaxes(0, 1).reshape(self.shape)

    def unfold(self, vector: Array) -> Array:
        count, side = len(self._vectors), self.shape[2]
        blocks = vector.reshape(4, count, -1).swapaxes(0, 1).reshape(count, side, side)
        return (self._vectors @ (blocks @ self._rows).swapaxes(0, 1)).reshape(4, self.shape[1], -1)


def choose_fold(operator: Operator, shape: Shape, real_scalars: bool, steps: float) -> Fold:
    """The fold that pays for vectors of this shape, in cycles of up to so many steps."""
    count, n, m = shape
    if steps >= LEAST_STEPS and isinstance(operator, MatrixOperator):
        if operator.is_real and real_scalars:
            ((_, matrix),) = operator.terms
            mirrored = isinstance(matrix, np.ndarray) and np.array_equal(matrix, matrix[::-1, ::-1])
            if mirrored and count * m >= LEAST_SAVING * ((n + 1) // 2):
                return MirrorFold(matrix, shape)
            if count * m >= LEAST_SAVING * n:
                return PartsFold(operator, shape)
        if isinstance(operator, KroneckerOperator) and count == 4:
            outer, inner = operator.outer, operator.inner
            uncut = n == len(outer) * len(inner)
            if uncut and m >= LEAST_SAVING * 4 * len(outer) and np.array_equal(inner, inner.T):
                return KroneckerFold(operator)
    return Fold(operator, shape)
