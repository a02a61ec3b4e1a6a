"""The visible part of a result under its strokes. It is worked out tile by tile, as it is drawn."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from ....imaging.picture.geometry import Box, box_within, shared_box
from ....imaging.picture.retouching import Coverage, Touch, mixed, tiles_over
from ....solvers.algebra.scalars import Array

MOST_TILES = 200  # that are kept; each takes under a megabyte


@dataclass
class _Tile:
    coverage: Coverage
    made_from: tuple[object, ...] = ()
    pixels: Array | None = None


class PaintedView:
    def __init__(self) -> None:
        self._tiles: dict[tuple[int, ...], _Tile] = {}

    def _tile(self, box: Box, level: int) -> _Tile:
        """The kept tile at that place. The one that was used longest ago makes room."""
        key = level, box[0].start, box[0].stop, box[1].start, box[1].stop
        self._tiles[key] = tile = self._tiles.pop(key, None) or _Tile(Coverage(box, 2**level))
        if len(self._tiles) > MOST_TILES:
            del self._tiles[next(iter(self._tiles))]
        return tile

    def pixels(
        self, photo: Array, result: Array, place: Box, wanted: Box, level: int, touches: Sequence[Touch]
    ) -> Array:
        """The `wanted` box of a level of the photo's pyramid, with a result that covers the `place` painted over it."""
        shown = result[box_within(wanted, place)].copy()
        for box in tiles_over(wanted, photo.shape):
            tile, covered, seen = self._tile(box, level), shared_box(box, place), shared_box(box, wanted)
            if not (covered and seen) or (shares := tile.coverage.shares(touches)) is None:
                continue
            if tile.pixels is None or tile.made_from[0] is not shares or tile.made_from[1] is not result:
                parts = photo[covered], result[box_within(covered, place)], shares[box_within(covered, box)]
                tile.made_from, tile.pixels = (shares, result), mixed(*parts)
            shown[box_within(seen, wanted)] = tile.pixels[box_within(seen, covered)]
        return shown
