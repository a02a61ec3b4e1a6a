"""Which cells of the map are a photo's subject. The verdict is on those, whatever the rest does."""

from __future__ import annotations

from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ....solvers.algebra.scalars import Array
from ..mapping.likelihoods import LINES
from ..mapping.mapped_region import RIM, MappedRegion

MIDDLE = 0.6  # the deviation, in half frames, of where subjects stand
LEAST_FIGURE, PEAK = 0.005, 0.9  # a figure's share of the edges, and the chance of its likeliest cell
THINNEST = 6  # cells. A sharp strip that is thinner is a caption or a lit sign.
MOST_CUT = 0.2  # of a figure's outline may lie on the frame
CUT_BELOW = 0.25  # what the lower side counts for that, since people are often cut off there
MOST_DEFOCUS_ELSEWHERE = 0.3  # beside a figure's. With more, it is one of the soft things round the plane of focus.
GROUND = 0.1  # what the rest of the frame counts beside a figure
SOFTEST = 0.3  # of a mask's edges are what it was drawn for, since a loose one takes in sharp surroundings
LEAST_DEFOCUSED = 0.02  # a soft patch with a smaller share of the edges is a gap through which the distance shows
SHARPEST = 0.08  # without a figure, the photographer is taken to have meant this share of the edges
SHARPEST_IF_SHAKEN = 0.4  # a camera that turns leaves the place sharp that it turned about
SHARPEST_IF_ZOOMED = 0.02  # a zoom burst leaves little more than a face sharp
RADIAL = 0.55  # the mean cosine of twice the angle between motions and rays, in a zoom burst


class Subject(NamedTuple):
    cells: Array
    """The cells of the figures or of the mask, or else all."""
    edges: Array
    """How much each cell can tell, with more weight near the middle."""
    ground: Array | float = GROUND
    """What the other cells count."""
    is_masked: bool = False
    meant: float = SHARPEST
    """The share of a whole frame's edges that its sharpness is read in."""

    @property
    def is_whole(self) -> bool:
        return bool(self.cells.all())

    @property
    def weights(self) -> Array:
        """What each cell's error counts."""
        return np.where(self.cells, 1, self.ground).astype(np.float32)

    def share(self, chances: Array) -> float:
        """The share of its edges that these chances hold."""
        return float(np.average(chances, weights=self.edges * self.cells + 1e-12))

    def sharpest(self, sizes: Array) -> Array:
        """The weights of the cells that its sharpness is read in, from the blur's size in each."""
        edges = self.edges * self.cells + 1e-12
        if self.is_masked:
            return edges * (sizes >= np.quantile(sizes, 1 - SOFTEST, weights=edges, method="inverted_cdf"))
        if self.is_whole:
            return edges * (sizes <= np.quantile(sizes, self.meant, weights=edges, method="inverted_cdf"))
        return edges


def _central_edges(region: MappedRegion) -> Array:
    down, across = (np.linspace(-1, 1, count) / MIDDLE for count in region.evidence.shape)
    edges = region.evidence * np.exp(-(down[:, None] ** 2 + across**2) / 2)
    return edges / (edges.sum() + 1e-12)


def _cut_share(patch: Array) -> float:
    """The share of a patch's outline that lies on the frame, whose outermost cells tell little."""
    inner = patch[RIM:-RIM, RIM:-RIM]
    on_frame = inner[0].sum() + inner[:, 0].sum() + inner[:, -1].sum() + CUT_BELOW * inner[-1].sum()
    return float(on_frame / (inner.sum() - np.sum(ndimage.binary_erosion(inner))))


def _figures(region: MappedRegion, edges: Array) -> Array:
    """The cells of those that stand clear of the frame. A thing that goes on past it is a foreground."""
    chances, labels = region.map.figure, np.zeros(edges.shape, np.int32)
    ndimage.label(chances > 0.5, output=labels)
    large = np.flatnonzero(np.bincount(labels.ravel(), (edges * chances).ravel())[1:] > LEAST_FIGURE) + 1
    patches = (labels == number for number in large)
    kept = [patch for patch in patches if chances[patch].max() > PEAK and _cut_share(patch) < MOST_CUT]
    return np.any(kept, axis=0) if kept else np.zeros(edges.shape, bool)


def _is_zoom_burst(region: MappedRegion) -> bool:
    """Whether the motions point away from the middle. That is done on purpose, round what stays sharp there."""
    (down, across), (height, width) = region.middles(), region.cells.frame
    motions, places = LINES[region.map.line_odds.argmax(axis=0)], np.linspace(0.3, 0.7, 3)
    rays = (across - x * width + 1j * (down[:, None] - y * height) for x, y in product(places, repeat=2))
    return max(region.share(np.cos(2 * np.angle(motions * ray.conj())) * region.map.moved) for ray in rays) > RADIAL


def subject_of(region: MappedRegion, mask: Array | None) -> Subject:
    """The subject is what a mask holds; or else the clear figures, unless likely ones that are sharp have more edges.

    Without any, it is the whole frame.
    """
    edges, seen = _central_edges(region), region.map
    if mask is not None:
        return Subject(region.on_cells(mask), edges, ground=0, is_masked=True)
    is_shaken, everywhere = np.sum(edges * seen.moved) > 0.5, np.ones(edges.shape, bool)
    if is_shaken and _is_zoom_burst(region):
        return Subject(everywhere, edges, meant=SHARPEST_IF_ZOOMED)
    is_sharp = seen.sharp > 0.5
    sharp = np.asarray(ndimage.binary_opening(is_sharp & (seen.figure > 0.5), np.ones((THINNEST, THINNEST))), bool)
    figures = _figures(region, edges) & (sharp | ~is_sharp)
    if edges[sharp & ~figures].sum() > edges[figures].sum():
        return Subject(sharp, edges)
    defocus, near = edges * seen.defocused, ndimage.maximum_filter(figures, 2 * RIM + 1) > 0
    is_defocused = defocus[figures].sum() > np.sum(edges * (1 - seen.defocused), where=figures)
    is_one_of_many = is_defocused and defocus[~near].sum() > MOST_DEFOCUS_ELSEWHERE * defocus[near].sum()
    if edges[figures].sum() < (LEAST_DEFOCUSED if is_defocused else LEAST_FIGURE) or is_one_of_many:
        return Subject(everywhere, edges, meant=SHARPEST_IF_SHAKEN if is_shaken else SHARPEST)
    return Subject(figures, edges, np.maximum(seen.moved, GROUND))  # a shaken background is to be restored too
