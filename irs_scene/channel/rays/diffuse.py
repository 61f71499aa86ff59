"""The diffuse power at a point: an adaptive sum over the lit patches, seen directly or in one mirror.

A piece is split while it might bring more than a small share of the total, and is otherwise taken at its centre. Rays
are followed to some of the pieces, which stand for the others by systematic sampling in the tree's order. Where walls
hide much, rays to the corners of pieces first show which deserve steps. Nothing is random.
"""

from math import pi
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
from irs_scene.jit import Reals, inlined, kernel
from irs_scene.physics.antennas import Ends
from irs_scene.vectors import dot, norm, put, sub, vec

# Pr/Pt in the room alone, and with its panels up, and the size of the sum's steps.
TOTAL = np.dtype([("alone", "f8"), ("with_panels", "f8"), ("step", "f8")])
# One term of the sum. `gains` are those of the two antennas, and `mirror` is the plane after the patch, or -1.
TERM = np.dtype(
    [
        *[(name, "f8") for name in ("alone", "with_panels", "length")],
        ("gains", "f8", 2),
        ("point", "f8", 3),
        *[(name, "i8") for name in ("beam", "surface", "mirror")],
    ]
)
_NO_TERMS = np.zeros(0, TERM)
# A step of the sum is this share of the total, with a quarter of the specular power, unless that takes too many steps.
# Where a quarter of the most steps fall short, walls hide much, and the sum starts again and tries so many pieces.
STEP, MOST_STEPS, TRIES = 1 / 100, 2000, 1500
_FEWEST_STEPS = 16
_LARGEST_PIECE = 1.5  # The most that it might bring, in steps.
_SMALL = 0.25  # A piece is tried once its radius is under this share of its distance.


class _Sum(NamedTuple):
    """`beside` is the specular power at each point, next to which a faint sum may be rough. `terms` may be empty.

    `totals` may come with those of an earlier sum.
    """

    step: float
    most_steps: int
    tries: int
    beside: Reals
    totals: Annotated[np.ndarray, TOTAL, 1]
    terms: Annotated[np.ndarray, TERM, 1]
    pieces: Pieces
    spare: Pieces


