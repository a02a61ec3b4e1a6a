"""Products of one real matrix with every part of a quaternion matrix."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from ..algebra.scalars import Array

BAND_ROWS = 32  # enough rows for BLAS to reach its speed, and few enough to follow a band closely
BAND_WORTH = 0.75  # the share of a dense product's work under which the extra calls pay
FEW_ENTRIES = 5000  # with fewer, SciPy's checks cost as much as its product, so one call takes all four parts
SMALL_SIDE = 128  # up to it, those checks cost more than the same arithmetic on a dense matrix


def dense_if_small(matrix: Any) -> Any:
    return matrix.toarray() if sparse.issparse(matrix) and max(matrix.shape) <= SMALL_SIDE else matrix


def _band_blocks(matrix: Array) -> list[tuple[slice, slice, Array]]:
    """Groups of rows, each cut to the columns that it uses; or the whole matrix, if that saves little."""
    blocks = []
    for top in range(0, matrix.shape[-2], BAND_ROWS):
        rows = slice(top, top + BAND_ROWS)
        used = np.flatnonzero(matrix[..., rows, :].reshape(-1, matrix.shape[-1]).any(axis=0))
        columns = slice(used[0], used[-1] + 1) if used.size else slice(0, 1)
        blocks.append((rows, columns, matrix[..., rows, columns]))
    if sum(block.size for *_, block in blocks) > BAND_WORTH * matrix.size:
        return [(slice(None), slice(None), matrix)]
    return [(rows, columns, np.ascontiguousarray(block)) for rows, columns, block in blocks]


class RealProduct:
    """X ↦ A X, part by part, for a dense or sparse real A, or for a stack with one for each part.

    Zeros outside a band are skipped.
    """

    def __init__(self, matrix: Any) -> None:
        self._matrix = matrix = dense_if_small(matrix)
        self._blocks = _band_blocks(matrix) if isinstance(matrix, np.ndarray) else []
        small = sparse.issparse(matrix) and matrix.size < FEW_ENTRIES
        self._by_parts = sparse.block_diag([matrix] * 4, "csr") if small else None

    def __call__(self, parts: Array, out: Array | None = None) -> Array:
        out = np.empty((len(parts), self._matrix.shape[-2], parts.shape[2])) if out is None else out
        for rows, columns, block in self._blocks:
            np.matmul(block, parts[:, columns], out=out[:, rows])
        if self._by_parts is not None and len(parts) == 4:
            out[...] = (self._by_parts @ parts.reshape(-1, parts.shape[2])).reshape(out.shape)
        elif not self._blocks:
            for part, target in zip(parts, out, strict=True):
                target[...] = self._matrix @ part
        return out
