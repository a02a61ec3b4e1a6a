"""What every blur answers for itself, so that nothing else has to ask which kind it is."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar, Literal, NamedTuple, Self

import numpy as np

from ....solvers import Operator, QuaternionMatrix
from ....solvers.algebra.scalars import Array
from ...picture.geometry import Box, Symmetry
from ..fourier import fast_shape, transfer_function
from ..grid.operator import GridOperator

Frame = tuple[int, int]
"""A picture's height and width."""

SEAM = 8  # rows and columns beyond the kernel's reach, in which opposite edges of a periodic grid can meet
# The deviation, in pixels, by which the kernels of neighbouring windows may differ: in a restoration, and in a trial.
FINE_DRIFT, COARSE_DRIFT = 0.5, 0.9


def scale_between(made_for: Frame, frame: Frame) -> float:
    """The factor from the size that a blur was made for to this one.

    A picture of the same proportions, to the rounding of its sides, is taken to be the same one resized.
    """
    (height, width), (its_height, its_width) = made_for, frame
    if abs(its_height * width - its_width * height) > max(*made_for, *frame):
        raise ValueError(
            f"The estimate varies over a frame of {width} × {height} pixels, which does not fit this "
            f"{its_width} × {its_height} picture; estimate its blur again."
        )
    return max(made_for) / max(frame)


class Anatomy(NamedTuple):
    """A blur's operator, as a lesson shows it."""

    picture: Array
    eigenvalues: Array
    description: str
    approximation: str = ""
    """Where the eigenvalues are not the operator's own, words that say whose they are."""


class BlurModel:
    """A blur of a picture. The defaults are those of one that only a restoration can deal with."""

    restored_by: ClassVar[Literal["kernels", "eigenvectors", "network", "layers", "defocused layer"]]
    """The key of its planner."""
    can_be_applied: ClassVar[bool] = False
    has_preconditioner: ClassVar[bool] = False
    can_be_scaled: ClassVar[bool] = True
    suits_photos: ClassVar[bool] = True
    can_be_cropped: ClassVar[bool] = True

    @classmethod
    def require_prior(cls, prior: str) -> None:
        """Refuse a prior that cannot undo this kind of blur."""

    @property
    def caption(self) -> str:
        raise NotImplementedError

    @property
    def picture(self) -> Array | None:
        """A picture of the blur's kernels, if it has any."""
        return None

    @property
    def is_identity(self) -> bool:
        return False

    def subject_mask(self) -> Array | None:
        """The pixels of a subject that has a blur of its own, with what that blur reaches."""
        return None

    def scale_to(self, frame: Frame) -> float:
        """How many times as wide that picture's pixels are as those that the blur was made for."""
        return 1.0

    def fitted(self, frame: Frame) -> Self:
        """This blur for a picture of this size, or an error that says why it does not fit."""
        return self

    def cropped(self, box: Box) -> Self:
        """This blur for a part of the frame, which may reach beyond it."""
        return self

    def scaled(self, factor: float, frame: Frame | None = None) -> Self:
        """This blur on pixels that are `factor` times as wide, which may be under 1.

        `frame` says how the size was rounded.
        """
        return self


class LinearBlur(BlurModel, ABC):
    """A blur that is a known linear operator."""

    can_be_applied = True

    @property
    def mixing(self) -> Array | None:
        """The quaternion that it also multiplies each pixel by, if there is one."""
        return None

    @property
    @abstractmethod
    def reach(self) -> tuple[int | None, int | None]:
        """How far it carries light, down and across. None is the whole way."""

    @abstractmethod
    def grid_for(self, frame: Frame) -> Frame:
        """The grid that a picture is restored on."""

    @abstractmethod
    def on(self, grid: Frame, drift: float = FINE_DRIFT) -> GridOperator:
        """The blur's operator on a grid that has the picture at its top left."""

    @abstractmethod
    def operator(self, frame: Frame) -> Operator:
        """The blur's operator on quaternion matrices with a black surround, as in the paper."""

    def preconditioner(self, operator: Operator, shift: float) -> Operator:
        """An operator near the inverse of the blur's A, or with a shift, of A* A + shift."""
        raise NotImplementedError

    @abstractmethod
    def anatomy(self, frame: Frame) -> Anatomy: ...

    @abstractmethod
    def in_singular_vectors(self, parts: Array) -> tuple[Array, Array]:
        """Its singular values, and the mean square of the parts' coefficients along the vectors of each."""

    def blurred(self, sharp: QuaternionMatrix, mirror: bool) -> QuaternionMatrix:
        """Blur a picture. With `mirror`, a blur that can see past the frame sees the picture mirrored there."""
        return self.operator(sharp.shape) @ sharp


class OpticalBlur(LinearBlur):
    """A camera's blur. It has a kernel at each place, and its scene goes on past the frame."""

    restored_by = "kernels"
    varies: ClassVar[bool]
    """Whether the kernel depends on the place."""

    def in_singular_vectors(self, parts: Array) -> tuple[Array, Array]:
        """As for any linear blur, but for a periodic picture under the kernel that lies halfway to a corner."""
        _, height, width = parts.shape
        window = np.outer(np.hanning(height + 2)[1:-1], np.hanning(width + 2)[1:-1])
        squares = np.mean(np.abs(np.fft.rfft2(parts * window)) ** 2, axis=0) / np.sum(window**2)
        return np.abs(transfer_function(self.kernel_at(height // 4, width // 4), (height, width))), squares

    @abstractmethod
    def kernel_at(self, row: float, column: float) -> Array: ...

    @property
    @abstractmethod
    def kernel(self) -> Array:
        """The kernel in the middle of the frame."""

    @property
    @abstractmethod
    def shape(self) -> tuple[int, int]:
        """The rows and columns of a canvas that holds any of the frame's kernels."""

    @abstractmethod
    def kernel_map(self, measure: Callable[[Array], float]) -> Array:
        """A measure of each place's kernel, as an array that broadcasts to the frame."""

    @abstractmethod
    def mirrored(self, symmetry: Symmetry) -> Self:
        """This blur in a picture that is mirrored so."""

    @property
    def degrees(self) -> float:
        """How far the camera turned about its lens."""
        return 0.0

    @property
    def variation(self) -> str:
        """Why the kernel varies, in words."""
        return ""

    @property
    def reach(self) -> tuple[int, int]:
        return max(self.shape), max(self.shape)

    @property
    def picture(self) -> Array:
        return self.kernel

    def fitted(self, frame: Frame) -> Self:
        if self.shape[0] > frame[0] or self.shape[1] > frame[1]:
            raise ValueError(
                f"The blur, {self.shape[1]} × {self.shape[0]} pixels, is larger than the "
                f"{frame[1]} × {frame[0]} picture."
            )
        return self

    def grid_for(self, frame: Frame) -> Frame:
        return fast_shape(frame[0] + self.shape[0] - 1 + SEAM, frame[1] + self.shape[1] - 1 + SEAM)

    def blurred(self, sharp: QuaternionMatrix, mirror: bool) -> QuaternionMatrix:
        (n, m), (top, side) = sharp.shape, (size // 2 if mirror else 0 for size in self.shape)
        scene = np.pad(sharp.parts[1:], ((0, 0), (top, top), (side, side)), "symmetric")
        whole = self.cropped(np.s_[-top : n + top, -side : m + side]).operator(scene.shape[1:]).apply(scene)
        return QuaternionMatrix(0, *whole[:, top : top + n, side : side + m])
