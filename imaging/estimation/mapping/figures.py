"""Figures with a blur of their own: which parts of the map are such, and the layers that they make."""

from __future__ import annotations

from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ....solvers.algebra.scalars import Array
from ...blurs.estimate import Estimate
from ...blurs.models.field import Field, bend_of, doubled, undoubled
from ...blurs.models.layers import DefocusedLayer, Layers
from ...blurs.models.model import OpticalBlur
from ...blurs.models.uniform import Uniform
from ...blurs.power import NO_BLUR
from .. import findings
from .blur_map import BlurMap
from .mapped_region import RIM, MappedRegion

# Chances. Neighbouring cells are one figure from the first, their edges count from the second, and one has the third.
JOINED, SURE, PEAK = 0.35, 0.6, 0.88
# Of a figure's edges: in the first view, which errs more; in the mean of the mirror images; and under a mask.
FIRST_EVIDENCE, LEAST_EVIDENCE, MASKED_EVIDENCE = 0.25, 0.2, 0.1
# Shares of an outline that may lie on the frame. A soft thing that goes on past it is a foreground or a background.
CUT_MOVED, CUT_DEFOCUSED, CUT_BELOW = 0.25, 0.09, 0.25  # people are often cut off below, so that counts so much
STILL_SHARE, FOCUSED_SHARE = 0.65, 0.88  # of the background's edges that are sharp: behind motion, and behind defocus
DEFOCUSED_SHARE = 0.02  # of the edges. A soft patch with fewer is a gap through which the background shows.
MARGIN, DEFOCUS_SIGMA = 2, 3  # cells
MOVED_SHARE = 0.5  # of the edges round a mask, from which the whole frame has moved
LONGEST, COARSER = 22, 2  # pixels of the map. A longer motion is read again on pixels so many times as wide.
RADIAL = 0.7  # the mean cosine of twice the angle between motions and rays, from which the lens was zoomed
ZOOM_CENTRES = np.linspace(0.3, 0.7, 5)  # shares of the frame's sides
OTHER_SCALES = (0.78, 1.35)  # the map errs differently at each


class _Figures(NamedTuple):
    cells: Array
    evidence: float
    """Of the clearest."""


def _cut_shares(labels: Array, count: int) -> Array:
    """How much of each patch's outline lies on the frame, in which the outermost cells tell little."""
    inner = labels[RIM:-RIM, RIM:-RIM]
    outlines = np.bincount(inner[np.logical_not(ndimage.binary_erosion(inner))], minlength=count)
    sides = inner[0], inner[:, 0], inner[:, -1], inner[-1]
    return np.dot([1, 1, 1, CUT_BELOW], [np.bincount(each, minlength=count) for each in sides]) / outlines.clip(1)


def _figures(region: MappedRegion, chances: Array, least: float, most_cut: float = CUT_MOVED) -> _Figures:
    """The enclosed patches of likely cells that hold enough edges."""
    labels = np.zeros(chances.shape, np.int32)
    ndimage.label(chances > JOINED, output=labels)
    evidence = np.bincount(labels.ravel(), (region.evidence * (chances > SURE)).ravel())
    evidence *= np.isin(np.arange(len(evidence)), labels[chances > PEAK])
    evidence[_cut_shares(labels, len(evidence)) > most_cut] = 0
    return _Figures((evidence > least)[labels], float(evidence.max()))


def enclosed(region: MappedRegion, chances: Array, least_share: float, most_cut: float = CUT_MOVED) -> Array:
    """The cells of figures that hold so much of the photo's edges."""
    return _figures(region, chances, max(least_share * region.evidence.sum(), LEAST_EVIDENCE), most_cut).cells


def _round(matte: Array, figures: Array) -> Array:
    """The matte where it hangs together with the figures, and a margin."""
    joined = ndimage.binary_propagation(figures, mask=matte > JOINED)
    return matte * ndimage.maximum_filter(joined, 2 * MARGIN + 1)


def layers_of(region: MappedRegion, blur_map: BlurMap, matte: Array, background: OpticalBlur) -> Layers:
    motions, sureness = blur_map.motions(matte)
    field = Field(region.scale * motions, region.cells, bend_of(background.kernel))
    return Layers(field, matte, sureness, background)


def _is_too_long(region: MappedRegion, layers: Layers) -> bool:
    return region.share(np.abs(layers.subject.motions) > LONGEST * region.scale, layers.matte) > 0.5


def _fused(first: Layers, others: list[Layers], places: tuple[Array, Array]) -> Layers:
    """On the first one's cells, whose middles are those places. A motion counts by how sure it is."""
    every = [first, *others]
    weights = [each.cells.sampled(each.sureness, *places) ** 2 + 1e-6 for each in every]
    motions = np.average([doubled(each.subject.motions_at(*places)) for each in every], 0, weights)
    matte = np.minimum(first.matte, np.mean([each.cells.sampled(each.matte, *places) for each in every], axis=0))
    return replace(first, subject=replace(first.subject, motions=undoubled(motions)), matte=matte)


