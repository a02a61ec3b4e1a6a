"""The paper's two other forms of a system, for its baselines. The same engine solves them.

QFOM and QGMRES stack the columns of X into one vector (5-2). Gl-FOM and Gl-GMRES replace every quaternion
matrix by its real counterpart (1-2).
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from ..algebra.matrix import QuaternionMatrix
from ..algebra.scalars import HAMILTON, REALS, Array
from ..operators.adapters import as_operator
from ..operators.explicit import MatrixOperator
from ..operators.operator import Composition, FunctionOperator, Operator, deliver
from ..operators.structured import SylvesterOperator, TwoSidedOperator
from .system import Form


def _block_diagonal(matrix: Any, copies: int) -> Any:
    """I ⊗ A, written straight into compressed rows."""
    block = sparse.csr_array(matrix)
    n, stored = block.shape[0], block.nnz  # pyright: ignore[reportOptionalSubscript]
    index = np.int32 if max(stored, n) * copies < 2**31 else np.int64
    offsets = np.arange(copies, dtype=index)[:, None]
    indices = (block.indices.astype(index) + n * offsets).ravel()
    starts = np.append((block.indptr[:-1].astype(index) + stored * offsets).ravel(), index(stored * copies))
    values = np.broadcast_to(block.data, (copies, stored)).flatten()  # np.tile would hold the interpreter's lock
    return sparse.csr_array((values, indices, starts), shape=(n * copies, n * copies))


class _OnStacked(Operator):
    """An operator that unstacks its vector, multiplies the matrix, and stacks the product."""

    def __init__(self, operator: Operator, form: Stacked) -> None:
        self._operator, self._form, size = operator, form, operator.shape[0] * form.m
        self.shape, self.columns = (size, size), 1
        self.symmetry, self.scalars, self.is_real = operator.symmetry, operator.scalars, operator.is_real

    def apply(self, parts: Array, out: Array | None = None) -> Array:
        form = self._form
        if form.assembled or out is None:
            return deliver(form.pack(self._operator.apply(form.unpack(parts))), out)
        self._operator.apply(form.unpack(parts), form.unpack(out))
        return out

    @property
    def H(self) -> Operator:
        return _OnStacked(self._operator.H, self._form)


@dataclass(frozen=True)
class Stacked(Form):
    """The system (5-2), of one column.

    Without a matrix to assemble, the order of the entries is free. They are then left as they lie in memory.
    """

    m: int
    assembled: bool

    @classmethod
    def of(cls, A: Operator, m: int, matrix_free: bool) -> Form:
        known = isinstance(A, TwoSidedOperator) and A.right.is_real
        return cls(m, m > 1 and not matrix_free and (known or isinstance(A, MatrixOperator)))

    def pack(self, parts: Array) -> Array:
        return (parts.transpose(0, 2, 1) if self.assembled else parts).reshape(len(parts), -1, 1)

    def unpack(self, parts: Array) -> Array:
        if self.assembled:
            return np.ascontiguousarray(parts.reshape(len(parts), self.m, -1).transpose(0, 2, 1))
        return parts.reshape(len(parts), -1, self.m)

    def operator(self, A: Operator) -> Operator:
        if self.assembled and isinstance(A, MatrixOperator):
            return MatrixOperator([(q, _block_diagonal(real, self.m)) for q, real in A.terms], A.symmetry)
        if self.assembled and isinstance(A, TwoSidedOperator) and A.right.is_real:
            # vec(A X B) = (I ⊗ A)(Bᵀ ⊗ I) vec(X). The two factors are far sparser than their product.
            ((q, real),) = A.right.terms
            rows = sparse.kron(sparse.csr_array(real.T), sparse.eye_array(A.shape[0]), format="csr")
            return Composition(self.operator(A.left), MatrixOperator([(q, rows)], A.right.symmetry), A.symmetry)
        return _OnStacked(A, self)

    def preconditioner(self, M: Operator) -> Operator:
        return _OnStacked(M, self)


class RealCounterpart(Form):
    """ℛ(A) ℛ(X) = ℛ(B), of 4n × 4m reals."""

    def pack(self, parts: Array) -> Array:
        return QuaternionMatrix(QuaternionMatrix.from_parts(parts).real_form()).parts

    def unpack(self, parts: Array) -> Array:
        """The nearest quaternion matrix: the mean of the four copies of each part."""
        return np.einsum("abc,cnbm->anm", HAMILTON / 4, parts[0].reshape(4, parts.shape[1] // 4, 4, -1))

    def operator(self, A: Operator) -> Operator:
        if isinstance(A, MatrixOperator):
            return as_operator(A.matrix.real_form())
        if isinstance(A, SylvesterOperator) and isinstance(A.left, MatrixOperator):
            return SylvesterOperator(A.left.matrix.real_form(), A.right.matrix.real_form())

        def product(parts: Array) -> Array:
            images = (QuaternionMatrix.from_parts(A.apply(self.unpack(part[None]))) for part in parts)
            return np.stack([image.real_form() for image in images])

        size = 4 * A.shape[0]
        return FunctionOperator((size, size), product, symmetry=A.symmetry, scalars=REALS, is_real=True)

    def preconditioner(self, M: Operator) -> Operator:
        return self.operator(M)
