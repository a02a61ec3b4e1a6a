"""Photos of figures before a background, in which each layer has a blur of its own.

A front layer hides what lies behind it, in light, before the camera's processing.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import ndimage

from ....solvers.algebra.scalars import Array
from ...blurs.models.field import CELL
from ...estimation.mapping.map_features import cell_means
from ...picture.geometry import Box, bounds, grown
from . import camera
from .cutouts import cut_figure, filled_figure, in_its_picture
from .figures import Figure, drawn_figure
from .layer_optics import Optics, background_optics, figure_optics
from .optics import Aperture
from .overlays import caption, over, veil
from .pictures import STEEP, Pictures, steepness
from .scenes import crisp_scene, lights, log_uniform, scene
from .shots import drawn_response, lit, photographed
from .sweeps import MOST_POSES, defocused, shaken, swept

TEXT_SHARE, NIGHT_SHARE, GREY_SHARE, DIM_SHARE, SOFT_LENS_SHARE = 0.12, 0.1, 0.07, 0.17, 0.22
SHAKEN_NIGHT_SHARE, MOST_LAMPS, MOST_NOISE = 0.35, 25, 0.08
VEILED_SHARE, CAPTIONED_SHARE, VIDEO_SHARE = 0.07, 0.08, 0.12
REAL_SHARE = 0.5  # of the figures are cut out with their colours. Of the others, half have a real outline.
IN_PLACE_SHARE, HIDDEN_SHARE = 0.6, 0.2  # of real figures stay in their picture; of drawn ones have its colours
FIGURE_COUNTS, BYSTANDER_COUNTS = (0, 0.6, 0.28, 0.12), (0.6, 0.3, 0.1)  # the chances of none, one and so on
LEAST_GROUND = 0.5  # of the frame, round a figure in its own picture. In a close-up, no blur shows which is which.
FIGURE_SIDES = (0.3, 1.5)  # beside the frame's

Causes = tuple[str, str]
"""What blurs the background, and what blurs the figures. With "same", nothing parts them from it."""


class Layered(NamedTuple):
    values: Array
    truth: Callable[[], Array]
    """Gives the values with nothing blurred, but for a background that is meant to be soft."""
    sharp: Array
    """The green plane with nothing blurred at all."""
    matte: Array
    """The matte of the figures that have a blur of their own, or lack the background's."""
    trail: Array
    front: Optics
    back: Optics
    softness: float
    """The deviation of a soft lens, which the truth has too."""
    veiled: Array
    """For each cell, the share that is drawn soft by nature."""
    captioned: Array
    """For each cell, the share that a caption covers."""
    jpeg_step: float


class _Layer(NamedTuple):
    planes: Array
    """The figure's colours, and then its matte."""
    box: Box
    """Where the planes lie in the frame. It holds whole cells, and has room for the blur."""
    optics: Optics


