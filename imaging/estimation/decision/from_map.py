"""The proposers that draw on the map: motion, defocus, and figures that moved before a shaken background."""

from __future__ import annotations

import numpy as np
from scipy import ndimage, special

from ....solvers.algebra.scalars import Array
from ...runtime.progress import Monitor
from ..mapping.figures import careful_motion, layers_of
from ..proposers import shake
from ..proposers.mapped import MovedProposal, figure_chances, mapped_defocus, mapped_motion
from ..proposers.proposal import Proposal
from .search import Search

LEAST_MAPPED = 0.15  # of the subject's edges must have a kind of blur, for the map to propose it
LEAST_LAYER = 0.05  # of the edges, for a layer of their own
ERROR_SIGMA, ERROR_ODDS = 2.5, 4.0  # cells, over which errors are compared; log odds for each unit of their logarithm


def from_map(search: Search, monitor: Monitor) -> list[Proposal]:
    region, subject, mask = search.view.region, search.view.subject, search.view.mask
    within = np.ones_like(subject.cells) if mask is None else subject.cells
    kinds = (mapped_motion, region.map.moved), (mapped_defocus, region.map.defocused)
    return [propose(region, within) for propose, chances in kinds if subject.share(chances) > LEAST_MAPPED]


def from_more_maps(search: Search, monitor: Monitor) -> list[Proposal]:
    """Where the map's motions lead, they are read again in mirror images and at other scales."""
    if search.scores[0].candidate.cause != "subject":
        return []
    return [MovedProposal(careful_motion(search.view.region, search.view.mask))]


def in_layers(search: Search, monitor: Monitor) -> list[Proposal]:
    """The camera's blur behind figures that moved. Their matte is where the map's motions would restore more."""
    region, whole, kernel = search.view.region, search.view.scorer.whole, search.best_kernel.candidate
    motion = next((each.candidate for each in search.scores if each.candidate.cause == "subject"), None)
    if not (motion and search.scenes.is_whole):
        return []
    mapped = ndimage.gaussian_filter(whole.prediction(motion).errors[1], ERROR_SIGMA)

    def matte_before(background: Proposal) -> Array:
        errors = ndimage.gaussian_filter(whole.prediction(background).errors[1], ERROR_SIGMA)
        odds = special.logit(figure_chances(region, background.blur)) + ERROR_ODDS * np.log(errors / mapped)
        return special.expit(odds).astype(np.float32)

    matte = matte_before(kernel)
    if region.share(matte > 0.5) < LEAST_LAYER:
        return []
    ground = 1 - ndimage.gaussian_filter(ndimage.maximum_filter(matte, 3), 1)
    (behind,) = search.on_scene(shake.traced_shake, search.scenes.only(ground), True, monitor)
    pairs = (kernel, matte), (behind, matte_before(behind))
    return [behind, *(MovedProposal(layers_of(region, region.map, its_matte, each.blur)) for each, its_matte in pairs)]
