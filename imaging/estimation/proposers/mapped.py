"""Candidates that the map gives: a motion for each place, and defocus wherever it is."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ....solvers.algebra.scalars import Array
from ...blurs.models.field import Field, bend_of, lines_of
from ...blurs.models.layers import DefocusedLayer, Layers
from ...blurs.models.model import OpticalBlur
from ...blurs.models.uniform import Uniform
from ...blurs.power import NO_BLUR
from ..decision.trials import Crop, Trial
from ..mapping.mapped_region import MappedRegion
from .proposal import Proposal


class MovedProposal(Proposal):
    def __init__(self, layers: Layers, has_a_figure: bool = False, has_rolled: bool = False) -> None:
        """If the camera has rolled, the map's figure may be only the place that it turned about."""
        self.blur = self.layers = layers
        self.may_ring = not layers.background.is_identity
        self.is_confirmed = has_a_figure and not has_rolled
        self.causes = ("shake",) if has_rolled else ("shake", "subject")

    def everywhere(self) -> Proposal:
        return MovedProposal(replace(self.layers, matte=np.ones_like(self.layers.matte)))

    def trial(self, crop: Crop) -> Trial:
        layers = self.layers
        if layers.background.is_identity:
            return crop.unmoved.over(crop.unchanged, crop.sampled(layers.cells, layers.covered))
        return crop.unmoved.over(crop.trial(layers.background), crop.sampled(layers.cells, layers.shares.values))


class DefocusProposal(Proposal):
    causes, may_ring = ("focus",), False

    def __init__(self, layer: DefocusedLayer) -> None:
        self.blur = self.layer = layer

    def everywhere(self) -> Proposal:
        return DefocusProposal(DefocusedLayer(self.layer.radius, np.ones_like(self.layer.matte), self.layer.cells))

    def trial(self, crop: Crop) -> Trial:
        return crop.focused.over(crop.unchanged, crop.sampled(self.layer.cells, self.layer.covered))


def layers_of(region: MappedRegion, matte: Array, background: OpticalBlur) -> Layers:
    motions, sureness = region.map.motions(matte)
    return Layers(Field(region.scale * motions, region.cells, bend_of(background.kernel)), matte, sureness, background)


def mapped_motion(region: MappedRegion, within: Array) -> MovedProposal:
    """Whatever has moved within those cells, before a background that needs nothing."""
    matte = region.map.moved_apart(np.zeros(within.shape), within)
    return MovedProposal(layers_of(region, matte, Uniform(NO_BLUR)))


def mapped_defocus(region: MappedRegion, within: Array) -> DefocusProposal:
    """Whatever is not sharp within those cells. The map can take a lens's oval discs for motion."""
    radius = region.scale * max(region.share(region.map.radii, region.map.defocused * within), 1)
    return DefocusProposal(DefocusedLayer(radius, ((1 - region.map.sharp) * within).astype(np.float32), region.cells))


def figure_chances(region: MappedRegion, background: OpticalBlur) -> Array:
    """For each cell, the chance that it is a figure that does not move as a blurred background does."""
    lines = lines_of(background, region.cells.frame).motions_at(*region.middles())
    return region.map.moved_apart(lines / region.scale)