def _moved(region: MappedRegion, chosen: Array, mask: Array | None = None) -> Layers:
    """Before a sharp background. `chosen` holds cells of the figures, and `mask` pixels."""

    def layers(its_region: MappedRegion) -> Layers:
        figures = region.cells.sampled(1.0 * chosen, *its_region.middles()) > 0.5
        within = None if mask is None else its_region.on_cells(mask)
        matte = its_region.careful_map.moved_apart(np.zeros(figures.shape), within)
        matte = matte if mask is not None else _round(matte, figures)
        return layers_of(its_region, its_region.careful_map, matte, Uniform(NO_BLUR))

    base, found = region, layers(region)
    if _is_too_long(region, found):
        coarse = region.at(region.box, COARSER * region.scale)
        if (again := layers(coarse)).mean_sureness > found.mean_sureness:
            base, found = coarse, again
    return _fused(found, [layers(region.at(region.box, by * base.scale)) for by in OTHER_SCALES], base.middles())


def is_zoom_burst(region: MappedRegion, motions: Array) -> bool:
    """Whether the motions point away from one place, which stays sharp. That is done on purpose."""
    (down, across), (height, width) = region.middles(), region.cells.frame
    rays = (across - x * width + 1j * (down[:, None] - y * height) for x, y in product(ZOOM_CENTRES, repeat=2))
    return max(region.share(np.cos(2 * np.angle(motions * ray.conj())), region.map.moved) for ray in rays) > RADIAL


def careful_motion(region: MappedRegion, mask: Array | None = None) -> Layers:
    """The motion under a mask, or wherever it is, from several views of the photo."""
    mask = np.broadcast_to(True, region.cells.frame) if mask is None else mask
    return _moved(region, region.on_cells(mask), mask)


def _defocused(region: MappedRegion, matte: Array) -> DefocusedLayer:
    radius = region.share(region.map.radii, matte * region.map.defocused)
    return DefocusedLayer(region.scale * max(radius, 1), matte.astype(np.float32), region.cells)


def all_defocus(region: MappedRegion) -> DefocusedLayer:
    """Wherever it is likely. What may lie in focus is spared, since ridges there can pass for defocus."""
    chances = ndimage.gaussian_filter(region.map.defocused, DEFOCUS_SIGMA)
    everywhere = _defocused(region, chances)
    return DefocusedLayer(
        everywhere.radius, np.where(chances > SURE * chances.max(), everywhere.matte, 0), region.cells
    )


class BlurredFigure(NamedTuple):
    cells: Array
    has_moved: bool


def blurred_figure(region: MappedRegion) -> BlurredFigure | None:
    """Figures that moved or are out of focus before a sharp background, unless a sharp one is the subject."""
    first = region.map
    if region.share(first.sharp) < STILL_SHARE / 2:
        return None
    if not _figures(region, first.figure * (1 - first.sharp), FIRST_EVIDENCE).cells.any():
        return None
    seen = region.careful_map
    blurred = _figures(region, chances := seen.figure * (1 - seen.sharp), LEAST_EVIDENCE)
    if not blurred.cells.any() or blurred.evidence < np.sum(region.evidence * (seen.figure * seen.sharp > SURE)):
        return None
    if region.share(seen.moved - seen.defocused, blurred.cells) > 0:
        return BlurredFigure(blurred.cells, True) if region.share(seen.sharp, ~blurred.cells) > STILL_SHARE else None
    inside = enclosed(region, chances, DEFOCUSED_SHARE, CUT_DEFOCUSED)
    return BlurredFigure(inside, False) if inside.any() and region.share(seen.sharp, ~inside) >= FOCUSED_SHARE else None


def before_a_sharp_background(region: MappedRegion) -> Estimate | None:
    if not (figure := blurred_figure(region)):
        return None
    if figure.has_moved:
        return findings.of_moved_figure(_moved(region, figure.cells))
    seen = region.careful_map
    return findings.of_defocused_figure(_defocused(region, _round(seen.figure * (1 - seen.sharp), figure.cells)))


def under_a_mask(region: MappedRegion, mask: Array) -> Estimate | None:
    """What moved there, unless all round it moved too."""
    within = region.on_cells(mask)
    if within.all() or region.share(region.map.moved, ~within) > MOVED_SHARE:
        return None
    seen = region.careful_map
    if region.share(seen.moved - seen.defocused, within) < 0:
        return None
    layers = careful_motion(region, mask)
    matte = layers.cells.sampled(layers.matte, *region.middles())
    return findings.of_moved_figure(layers) if np.sum(region.evidence * (matte > SURE)) > MASKED_EVIDENCE else None
