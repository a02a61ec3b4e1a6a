"""Candidates that the map gives: a motion for each place, and defocus wherever it is."""

from __future__ import annotations

import numpy as np

from ....solvers.algebra.scalars import Array
from ...blurs.kernels import defocus
from ...blurs.models.field import lines_of
from ...blurs.models.layers import DefocusedLayer, Layers, overlaid
from ...blurs.models.model import OpticalBlur
from ...blurs.models.uniform import Uniform
from ...blurs.power import NO_BLUR
from ..decision.trials import Crop, Trial
from ..mapping.figures import layers_of
from ..mapping.mapped_region import MappedRegion
from .proposal import Proposal

RADIUS_ERROR = 1.25  # the factor by which a place's defocus differs from the usual one


class MovedProposal(Proposal):
    cause = "subject"

    def __init__(self, layers: Layers) -> None:
        self.blur = self.layers = layers

    def trial(self, crop: Crop) -> Trial:
        layers = self.layers
        return crop.trial(layers.subject).over(crop.trial(layers.background), crop.sampled(layers.cells, layers.matte))


class DefocusProposal(Proposal):
    cause = "focus"

    def __init__(self, layer: DefocusedLayer) -> None:
        self.blur = self._layer = layer

    def trial(self, crop: Crop) -> Trial:
        """The trial is of two discs at once, which have no common zeros. The restoration relies on none either."""
        layer = self._layer
        kernel = overlaid(defocus(layer.radius * RADIUS_ERROR), defocus(layer.radius / RADIUS_ERROR)) / 2
        return crop.trial(Uniform(kernel)).over(crop.unchanged, crop.sampled(layer.cells, layer.matte))


def mapped_motion(region: MappedRegion, within: Array) -> MovedProposal:
    """Whatever has moved within those cells, before a background that needs nothing."""
    matte = region.map.moved_apart(np.zeros(within.shape), within)
    return MovedProposal(layers_of(region, region.map, matte, Uniform(NO_BLUR)))


def mapped_defocus(region: MappedRegion, within: Array) -> DefocusProposal:
    """Whatever is out of focus within those cells."""
    matte = (region.map.defocused * within).astype(np.float32)
    return DefocusProposal(
        DefocusedLayer(region.scale * max(region.share(region.map.radii, matte), 1), matte, region.cells)
    )


def figure_chances(region: MappedRegion, background: OpticalBlur) -> Array:
    """For each cell, the chance that it is a figure that does not move as a blurred background does."""
    lines = lines_of(background, region.cells.frame).motions_at(*region.middles())
    return region.map.moved_apart(lines / region.scale)
