"""Where each pixel of the reference lies in another frame."""

from __future__ import annotations

from dataclasses import dataclass, replace

import cv2
import numpy as np

from ...solvers.algebra.scalars import Array
from ..picture.geometry import Box
from .filters import each_plane, gradient_size

TEAR = 1.0  # pixels of flow between neighbouring cells
TAPS = 3  # pixels that the interpolation reads on each side


def translation(across: float, down: float) -> Array:
    return np.array([[1, 0, across], [0, 1, down], [0, 0, 1]], float)


def enlargement(factor: float) -> Array:
    """The homography from a reduced picture's pixels to the picture's."""
    return translation((factor - 1) / 2, (factor - 1) / 2) @ np.diag([factor, factor, 1])


def sampled(planes: Array, factor: float, box: Box) -> Array:
    """A box of a picture, interpolated from planes that are `factor` times coarser."""
    rows, columns = box
    matrix = (np.linalg.inv(enlargement(factor)) @ translation(columns.start, rows.start))[:2]
    size, flags = (columns.stop - columns.start, rows.stop - rows.start), cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    return each_plane(lambda plane: cv2.warpAffine(plane, matrix, size, None, flags, cv2.BORDER_REPLICATE), planes)


@dataclass(frozen=True, eq=False)
class Warp:
    """A place p of the reference lies at H (p + flow(p)) in the frame."""

    homography: Array
    flow: Array | None = None
    """Local motion across and down, in the reference's pixels, as two coarse planes."""
    flow_cell: float = 1
    """How many of the reference's pixels a pixel of the flow spans."""

    def after(self, homography: Array) -> Warp:
        """This warp of places that another homography has moved first."""
        return replace(self, homography=self.homography @ homography)

    def enlarged(self, reference_factor: float, frame_factor: float) -> Warp:
        """This warp between pictures that are so many times as large."""
        homography = enlargement(frame_factor) @ self.homography @ np.linalg.inv(enlargement(reference_factor))
        flow = None if self.flow is None else reference_factor * self.flow
        return Warp(homography, flow, reference_factor * self.flow_cell)

    def tears(self, shape: tuple[int, ...]) -> Array:
        """The mask of where the flow jumps, as at the outline of something that moved."""
        if self.flow is None:
            return np.zeros(shape, bool)
        return sampled(gradient_size(self.flow), self.flow_cell, np.s_[0 : shape[0], 0 : shape[1]]) > TEAR

    def places(self, box: Box) -> tuple[Array, Array]:
        """Where a box's pixels lie in the frame, across and down."""
        down, across = (np.arange(part.start, part.stop, dtype=np.float32) for part in box)
        down = down[:, None]
        if self.flow is not None:
            moves = sampled(self.flow, self.flow_cell, box)
            across, down = across + moves[0], down + moves[1]
        x, y, depth = (row[0] * across + (row[1] * down + row[2]) for row in self.homography.astype(np.float32))
        return x / depth, y / depth

    def applied(self, pixels: Array, box: Box) -> tuple[Array, Array]:
        """A box of the reference's view, from a frame's pixels, and the mask of where the frame reaches.

        The pixels have their channels last. Only those that the box needs are read.
        """
        (height, width), (x, y) = pixels.shape[:2], self.places(box)
        is_inside = (x > -0.5) & (x < width - 0.5) & (y > -0.5) & (y < height - 0.5)
        top, left = (int(np.clip(each.min() - TAPS, 0, size - 1)) for each, size in ((y, height), (x, width)))
        part = pixels[top : max(int(y.max()), top) + TAPS + 1, left : max(int(x.max()), left) + TAPS + 1]
        warped = cv2.remap(np.ascontiguousarray(part), x - left, y - top, cv2.INTER_CUBIC, None, cv2.BORDER_REPLICATE)
        return warped.reshape(*x.shape, -1), is_inside
