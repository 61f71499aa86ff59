"""The spot that scatters most power to a point from a unit of area, by branch and bound over the lit patches.

The piece with the highest bound is always taken next. Once it looks small, rays to its corners tell how much the walls
let through, and a piece whose corners are all hidden is given up. So a spot that shows only in a narrow gap is missed.
"""

from typing import Annotated, Any, NamedTuple

import numpy as np

from irs_scene.channel.rays.patches import Scatterers
from irs_scene.channel.rays.pieces import (
    PIECE,
    SMALLEST_PART,
    Pieces,
    Sight,
    is_small,
    lit_spot,
    look,
    open_views,
    passing,
    split,
    try_corners,
    unhindered,
)
from irs_scene.channel.setup import CompiledScene
from irs_scene.geometry.world import World
from irs_scene.jit import Reals3, inlined, kernel
from irs_scene.physics.antennas import Ends
from irs_scene.vectors import put, sub, vec

_WAITING = np.dtype([("bound", "f8"), ("piece", "i8")])  # The bound is on its brightness.
# The widths, as radius over distance, at which a piece is judged by its corners, and at which a cell is a spot.
# The first grows as a point has tried so many pieces.
SMALL, SPOT, TRIES = 0.15, 0.04, 400


class _Search(NamedTuple):
    small: float
    spot: float
    tries: int
    pieces: Pieces
    heap: Annotated[np.ndarray, _WAITING, 1]
    directions: Reals3


def brightest(setup: CompiledScene, scatterers: Scatterers, ends: Ends, points: np.ndarray) -> np.ndarray:
    """The directions to each point's brightest spot, as (end, point, xyz). They are zero where none is seen."""
    directions = np.zeros((len(points), 2, 3))

    def job(sight: Sight, some: slice) -> None:
        scratch = np.empty(64 * TRIES, PIECE), np.empty(64 * TRIES, _WAITING)
        find_brightest(setup.world, scatterers, sight, _Search(SMALL, SPOT, TRIES, *scratch, directions[some]))

    look(setup, ends, points, job)
    return directions.transpose(1, 0, 2)


@kernel
def find_brightest(world: World, scatterers: Scatterers, sight: Sight, search: _Search) -> None:
    patches, pieces, heap = scatterers.patches, search.pieces, search.heap
    for p in range(len(sight.points)):
        count, first, waiting, tries, best = open_views(world.planes, scatterers, sight, p, pieces), 0, 0, 0, 0.0
        last = count
        while True:
            for i in range(first, last):  # These are new, or have just been tried.
                piece, patch = pieces[i], patches[pieces[i].patch]
                bound = piece.likely if _is_spot(patch, piece, search.spot) else piece.most
                bound *= patch.peak * piece.passed
                waiting = _push(heap, waiting, bound, i) if bound > best else waiting
            if not waiting or heap[0].bound <= best or count + 4 > len(pieces):
                break
            first = last = heap[0].piece
            piece, waiting = pieces[first], _pop(heap, waiting)
            patch, view = patches[piece.patch], sight.views[piece.via]
            if _is_spot(patch, piece, search.spot):
                spot = lit_spot(world, sight, patch, piece)
                passed, arrival, screened = passing(world, sight, p, view.plane, patch, spot)
                reaching, sent, heard = unhindered(sight, p, patch, sub(vec(view.seen), spot), arrival)
                brightness = patch.peak * reaching * sent * heard * passed
                if brightness > best and not screened:
                    best = brightness
                    put(search.directions[p, 0], vec(patch.departure))
                    put(search.directions[p, 1], arrival)
            elif is_small(sight, piece, search.small * (1 + (tries / search.tries) ** 2)):
                piece.passed, last, tries = try_corners(world, patches, sight, p, piece, 0.97), first + 1, tries + 1
            else:
                first, count = count, split(scatterers, sight, piece, pieces, count)
                last = count


@inlined
def _is_spot(patch: Any, piece: Any, width: float) -> bool:
    return patch.skip == piece.patch + 1 and (piece.width < width or piece.size <= SMALLEST_PART)


@inlined
def _push(heap: np.ndarray, count: int, bound: float, piece: int) -> int:
    i = count
    while i and heap[(i - 1) // 2].bound < bound:
        heap[i], i = heap[(i - 1) // 2], (i - 1) // 2
    heap[i].bound, heap[i].piece = bound, piece
    return count + 1


@inlined
def _pop(heap: np.ndarray, count: int) -> int:
    """Take off the top. The last entry sinks into its place."""
    i, last = 0, count - 1
    while 2 * i + 1 < last:
        child = 2 * i + (2 if heap[2 * i + 2].bound > heap[2 * i + 1].bound else 1)
        if heap[child].bound <= heap[last].bound:
            break
        heap[i], i = heap[child], child
    heap[i] = heap[last]
    return last
