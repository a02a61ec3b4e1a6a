"""The proposers that draw on the map: motion, defocus, and figures that moved before a shaken background."""

from __future__ import annotations

import numpy as np
from scipy import ndimage, special

from ....solvers.algebra.scalars import Array
from ...runtime.progress import Monitor
from ..proposers import shake
from ..proposers.mapped import DefocusProposal, MovedProposal, figure_chances, layers_of, mapped_defocus, mapped_motion
from ..proposers.pan import pan
from ..proposers.proposal import Proposal
from ..proposers.roll import roll
from .search import Search

LEAST_MAPPED = 0.15  # of the subject's edges must have a kind of blur, for the map to propose it
NEAR_ENOUGH = 1.5  # decibels. Further behind a kernel over the whole frame, the map's motions win in no part of it.
KERNEL_ODDS = -1.0  # log odds of the map's motions in a cell where the camera's blur would gain as much
ERROR_SIGMA, ERROR_ODDS = 2.5, 6.0  # cells, over which errors are compared; log odds for each unit of their logarithm


def from_map(search: Search, monitor: Monitor) -> list[Proposal]:
    """What the map finds in a detail is taken to hold for the whole photo."""
    view, seen = search.view, search.view.region.map
    subject, found = view.subject, list[MovedProposal | DefocusProposal]()
    if subject.share(seen.moved) > LEAST_MAPPED:
        found.append(mapped_motion(view.region, subject.cells if subject.is_masked else np.ones_like(subject.cells)))
    if subject.share(seen.defocused) > LEAST_MAPPED:  # other soft things are meant to be so
        found.append(mapped_defocus(view.region, subject.cells))
    return [each.everywhere() for each in found] if view.is_a_detail else [*found]


def in_layers(search: Search, monitor: Monitor) -> list[Proposal]:
    """The camera's blur behind things that moved. Their matte is where undoing the map's motions would gain more."""
    view, region, kernel = search.view, search.view.region, search.best_kernel
    motion = next((each for each in search.scores if isinstance(each.candidate, MovedProposal)), None)
    if not (motion and search.scenes.is_whole) or view.is_a_detail or kernel.blur.is_identity:
        return []
    if view.subject.is_whole and motion.gain < search.scores[0].gain - NEAR_ENOUGH:
        return []

    def errors_of(candidate: Proposal) -> Array:
        return ndimage.gaussian_filter(view.scorer.whole.prediction(candidate, region.threads).errors[1], ERROR_SIGMA)

    def layers_before(background: Proposal) -> MovedProposal:
        odds = ERROR_ODDS * np.log(errors_of(background) / errors_of(motion.candidate))
        matte = np.maximum(special.expit(odds + KERNEL_ODDS), figure_chances(region, background.blur))
        return MovedProposal(layers_of(region, matte.astype(np.float32), background.blur), not view.subject.is_whole)

    if view.subject.is_whole:
        return [layers_before(kernel)]
    ground = 1 - ndimage.gaussian_filter(ndimage.maximum_filter(region.map.figure, 3), 1)
    scene = search.scenes.light.only(ground)
    (traced,) = search.on_scene(shake.traced_shake, scene, monitor)
    paths = [each for propose in (roll, pan) for each in search.on_scene(propose, scene, monitor, traced)]
    behind = min([traced, *paths], key=lambda each: np.sum(ground * errors_of(each)))
    return [behind, layers_before(behind), layers_before(kernel)]
