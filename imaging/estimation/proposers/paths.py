"""What the proposers of a blur that varies share: the single kernel to beat, and the way from a path to a proposal."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ....solvers.algebra.scalars import Array
from ...blurs.models.model import Frame
from ...blurs.models.turning import Turning
from ...blurs.support import as_points, spread
from ..views import Scene
from .proposal import Proposal
from .spectra import BLOCK, Band, Path, Spectra, arm, cosines, powers

WORKING_PIXELS, LEAST_SIDE = 0.35e6, 2.5 * BLOCK
FINER, CLEAR_SPREAD = 2.5, 3  # a narrow blur is sought on pixels up to so much finer, until it has this spread
HIGHEST, STEPS = 0.28, 20  # cycles a pixel; steps of one fit
LEAST_SAVING = 0.2  # the cost that a blur must save by varying
LEVEL = 0.6  # a path is cruder than a single kernel, so by saving this much it only draws level
POSES = 512
LEAST_STRETCH = 0.04  # less is found by chance behind a long lens
FINE_BLOCK, FINE_BANDS, FINE_STEPS = 160, (0.15, 0.24), 30
FINE_SERIES = ((powers, 3), (cosines, 10))  # with their terms: for a pan, and for a roll
WIDEST_FINE = 36  # a path that spans more pixels leaves only grain in the fine bands, and a fit would shrink it
SMOOTH = 0.15  # the working pixels by which a path's poses may miss a series


def _working_scale(scene: Scene) -> float:
    return max(1, math.sqrt(math.prod(scene.shape) / WORKING_PIXELS))


def has_room(scene: Scene) -> bool:
    """For windows in both directions."""
    return min(scene.shape) >= _working_scale(scene) * LEAST_SIDE


def _turning(path: Path, scale: float, frame: tuple[int, int]) -> Turning:
    poses, length = scale * path.poses(POSES), arm(frame)
    focal = length / math.sqrt(path.stretch) if path.stretch > LEAST_STRETCH else math.inf
    return Turning.of(poses[:, :2], poses[:, 2] / length, frame, focal)


def _as_path(kernel: Array, scale: float) -> Path:
    """The kernel's points stand in for a series, so a fit can turn and stretch it but not reshape it."""
    points = as_points(kernel, POSES) / scale
    size = max(float(points.std()), 1)

    def series(terms: int, count: int) -> Array:
        return points.reshape(count, -1, terms).mean(axis=1) / size

    return Path(size * np.eye(2, 3), series=series, smoothness=0)


class PathProposal(Proposal):
    causes = ("shake",)

    def __init__(self, poses: Turning) -> None:
        self.blur = self.poses = poses

    def enlarged(self, scale: float, frame: Frame) -> Proposal:
        return PathProposal(self.poses.scaled(1 / scale, frame))

    def refitted(self, scene: Scene) -> Proposal | None:
        """None if its poses are a kernel's points, which have no order."""
        found, scale, length = self.poses, _working_scale(scene), arm(scene.shape)
        poses = np.column_stack([found.shifts, found.rolls * length]) / scale
        for series, terms in FINE_SERIES:
            path = Path.through(poses, series, terms)._replace(stretch=(length / found.focal) ** 2)
            if np.abs(path.poses(len(poses)) - poses).max() < SMOOTH:
                return PathProposal(_refitted(scene, path, scale))
        return None


class UniformComparison:
    """The spectra of the whole frame, and the best single kernel so far as their first explanation."""

    def __init__(self, scene: Scene, single: Proposal, scale: float) -> None:
        self._scale, self.spectra = scale, scene.once(Spectra, scale)
        self.band = Band(self.spectra, HIGHEST)
        self.single = self.band.fitted(_as_path(single.kernel, scale), STEPS, varies=False)

    @staticmethod
    def of(scene: Scene, single: Proposal, follows_kernel: bool = True) -> UniformComparison:
        """Unless it `follows_kernel` to finer pixels, it has room for a blur far wider than that kernel."""
        scale = _working_scale(scene)
        if follows_kernel:
            scale = max(1, scale / FINER, min(spread(single.kernel) / CLEAR_SPREAD, scale))
        return scene.once(UniformComparison, single, scale)

    def if_better(self, scene: Scene, path: Path, refit: bool = False) -> list[PathProposal]:
        """The path, if it beats the single kernel."""
        if self.single.cost - path.cost < LEVEL:
            return []
        return [
            PathProposal(_refitted(scene, path, self._scale) if refit else _turning(path, self._scale, scene.shape))
        ]


def both_ways(found: Sequence[PathProposal]) -> list[Proposal]:
    """No spectrum tells a path from its negative."""
    return [*found, *(PathProposal(each.poses.negated()) for each in found)]


def _refitted(scene: Scene, path: Path, scale: float) -> Turning:
    """In larger blocks, and on finer pixels than those of `scale` if the photo has them."""
    working, span = _working_scale(scene), max(_turning(path, scale, scene.shape).shape)
    finer = max(1, working / FINER, min(span / WIDEST_FINE, working))
    path = Path(path.terms * scale / finer, series=path.series, stretch=path.stretch)
    spectra = scene.once(Spectra, finer, FINE_BLOCK)
    for highest in FINE_BANDS:
        path = Band(spectra, highest).fitted(path, FINE_STEPS, stretches=True)
    return _turning(path, finer, scene.shape)