def gather(
    setup: CompiledScene,
    scatterers: Scatterers,
    ends: Ends,
    points: np.ndarray,
    beside: np.ndarray | None = None,
    terms: np.ndarray = _NO_TERMS,
) -> np.ndarray:
    """The TOTAL at each point, and the `terms` of a single one. Knowing the specular power `beside` it saves time."""
    beside = np.zeros(len(points)) if beside is None else beside
    totals = _sum(setup, scatterers, ends, points, beside, (STEP, MOST_STEPS // 4, 0), terms)
    own = _in_the_open(setup, points, totals["step"] > 2 * STEP * (totals["alone"] + beside / 4))
    given = (ends[0].at(own), ends[1].at(own)), points[own], beside[own]
    totals[own] = _sum(setup, scatterers, *given, (STEP, MOST_STEPS, TRIES), terms, totals[own])
    return totals


def may_exceed(
    setup: CompiledScene, scatterers: Scatterers, ends: Ends, points: np.ndarray, rivals: np.ndarray
) -> np.ndarray:
    """The points whose total might be more than their rival, by a rough sum that allows for two steps missed."""
    totals = _sum(setup, scatterers, ends, points, 4 * rivals, (0.1, 64, 0))
    likely, seen = totals["with_panels"] + 2 * totals["step"] > 0.8 * rivals, totals["with_panels"] > 0
    return np.union1d(np.flatnonzero(likely & seen), _in_the_open(setup, points, likely & ~seen))


def _in_the_open(setup: CompiledScene, points: np.ndarray, some: np.ndarray) -> np.ndarray:
    """The indices of `some` points, less those in solids, which are not worth a long search."""
    own = np.flatnonzero(some)
    return own[setup.solid_at(points[own]) < 0] if len(own) else own


def _sum(
    setup: CompiledScene,
    scatterers: Scatterers,
    ends: Ends,
    points: np.ndarray,
    beside: np.ndarray,
    effort: tuple[float, int, int],
    terms: np.ndarray = _NO_TERMS,
    earlier: np.ndarray | None = None,
) -> np.ndarray:
    totals = np.zeros(len(points), TOTAL) if earlier is None else earlier

    def job(sight: Sight, some: slice) -> None:
        work = _Sum(*effort, beside[some], totals[some], terms, *np.empty((2, 16 * MOST_STEPS), PIECE))
        sum_diffuse(setup.world, scatterers, sight, work)

    look(setup, ends, points if len(scatterers.patches) else points[:0], job)
    return totals


@kernel
def sum_diffuse(world: World, scatterers: Scatterers, sight: Sight, work: _Sum) -> None:
    patches, pieces, spare = scatterers.patches, work.pieces, work.spare
    for p in range(len(sight.points)):
        count, total, terms = open_views(world.planes, scatterers, sight, p, pieces), work.totals[p], 0
        # `likely` is what the pieces would bring if nothing hid them, and `share` is how much of that arrives.
        limit, share, tries, done = 1e30, 0.5, work.tries, False
        # A piece whose corners are hidden keeps some weight: the more, the more steps of the earlier sum arrived.
        hidden = max(total.alone / max(total.step, 1e-300) * 8 / work.most_steps, 1e-3)
        while not done:
            for piece in pieces[: count if tries else 0]:
                if tries and piece.most > limit and is_small(sight, piece, _SMALL):
                    left = max(try_corners(world, patches, sight, p, piece, 0.25) / piece.passed, hidden)
                    piece.passed, piece.most, piece.likely = piece.passed * left, piece.most * left, piece.likely * left
                    tries -= 1
            count, likely, largest = _refine(scatterers, sight, pieces[:count], limit, spare)
            pieces, spare, size = spare, pieces, _step(work, p, likely * share, likely)
            if largest > size * _LARGEST_PIECE and count + 4 < len(spare):
                limit = max(size * _LARGEST_PIECE, largest / 64)
                continue
            total.alone, total.with_panels, total.step = 0.0, 0.0, size if likely else 0.0
            each, credit, terms = min(size, likely / _FEWEST_STEPS) + 1e-300, 0.5, 0
            for piece in pieces[:count]:
                credit += min(piece.likely / each, 1.0)
                if credit >= 1:
                    credit, weight = credit - 1, max(each / piece.likely, 1.0)
                    terms = _add(world, patches, sight, work, p, piece, weight, terms)
            share = max(total.alone / max(likely, 1e-300), share / 8)
            done = not _step(work, p, total.alone, likely) < 0.6 * size
        for i in range(terms, len(work.terms)):
            work.terms[i].alone = work.terms[i].with_panels = 0.0


@inlined
def _step(work: _Sum, p: int, total: float, likely: float) -> float:
    return max((total + work.beside[p] / 4) * work.step, likely / work.most_steps, 1e-40)


@inlined
def _refine(
    scatterers: Scatterers, sight: Sight, pieces: Pieces, limit: float, out: Pieces
) -> tuple[int, float, float]:
    """Copy pieces in order, and split those that might bring more than `limit`, while there is room.

    Here `likely` and `most` are for all of a piece's power. Returns the count, and their sum and their maximum.
    """
    count, likely, largest = 0, 0.0, 0.0
    for i, piece in enumerate(pieces):
        if piece.most <= limit or count + len(pieces) - i + 3 >= len(out):
            out[count], count = piece, count + 1
            likely, largest = likely + piece.likely, max(largest, piece.most)
            continue
        first, count = count, split(scatterers, sight, piece, out, count)
        for part in out[first:count]:
            patch = scatterers.patches[part.patch]
            part.likely *= patch.power * part.size**2 * part.passed
            # One that mixes beams is a poor step, so it is split sooner.
            urgency = 0 if part.size <= SMALLEST_PART else 1 if patch.group >= 0 else 2
            part.most *= patch.power * part.size**2 * part.passed * urgency
            likely, largest = likely + part.likely, max(largest, part.most)
    return count, likely, largest


@inlined
def _add(
    world: World, patches: np.ndarray, sight: Sight, work: _Sum, p: int, piece: Any, weight: float, count: int
) -> int:
    """Add a piece to a point's total and its `count` terms. Returns their count."""
    whole, view, total = patches[piece.patch], sight.views[piece.via], work.totals[p]
    patch = patches[whole.sample]
    spot = lit_spot(world, sight, patch, piece)
    passed, arrival, screened = passing(world, sight, p, view.plane, patch, spot)
    if not passed:
        return count
    span, area = sub(vec(view.seen), spot), patch.area * piece.size**2
    reaching, sent, heard = unhindered(sight, p, patch, span, arrival)
    alone = whole.power * piece.size**2 * weight * reaching * sent * heard * passed
    alone *= min(pi * dot(span, span) / area, 1.0)  # Right beside the wall, a part fills half of the sky at most.
    with_panels = 0.0 if screened else alone * (1 - patch.screened)
    total.alone, total.with_panels = total.alone + alone, total.with_panels + with_panels
    if not alone or count == len(work.terms):
        return count
    term = work.terms[count]
    term.alone, term.with_panels, term.length = alone, with_panels, patch.length + norm(span)
    term.beam, term.surface, term.mirror = patch.beam, patch.surface, view.plane
    term.gains[0], term.gains[1] = sent, heard
    put(term.point, spot)
    return count + 1
