"""The paper's two other forms of a system, for its baselines. The same engine solves them.

QFOM and QGMRES stack the columns of X into one vector (5-2). Gl-FOM and Gl-GMRES replace every quaternion
matrix by its real counterpart (1-2).
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from .matrix import QuaternionMatrix
from .operators import Composition, FunctionOperator, MatrixOperator, Operator, as_operator
from .scalars import HAMILTON, REALS, Array
from .structured import SylvesterOperator, TwoSidedOperator
from .system import System


def _stack(parts: Array) -> Array:
    return parts.transpose(0, 2, 1).reshape(len(parts), -1, 1)


def _unstack(parts: Array, m: int) -> Array:
    return np.ascontiguousarray(parts.reshape(len(parts), m, -1).transpose(0, 2, 1))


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


def _reshaping(operator: Operator, m: int) -> Operator:
    size = operator.shape[0] * m
    return FunctionOperator(
        (size, size),
        lambda parts: _stack(operator.apply(_unstack(parts, m))),
        symmetry=operator.symmetry,
        scalars=operator.scalars,
        is_real=operator.is_real,
    )


def _assembled(operator: Operator, m: int) -> Operator:
    """The operator on stacked columns: sparse matrices wherever its entries are known."""
    if m == 1:
        return operator
    if isinstance(operator, MatrixOperator):
        terms = [(q, _block_diagonal(real, m)) for q, real in operator.terms]
        return MatrixOperator(terms, operator.symmetry)
    if isinstance(operator, TwoSidedOperator) and operator.right.is_real:
        # vec(A X B) = (I ⊗ A)(Bᵀ ⊗ I) vec(X). The two factors are far sparser than their product.
        ((q, real),) = operator.right.terms
        rows = sparse.kron(sparse.csr_array(real.T), sparse.eye_array(operator.shape[0]), format="csr")
        right = MatrixOperator([(q, rows)], operator.right.symmetry)
        return Composition(_assembled(operator.left, m), right, operator.symmetry)
    return _reshaping(operator, m)


def stacked(system: System) -> System:
    """The block-diagonal system (5-2). A preconditioner is applied as it is, to the unstacked columns."""
    m = system.B.shape[1]
    return System(
        _assembled(system.A, m),
        QuaternionMatrix.from_parts(_stack(system.B.parts)),
        None if system.x0 is None else QuaternionMatrix.from_parts(_stack(system.x0.parts)),
        None if system.M is None else _reshaping(system.M, m),
        lambda x: QuaternionMatrix.from_parts(_unstack(x.parts, m)),
    )


def _counterpart(matrix: QuaternionMatrix) -> QuaternionMatrix:
    return QuaternionMatrix(matrix.real_form())


def _from_counterpart(form: Array) -> QuaternionMatrix:
    """The nearest quaternion matrix: the mean of the four copies of each part."""
    blocks = form.reshape(4, form.shape[0] // 4, 4, -1)
    return QuaternionMatrix.from_parts(np.einsum("abc,cnbm->anm", HAMILTON, blocks) / 4)


def _real_operator(operator: Operator) -> Operator:
    if isinstance(operator, MatrixOperator):
        return as_operator(operator.matrix.real_form())
    if isinstance(operator, SylvesterOperator) and isinstance(operator.left, MatrixOperator):
        return SylvesterOperator(operator.left.matrix.real_form(), operator.right.matrix.real_form())
    size = 4 * operator.shape[0]
    return FunctionOperator(
        (size, size),
        lambda parts: np.stack([(operator @ _from_counterpart(form)).real_form() for form in parts]),
        symmetry=operator.symmetry,
        scalars=REALS,
        is_real=True,
    )


def real_counterpart(system: System) -> System:
    """ℛ(A) ℛ(X) = ℛ(B), of 4n × 4m reals."""
    return System(
        _real_operator(system.A),
        _counterpart(system.B),
        None if system.x0 is None else _counterpart(system.x0),
        None if system.M is None else _real_operator(system.M),
        lambda x: _from_counterpart(x.parts[0]),
    )
