"""A photo's main edges under a kernel: a picture with few non-zero gradients (Xu, Zheng and Jia, 2013)."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ....solvers.algebra.scalars import Array
from ...blurs.fourier import fast_shape, from_spectrum, laplacian_spectrum, made_periodic, spectrum, transfer_function
from ..views import View

# These constants, and most of `likelihood`, were fitted to pictures outside the benchmarks, under
# random shake with noise, JPEG and kernels that turn across the frame.
HARDENING, HARDEST = 2.5, 50.0  # the growth and the end of the penalty that ties gradients to their sparse copy
FIRST_SMOOTHING = 0.013


def periodic_gradients(picture: Array) -> Array:
    return np.stack([np.roll(picture, -1, 0), np.roll(picture, -1, 1)]) - picture


class Edges:
    """One view, on a periodic grid that has room for kernels of one shape."""

    def __init__(self, view: View, shape: tuple[int, ...]) -> None:
        self._inside = np.s_[: view.luma.shape[0], : view.luma.shape[1]]
        self._grid = fast_shape(view.luma.shape[0] + shape[0] + 4, view.luma.shape[1] + shape[1] + 4)
        self._blurred = made_periodic(view.luma, self._grid)
        self._laplacian = laplacian_spectrum(self._grid)
        # An edge near a clipped light does not blur linearly. Where most are, as on white paper, they must do.
        clear = ndimage.minimum_filter(view.usable, [size // 2 * 2 + 1 for size in shape])
        self.clear = clear if clear.mean() > 0.5 else np.ones_like(clear)

    def find(self, kernel: Array, cost: float) -> tuple[Array, Array]:
        """Minimise ‖k ∗ x − y‖² + cost ‖∇x‖₀. Returns x's spectrum and its sparse gradients."""
        transfer = transfer_function(kernel.astype(np.float32), self._grid)
        power, pulled = np.abs(transfer) ** 2, transfer.conj() * spectrum(self._blurred)
        cartoon, tie = pulled * (1 / (power + FIRST_SMOOTHING * self._laplacian)), 2 * cost
        while True:
            gradients = periodic_gradients(from_spectrum(cartoon, self._grid))
            gradients *= gradients[0] ** 2 + gradients[1] ** 2 > cost / tie
            divergence = np.roll(gradients[0], 1, 0) - gradients[0] + np.roll(gradients[1], 1, 1) - gradients[1]
            cartoon = (pulled + tie * spectrum(divergence)) * (1 / (power + tie * self._laplacian))
            if (tie := tie * HARDENING) > HARDEST:
                return cartoon, gradients

    def cartoon(self, kernel: Array, cost: float, softness: float) -> tuple[Array, Array]:
        """The edges, as soft as a sharp photo's, and the same blurred by the kernel."""
        cartoon = self.find(kernel, cost)[0] * np.exp(-(softness**2) / 2 * self._laplacian)
        blurred = cartoon * transfer_function(kernel.astype(np.float32), self._grid)
        return from_spectrum(cartoon, self._grid)[self._inside], from_spectrum(blurred, self._grid)[self._inside]
