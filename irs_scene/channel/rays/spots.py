"""The spot that scatters most power to a point from a unit of area, by branch and bound over the lit patches.

The piece with the highest bound is always taken next. Once it looks small, rays to its corners tell how much the walls
let through, and a piece whose corners are all hidden is given up. So a spot that shows only in a narrow gap is missed.
"""

from math import sqrt
from typing import Annotated, Any, NamedTuple

import numpy as np

from irs_scene.channel.rays.patches import Scatterers, corner_of
from irs_scene.channel.rays.pieces import (
    PIECE,
    SMALLEST_PART,
    Pieces,
    Sight,
    centre_of,
    look,
    open_views,
    passing,
    split,
    unhindered,
)
from irs_scene.channel.setup import CompiledScene
from irs_scene.geometry.world import World
from irs_scene.jit import Reals3, inlined, kernel
from irs_scene.physics.antennas import Ends
from irs_scene.vectors import Vec, put, sub, vec

# A piece that waits, the `bound` on its brightness, and the share of that which `passed` the walls when last tried.
_WAITING = np.dtype([("bound", "f8"), ("passed", "f8"), ("piece", "i4"), ("tried", "i4")])
# The widths, as radius over distance, at which a piece is judged by its corners, and at which a cell is a spot.
# The first grows as a point has tried so many pieces.
SMALL, SPOT, TRIES = 0.25, 0.04, 1000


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
        scratch = np.empty(32 * TRIES, PIECE), np.empty(32 * TRIES, _WAITING)
        find_brightest(setup.world, scatterers, sight, _Search(SMALL, SPOT, TRIES, *scratch, directions[some]))

    look(setup, ends, points, job)
    return directions.transpose(1, 0, 2)


@kernel
def find_brightest(world: World, scatterers: Scatterers, sight: Sight, search: _Search) -> None:
    patches, pieces, heap = scatterers.patches, search.pieces, search.heap
    for p in range(len(sight.points)):
        count, waiting, tries, best = open_views(world.planes, scatterers, sight, p, pieces), 0, 0, 0.0
        for i in range(count):
            waiting = _push(heap, waiting, np.inf, 1.0, i, False)
        while waiting and heap[0].bound > best and count + 4 < len(pieces):
            bound, passed, index, tried = heap[0].bound, heap[0].passed, heap[0].piece, heap[0].tried
            piece, waiting = pieces[index], _pop(heap, waiting)
            small = min(search.small, sqrt(sight.views[piece.via].size) / 3) * (1 + (tries / search.tries) ** 2)
            if _is_spot(patches[piece.patch], piece, search.spot) or (piece.width < small and not tried):
                most, best = _try(world, patches, sight, search, p, piece, passed, best)
                waiting, tries = _push(heap, waiting, bound / passed * most, most, index, True), tries + 1
                continue
            first, count = count, split(scatterers, sight, piece, pieces, count)
            for i in range(first, count):
                part, patch = pieces[i], patches[pieces[i].patch]
                share = min(passed, 2 * part.reflected)
                bound = patch.peak * share * (part.likely if _is_spot(patch, part, search.spot) else part.most)
                waiting = _push(heap, waiting, bound if bound > best else 0.0, share, i, False)


@inlined
def _try(
    world: World, patches: np.ndarray, sight: Sight, search: _Search, p: int, piece: Any, passed: float, best: float
) -> tuple[float, float]:
    """The most that passes from a piece's corners, and the `best` brightness so far. Nothing is left of a spot."""
    view, central, most = sight.views[piece.via], _is_spot(patches[piece.patch], piece, search.spot), 0.0
    for corner in range(4):
        index, spot = _corner(patches, piece, corner, central)
        patch = patches[index]
        own, arrival, screened = passing(world, sight, p, view.plane, patch, spot)
        most = most if screened else max(most, own)
        if central:
            reaching, sent, heard = unhindered(sight, p, patch, sub(vec(view.seen), spot), arrival)
            brightness = patch.peak * reaching * sent * heard * most
            if brightness > best:
                put(search.directions[p, 0], vec(patch.departure))
                put(search.directions[p, 1], arrival)
            return 0.0, max(best, brightness)
        if most > 0.97 * passed:  # The other corners could not lower the bound.
            return max(most, passed), best
    return most, best


@inlined
def _is_spot(patch: Any, piece: Any, width: float) -> bool:
    return patch.skip == piece.patch + 1 and (piece.width < width or piece.size <= SMALLEST_PART)


@inlined
def _corner(patches: np.ndarray, piece: Any, corner: int, central: bool) -> tuple[int, Vec]:
    """A patch and a spot on it to follow a ray to. Where beams are mixed, four of them stand for the corners."""
    patch = patches[piece.patch]
    if patch.group < 0:
        sample = patches[piece.patch + (2 * corner + 1) * (patch.skip - piece.patch) // 8].sample
        return sample, vec(patches[sample].centre)
    middle = centre_of(patch, piece) if piece.size < 1 else vec(patch.middle)
    return piece.patch, middle if central else corner_of(patch, middle, piece.size, corner)


@inlined
def _push(heap: np.ndarray, count: int, bound: float, passed: float, piece: int, tried: bool) -> int:
    """Add a piece to a heap of `count`, unless its bound is zero. Returns the new count."""
    if not bound > 0:
        return count
    i = count
    while i and heap[(i - 1) // 2].bound < bound:
        heap[i], i = heap[(i - 1) // 2], (i - 1) // 2
    heap[i].bound, heap[i].passed, heap[i].piece, heap[i].tried = bound, passed, piece, tried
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