def _cells_of(box: Box) -> Box:
    rows, columns = (slice(part.start // CELL, part.stop // CELL) for part in box)
    return rows, columns


def _reach(optics: Optics, cells: Array) -> int:
    """How many cells the blur of these cells reaches."""
    motion, radius = np.abs(optics.motion[cells]).max(), optics.radii[cells].max()
    return int((0.6 * motion + 1.3 * radius + np.abs(optics.path).max()) / CELL + 1)


def _layer(rng: Generator, cause: str, drawn: Figure, top: int, left: int, back: Optics) -> _Layer:
    """A figure as a layer with a random blur. Its square has its corner at that place of the frame."""
    side, optics = CELL * len(back.radii), figure_optics(rng, cause, drawn, complex(left, top), back)
    planes, shown = (
        np.zeros((4, side, side), np.float32),
        np.s_[..., max(-top, 0) : side - top, max(-left, 0) : side - left],
    )
    target = planes[:, max(top, 0) : top + len(drawn.matte), max(left, 0) : left + len(drawn.matte)]
    target[:3], target[3] = drawn.values[shown], drawn.matte[shown]
    shares = cell_means(planes[3])
    is_covered = shares >= min(shares.max(), 1e-3)
    cells = grown(bounds(is_covered), _reach(optics, is_covered), shares.shape)
    rows, columns = (slice(CELL * part.start, CELL * part.stop) for part in cells)
    return _Layer(planes[:, rows, columns], (rows, columns), optics)


def _figure(rng: Generator, pictures: Pictures, side: int, real_share: float) -> Figure:
    if pictures.cutouts and rng.random() < real_share:
        return cut_figure(rng, pictures, side)
    if pictures.cutouts and rng.random() < 0.5:
        return filled_figure(rng, pictures, side)
    return drawn_figure(rng, pictures, side)


def _placed(rng: Generator, pictures: Pictures, cause: str, behind: Array, back: Optics, real_share: float) -> _Layer:
    frame = behind.shape[-1]
    drawn = _figure(rng, pictures, int(frame * log_uniform(rng, *FIGURE_SIDES)), real_share)
    side = len(drawn.matte)
    top, left = (rng.uniform(0.12, 0.88, 2) * frame - side / 2).astype(int).tolist()
    if drawn.is_cut_below and drawn.matte.any():
        top = max(top, frame - bounds(drawn.matte > 0)[0].stop + CELL)
    if rng.random() < HIDDEN_SHARE * (1 - real_share):  # only its blur shows it
        rows, columns = (np.clip(np.arange(side) + start, 0, frame - 1) for start in (top, left))
        drawn = drawn._replace(values=behind[:, rows][..., columns])
    elif rng.random() < 0.5:  # it stands in the same light
        wanted, own = (
            each[:, ::CELL, ::CELL].mean(axis=(1, 2), keepdims=True) + 0.05 for each in (behind, drawn.values)
        )
        drawn = drawn._replace(values=np.clip(drawn.values * np.clip(wanted / own, 0.3, 2) ** rng.random(), 0, 1))
    return _layer(rng, cause, drawn, top, left, back)


def _blurred(planes: Array, optics: Optics, aperture: Aperture, most_poses: int) -> Array:
    if optics.radii.any():
        planes = defocused(planes, optics.radii, aperture)
    if optics.motion.any():
        is_covered = cell_means(planes[-1]) != 0
        near = ndimage.maximum_filter(is_covered, 2 * _reach(optics, np.ones_like(is_covered)) + 1)
        return swept(planes, optics.motion, optics.bend, optics.path, near, most_poses)
    return shaken(planes, optics.path, most_poses) if optics.path.any() else planes


class _Stage(NamedTuple):
    """The sharp scene, in values as on a screen."""

    behind: Array
    back: Optics
    veiled: Array
    layers: list[_Layer]


def _background(rng: Generator, pictures: Pictures, side: int, real_share: float) -> tuple[Figure | None, Array]:
    """A crisp scene, at times after a figure that stood in it."""
    if pictures.cutouts and rng.random() < IN_PLACE_SHARE * real_share:
        own, behind = in_its_picture(rng, pictures, side)
        is_ground = ndimage.maximum_filter1d(own.matte[::6], 2 * CELL) == 0
        if is_ground.mean() > LEAST_GROUND and steepness(behind[1, ::6], is_ground) > STEEP:
            return own, behind
    return None, crisp_scene(rng, pictures, side, 0)


def _stage(rng: Generator, pictures: Pictures, causes: Causes, side: int, real_share: float) -> _Stage:
    """A random sharp scene.

    Bystanders are figures with the background's blur, so that an outline alone does not give a figure away.
    """
    (of_back, of_front), count = causes, rng.choice(len(FIGURE_COUNTS), p=FIGURE_COUNTS)
    if of_front == "same":
        own, behind, count = None, scene(rng, pictures, side, 2 * TEXT_SHARE, (9, 50))[1], 0
    else:
        own, behind = _background(rng, pictures, side, real_share)
    back = background_optics(rng, of_back, behind)
    veiled = np.zeros_like(back.radii)
    if rng.random() < VEILED_SHARE:
        smoke = veil(rng, side)
        behind, veiled = over(smoke, behind), cell_means(smoke[3])
    for _ in range(rng.choice(len(BYSTANDER_COUNTS), p=BYSTANDER_COUNTS)):
        planes, box, _ = _placed(rng, pictures, "sharp", behind, back, real_share)
        behind[:, *box] += planes[3] * (planes[:3] - behind[:, *box])
    layers = [_layer(rng, of_front, own, 0, 0, back)] if own else []
    layers += [_placed(rng, pictures, of_front, behind, back, real_share) for _ in range(count - len(layers))]
    return _Stage(behind, back, veiled, layers)


def _foremost(optics: Optics, layer: _Layer, shares: Array, covered: Array) -> Optics:
    """The layer's optics where it outweighs the figures behind it, and else theirs."""
    is_own = np.zeros(optics.radii.shape, bool)
    is_own[_cells_of(layer.box)] = cell_means(shares) > 0.5 * cell_means(covered) + 1e-3
    motion, radii = (np.where(is_own, own, other) for own, other in zip(layer.optics[:2], optics[:2], strict=True))
    return optics._replace(motion=motion, radii=radii)


def layered_photo(
    rng: Generator,
    pictures: Pictures,
    chances: dict[Causes, float],
    side: int,
    real_share: float = REAL_SHARE,
    bending: float = 1,
) -> Layered:
    """A square photo with one pair of causes, which is drawn by those chances. `bending` scales its motions' bends."""
    of_back, of_front = causes = list(chances)[rng.choice(len(chances), p=list(chances.values()))]
    behind, back, veiled, layers = _stage(rng, pictures, causes, side, real_share)
    back = back._replace(bend=bending * back.bend)
    layers = [each._replace(optics=each.optics._replace(bend=bending * each.optics.bend)) for each in layers]
    response, aperture = drawn_response(rng), Aperture(rng)
    is_night = rng.random() < (SHAKEN_NIGHT_SHARE if of_back == "shake" else NIGHT_SHARE)
    exposure = np.float32(log_uniform(rng, 0.15, 0.8) if rng.random() < DIM_SHARE else 1)
    most_poses = int(rng.integers(6, 16)) if rng.random() < VIDEO_SHARE else MOST_POSES  # a mean of a video's frames

    def as_light(values: Array) -> Array:
        return exposure * (response.light(values) if response else values)

    def as_values(light: Array) -> Array:
        return response.values(light) if response else light

    sharp = lit(rng, "photo", as_light(behind), is_night) if response else as_light(behind)
    if response and is_night:
        sharp += lights(rng, side, int(rng.integers(MOST_LAMPS)), 150)
    seen = _blurred(sharp, back, aperture, most_poses).copy()
    truth = (seen if of_back == "focus" and of_front in ("sharp", "motion") else sharp).copy()
    (matte, trail), front_optics = np.zeros((2, side, side), np.float32), layers[0].optics if layers else back
    for layer in layers:
        (planes, box, optics), cells = layer, _cells_of(layer.box)
        front = np.concatenate([as_light(planes[:3]) * planes[3], planes[3:]])
        optics = optics._replace(motion=optics.motion[cells], radii=optics.radii[cells])
        blurred = _blurred(front, optics, aperture, most_poses)
        for picture, cover in ((seen, blurred), (truth, front), (sharp, front)):
            picture[:, *box] = over(cover, picture[:, *box])
        front_optics = _foremost(front_optics, layer, blurred[3], trail[box])
        matte[box] += front[3] * (1 - matte[box])
        trail[box] += blurred[3].clip(0, 1) * (1 - trail[box])

    softness = rng.uniform(0.4, 1.1) if rng.random() < SOFT_LENS_SHARE else 0.0
    values, jpeg_step = photographed(rng, camera.softened(seen, softness), response, MOST_NOISE)
    lettering, channels = np.zeros((4, 1, 1), np.float32), [1, 1, 1] if rng.random() < GREY_SHARE else [0, 1, 2]
    captioned = np.zeros_like(veiled)
    if rng.random() < CAPTIONED_SHARE:
        lettering = caption(rng, pictures, side)
        values = camera.stored(rng, over(lettering, values), rng.random() < 0.7)[0]
        captioned = cell_means(lettering[3])

    def true_values() -> Array:
        return over(lettering, as_values(camera.softened(truth, softness)))[channels]

    return Layered(
        values[channels],
        true_values,
        as_values(sharp[1]),
        matte,
        trail,
        front_optics,
        back,
        softness,
        veiled,
        captioned,
        jpeg_step,
    )
