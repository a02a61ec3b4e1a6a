"""Undoing the blur, on what it acted on."""

from __future__ import annotations

from ...picture.source import Curve
from ..priors.prior import Prior
from .stage import Model, TileState


def deconvolved(prior: Prior, curve: Curve, tile: TileState[Model]) -> TileState[Model]:
    planes = prior.restore(curve.undone(tile.photo), tile.blur, tile.hidden, tile.monitor, tile.threads, tile.wanted)
    return tile._replace(restored=curve.applied(planes))
