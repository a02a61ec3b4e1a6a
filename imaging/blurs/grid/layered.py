"""The operator of a subject that moves before a background, and its solves. With the matte α and its trail T = F α,

    H x = F (α x) + (1 − T) · B x,

where F and B are the two layers' fields of motion. No FFT diagonalises that, so Gl-QGMRES solves

    (H* H + λ L + ε) δ = H* r,

where L is the negated Laplacian. It is preconditioned by a filter for each window, from the window's mean motions.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ....solvers import REALS, FunctionOperator, QuaternionMatrix
from ....solvers.algebra.scalars import Array
from ....solvers.krylov.methods import gl_qgmres
from ..fourier import from_spectrum, laplacian_spectrum, spectrum
from ..models.field import CELL, doubled, undoubled
from .completion import Watch

HOP = 4 * CELL  # windows are twice as wide
DAMPING = 0.015  # of their filters, since a field's own kernels fill the zeros of its mean
RIDGE = 0.002  # ε
TOLERANCE = 1e-4  # about all that single precision allows. A restoration's few steps end the solve first.
_TAPER = np.sin(np.pi * (np.arange(2 * HOP, dtype=np.float32) + 0.5) / (2 * HOP))
_WINDOW = np.outer(_TAPER, _TAPER)


class Motions(NamedTuple):
    """The motions of the subject and of the background, for each cell of a plane."""

    front: Array
    back: Array
    bend: complex


def _laplacian(plane: Array) -> Array:
    result = np.zeros_like(plane)
    for values, out in ((plane, result), (plane.T, result.T)):
        steps = values[1:] - values[:-1]
        out[1:] += steps
        out[:-1] -= steps
    return result


def _windows(plane: Array, hop: int, mode: str = "constant") -> Array:
    """Squares that overlap by half, so that each pixel is in four."""
    padded = np.pad(plane, [(hop, hop + -size % hop) for size in plane.shape], mode)  # pyright: ignore
    return sliding_window_view(padded, (2 * hop, 2 * hop))[::hop, ::hop]


def _overlap_added(windows: Array, shape: tuple[int, ...]) -> Array:
    halves = windows[1:, :, :HOP] + windows[:-1, :, HOP:]
    quarters = halves[:, 1:, :, :HOP] + halves[:, :-1, :, HOP:]
    return quarters.swapaxes(1, 2).reshape(len(quarters) * HOP, -1)[: shape[0], : shape[1]]


def _line_power(motions: Array, weights: Array) -> tuple[Array, Array]:
    """For each window: the weights' mean, and |K|² of the mean motion under them."""
    hop = HOP // CELL
    taper = _WINDOW[CELL // 2 :: CELL, CELL // 2 :: CELL] ** 2 / hop**2
    share, total = (
        np.tensordot(_windows(each, hop, "edge"), taper, 2) for each in (weights, weights * doubled(motions))
    )
    mean = undoubled(total / (share + 1e-6)).astype(np.complex64)[..., None, None]
    down, across = np.fft.fftfreq(2 * HOP).astype(np.float32)[:, None], np.fft.rfftfreq(2 * HOP).astype(np.float32)
    return share.astype(np.float32)[..., None, None], np.sinc(np.imag(mean) * down + np.real(mean) * across) ** 2


class LayeredOperator:
    """The blur of a subject before its background, on a plane of whole cells."""

    def __init__(self, motions: Motions, matte: Array) -> None:
        from .taps import CellConvolution  # Numba is slow to import

        self._motions, self.matte = motions, matte
        self._front = CellConvolution(motions.front, motions.bend, matte.dtype.type)
        self._back = CellConvolution(motions.back, motions.bend, matte.dtype.type) if motions.back.any() else None
        self.trail = self._front.forward(matte)
        self._shown = 1 - self.trail

    def forward(self, plane: Array, background: Array | None = None) -> Array:
        """Blur the plane.

        The `background` includes what the subject hides. Without it, that is taken to look like the subject.
        """
        behind = plane if background is None else background
        return self._front.forward(self.matte * plane) + self._shown * (
            self._back.forward(behind) if self._back else behind
        )

    def adjoint(self, plane: Array) -> Array:
        shown = self._shown * plane
        return self.matte * self._front.adjoint(plane) + (self._back.adjoint(shown) if self._back else shown)

    def preconditioner(self, smoothing: float, ridge: float = RIDGE) -> Callable[[Array], Array]:
        """An operator near the inverse of H* H + λ L + ε. On H* r, it gives what blended filters make of r."""
        cells = self.matte[CELL // 2 :: CELL, CELL // 2 :: CELL]
        (share, front), (_, back) = _line_power(self._motions.front, cells), _line_power(self._motions.back, 1 - cells)
        power = (share * np.sqrt(front) + (1 - share) * np.sqrt(back)) ** 2
        gains = 1 / (power + smoothing * laplacian_spectrum(_WINDOW.shape) + (ridge + DAMPING))

        def filtered(plane: Array) -> Array:
            windows = from_spectrum(spectrum(_windows(plane, HOP) * _WINDOW) * gains, _WINDOW.shape)
            return _overlap_added(windows * _WINDOW, plane.shape)

        return filtered

    def solve(
        self, pull: Array, smoothing: float, preconditioner: Callable[[Array], Array], steps: int, watch: Watch
    ) -> Array:
        """Solve the regularised normal equations for a plane of luma, as a quaternion's last part. `pull` is H* r."""

        def product(plane: Array) -> Array:
            return self.adjoint(self.forward(plane)) + smoothing * _laplacian(plane) + RIDGE * plane

        def as_parts(plane: Array) -> Array:
            parts = np.zeros((4, *pull.shape))
            parts[3] = plane
            return parts

        def operator(function: Callable[[Array], Array]) -> FunctionOperator:
            def on_parts(parts: Array) -> Array:
                return as_parts(function(parts[3].astype(np.float32)))

            return FunctionOperator((len(pull), len(pull)), on_parts, scalars=REALS, columns=pull.shape[1])

        result = gl_qgmres(
            operator(product),
            QuaternionMatrix.from_parts(as_parts(pull)),
            M=operator(preconditioner),
            tol=TOLERANCE,
            maxiter=steps,
            callback=lambda step: watch(step.residual),
        )
        return result.x.parts[3].astype(np.float32)
