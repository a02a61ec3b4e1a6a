"""The proposers that draw on the map: motion, defocus, and figures that moved before a shaken background."""

from __future__ import annotations

from functools import partial
from itertools import chain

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
NEAR_ENOUGH = 0.8  # decibels. Further behind a kernel over the whole frame, the map's motions add too little.
CLEAR_ROLL = 0.5  # degrees. The map takes a part of a photo that has rolled further for a figure.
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


def _errors(search: Search, candidate: Proposal) -> Array:
    """Each cell's, after that candidate's restoration."""
    return ndimage.gaussian_filter(search.view.scorer.whole.prediction(candidate).errors[1], ERROR_SIGMA)


def _behind_figures(search: Search, monitor: Monitor) -> Proposal:
    """The camera's blur, from a scene in which the figures are faded out."""
    ground = 1 - ndimage.gaussian_filter(ndimage.maximum_filter(search.view.region.map.figure, 3), 1)
    scene = search.scenes.light.only(ground)
    (traced,) = search.on_scene(shake.traced_shake, scene, monitor)
    paths = search.each(lambda propose: search.on_scene(propose, scene, monitor, traced), (roll, pan))
    found = [traced, *chain(*paths)]
    return found[np.argmin([np.sum(ground * each) for each in search.each(partial(_errors, search), found)])]


def in_layers(search: Search, monitor: Monitor) -> list[Proposal]:
    """The camera's blur behind things that moved. Their matte is where undoing the map's motions would gain more."""
    view, kernel, has_a_figure = search.view, search.best_kernel, not search.view.subject.is_whole
    motion = next((each for each in search.scores if isinstance(each.candidate, MovedProposal)), None)
    if not (motion and search.scenes.is_whole) or kernel.blur.is_identity:
        return []
    if not has_a_figure and motion.gain < search.scores[0].gain - NEAR_ENOUGH:
        return []
    behind = [_behind_figures(search, monitor)] if has_a_figure else []
    has_rolled = any(each.blur.degrees >= CLEAR_ROLL for each in behind)
    of_motion, *of_backgrounds = search.each(partial(_errors, search), [motion.candidate, kernel, *behind])

    def layers_before(background: Proposal, errors: Array) -> MovedProposal:
        gains_more = special.expit(ERROR_ODDS * np.log(errors / of_motion) + KERNEL_ODDS)
        matte = np.maximum(gains_more, figure_chances(view.region, background.blur)).astype(np.float32)
        return MovedProposal(layers_of(view.region, matte, background.blur), has_a_figure, has_rolled)

    return [*behind, *search.each(layers_before, [kernel, *behind], of_backgrounds)]
