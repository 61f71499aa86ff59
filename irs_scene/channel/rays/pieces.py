"""What a point sees of the lit patches, directly or in one mirror: bounds on a piece of them, and its exact power.

A piece is a patch of the tree, or a part of one of its cells, in one view. Nothing here depends on any other point.
"""

from collections.abc import Callable
from math import sqrt
from typing import Annotated, Any, NamedTuple

import numpy as np

from irs_scene.channel.rays.patches import Scatterers, corner_of
from irs_scene.channel.rays.propagation import carry, departure, spreading
from irs_scene.channel.setup import CompiledScene
from irs_scene.geometry.bvh import meets_frustum
from irs_scene.geometry.frustum import SIDE, depth_in, set_pyramid, set_side
from irs_scene.geometry.mesh import height
from irs_scene.geometry.paths import CHAIN, PathBuffer, bounce, follow, image, new_path_buffer
from irs_scene.geometry.planes import rectangle
from irs_scene.geometry.world import BLOCKED, World, crossings, with_depth
from irs_scene.jit import Reals, Reals2, called, inlined
from irs_scene.physics.antennas import Ends, MountedAntenna, boresight, gain_beyond, gain_towards, polarization
from irs_scene.physics.scattering import lobe
from irs_scene.physics.slabs import Medium
from irs_scene.vectors import (
    Vec,
    add,
    as_complex,
    dot,
    into,
    mirror,
    norm,
    power,
    put,
    row,
    scale,
    step,
    sub,
    unit,
    vec,
)
from irs_scene.work import chunks, each

# The point is `seen` in the mirror `plane`, or where it is if that is -1. `size` is the mirror's solid angle times the
# share that it reflects. A ray that leaves a patch along `facing` comes in on the boresight; `aim` is the source's.
_VIEW = np.dtype([("plane", "i8"), ("size", "f8"), *[(name, "f8", 3) for name in ("seen", "normal", "facing", "aim")]])
# A piece is seen `via` a view. A part of a cell has a `size` under 1, and an `offset` along its sides. `width` is
# its radius over its distance. With the antennas' envelopes for their patterns and nothing in the way, a unit of its
# power gives `most` at most, and `likely` from its centre. About the share `passed` gets past the walls: that is
# a guess for the view's mirror, until rays have been `tried` to the piece or to one that holds it.
PIECE = np.dtype(
    [
        *[(name, "i4") for name in ("patch", "via", "tried")],
        ("size", "f4"),
        ("offset", "f4", 2),
        *[(name, "f8") for name in ("width", "most", "likely", "passed")],
    ]
)
Pieces = Annotated[np.ndarray, PIECE, 1]
SMALLEST_PART = 1 / 64
MOST_MIRRORS, SMALLEST_MIRROR = 12, 0.003


class Sight(NamedTuple):
    """Some `points` with their antenna, the two antennas' envelopes, and scratch for one thread."""

    medium: Medium
    source: MountedAntenna
    receiver: MountedAntenna
    sent: Reals
    heard: Reals
    points: Reals2
    smallest_mirror: float
    views: Annotated[np.ndarray, _VIEW, 1]
    sides: Annotated[np.ndarray, SIDE, 2]
    chain: Annotated[Any, CHAIN, 0]
    buffer: PathBuffer


def look(setup: CompiledScene, ends: Ends, points: np.ndarray, job: Callable[[Sight, slice], None]) -> None:
    """Do a `job` for all the points, a few at a time."""
    if not len(points):
        return
    envelopes = ends[0].envelope(), ends[1].envelope()

    def own(some: slice) -> None:
        given = setup.medium, ends[0].at(some), ends[1].at(some), *envelopes, np.ascontiguousarray(points[some])
        views = np.zeros(MOST_MIRRORS + 2, _VIEW), np.zeros((MOST_MIRRORS + 1, 5), SIDE)
        job(Sight(*given, SMALLEST_MIRROR, *views, np.zeros(1, CHAIN)[0], new_path_buffer()), some)

    each(own, chunks(len(points), 256))


@called
def open_views(planes: np.ndarray, scatterers: Scatterers, sight: Sight, p: int, pieces: np.ndarray) -> int:
    """Set up the direct view from a point and its best mirrors, with the whole tree as a piece in each. Counts them."""
    point, views, count = row(sight.points, p), sight.views, 1
    views[0].plane, views[0].size = -1, np.inf
    for plane in range(len(planes) if scatterers.patches[0].spare else 0):
        own = planes[plane]
        corner, u, v = rectangle(own, own)
        to = sub(step(step(corner, u, 0.5), v, 0.5), point)
        square, bright = dot(to, to) + own.area / 4, own.area * scatterers.reflects[plane, 4]
        if 1.2 * bright < sight.smallest_mirror * square:  # It is too small, however it is turned.
            continue
        size, i = round(bright * (abs(height(own, point)) + sqrt(own.area) / 4) / (square * sqrt(square)), 9), count
        if size > sight.smallest_mirror:
            while views[i - 1].size < size:
                views[i].plane, views[i].size, i = views[i - 1].plane, views[i - 1].size, i - 1
            views[i].plane, views[i].size, count = plane, size, min(count + 1, len(views) - 1)
    for i in range(count):
        view, piece, seen, normal = views[i], pieces[i], point, (0.0, 0.0, 0.0)
        if i:
            own = planes[view.plane]
            seen, normal, (corner, u, v) = image(own, point), vec(own.normal), rectangle(own, own)
            set_pyramid(sight.sides[i], seen, corner, u, v, 0.0)
            set_side(sight.sides[i], 4, scale(normal, 1.0 if height(own, point) > 0 else -1.0), corner, -1e-3)
        put(view.seen, seen)
        put(view.normal, normal)
        put(view.facing, scale(mirror(boresight(sight.receiver, p), normal), -1.0))
        put(view.aim, boresight(sight.source, p))
        piece.patch, piece.via, piece.offset[0], piece.offset[1] = 0, i, 0, 0
        piece.size, piece.width, piece.most, piece.likely, piece.passed, piece.tried = 1.0, np.inf, np.inf, 0.0, 1.0, 0
    return count


@inlined
def centre_of(patch: Any, piece: Any) -> Vec:
    if piece.size == 1:
        return vec(patch.centre)
    return step(step(vec(patch.centre), row(patch.sides, 0), piece.offset[0]), row(patch.sides, 1), piece.offset[1])


@inlined
def lit_spot(world: World, sight: Sight, patch: Any, piece: Any) -> Vec:
    """A piece's centre, unless something stands between that and where its patch is known to be lit."""
    spot, lit, lift = centre_of(patch, piece), vec(patch.lit), scale(vec(patch.normal), 4 * world.tolerance)
    if spot == lit:
        return spot
    ends = -2, -2  # No plane and no screen is passed by.
    hits = crossings(world, add(lit, lift), add(spot, lift), ends, world.depth, ends, sight.buffer.hits)[0]
    return lit if hits else spot


@inlined
def split(scatterers: Scatterers, sight: Sight, piece: Any, out: np.ndarray, count: int) -> int:
    """Put those of a piece's four parts that may be seen after the first `count` of `out`. Returns the new count."""
    patches, whole = scatterers.patches, piece.patch
    child, stop, leaf = whole + 1, patches[whole].skip, patches[whole].skip == whole + 1
    for i in range(4):
        if child == stop and not leaf:
            break
        part, patch = out[count], patches[whole if leaf else child]
        part.patch, part.via, part.size = (whole, piece.via, piece.size / 2) if leaf else (child, piece.via, 1.0)
        part.offset[0] = piece.offset[0] + (i % 2 * 2 - 1) * part.size * leaf
        part.offset[1] = piece.offset[1] + (i // 2 * 2 - 1) * part.size * leaf
        child, part.passed, part.tried = patch.skip, piece.passed, 0
        if not piece.via or (patch.spare and meets_frustum(patch, sight.sides[piece.via], 5)):
            count += _bound(patch, part, sight, scatterers.reflects)
    return count


@inlined
def _bound(patch: Any, piece: Any, sight: Sight, reflects: np.ndarray) -> bool:
    """Fill in a piece's `width`, `most` and `likely`. False if it turns its back on the point."""
    view, centre, radius = sight.views[piece.via], centre_of(patch, piece), patch.radius * piece.size
    span = sub(vec(view.seen), centre)
    above = dot(span, vec(patch.normal)) if patch.group >= 0 else 0.0
    if patch.group >= 0 and above < 1e-6:
        return False
    outside = 0.0
    for a in range(3):
        outside += max(patch.low[a] - view.seen[a], view.seen[a] - patch.high[a], 0.0) ** 2
    distance = max(norm(span), 1e-9)
    far = 1 / distance
    near = 1 / max(sqrt(outside), above, distance - radius if piece.size < 1 else 0.0, radius / 4)
    leaving, width, most, likely = scale(span, far), radius * far, 1.0, 0.5
    if patch.group >= 0:
        along = dot(leaving, vec(patch.specular))
        most = lobe(patch.exponent, above * near, min(along + (width + patch.spread) / 2, 1.0))
        likely = lobe(patch.exponent, above * far, along)
    from_source, from_point = norm(sub(vec(patch.departure), vec(view.aim))), norm(sub(leaving, vec(view.facing)))
    most *= gain_beyond(sight.sent, from_source - patch.spread) * gain_beyond(sight.heard, from_point - radius * near)
    likely *= gain_beyond(sight.sent, from_source) * gain_beyond(sight.heard, from_point)
    if piece.via:
        cosine = max(abs(dot(leaving, vec(view.normal))) - width / 2, 0.0)
        piece.passed = min(piece.passed, reflects[view.plane, int(cosine * (reflects.shape[1] - 1))])
        for i in range(5):
            likely = likely if depth_in(sight.sides[piece.via], i, centre) >= 0 else 0.0
    piece.width, piece.most = width, most * near * near
    piece.likely = likely * min(far, near) ** 2 if patch.group >= 0 else piece.most / 4
    return True


@inlined
def is_small(sight: Sight, piece: Any, width: float) -> bool:
    """Whether a piece that has not been tried looks narrower than `width`, and than the mirror in which it is seen."""
    return not piece.tried and piece.width < min(width, sqrt(sight.views[piece.via].size) / 3)


@inlined
def try_corners(world: World, patches: np.ndarray, sight: Sight, p: int, piece: Any, enough: float) -> float:
    """The most that passes from a piece's corners, or `passed` as it stands once one gets `enough` of that.

    Where beams are mixed, four of them stand for the corners.
    """
    whole, most, piece.tried = patches[piece.patch], 0.0, 1
    middle = centre_of(whole, piece) if piece.size < 1 else vec(whole.middle)
    for corner in range(4):
        patch, spot = whole, corner_of(whole, middle, piece.size, corner)
        if whole.group < 0:
            patch = patches[patches[piece.patch + (2 * corner + 1) * (whole.skip - piece.patch) // 8].sample]
            spot = vec(patch.centre)
        most = max(most, passing(world, sight, p, sight.views[piece.via].plane, patch, spot)[0])
        if most > enough * piece.passed:
            return max(most, piece.passed)
    return most


@called
def passing(world: World, sight: Sight, p: int, plane: int, patch: Any, spot: Vec) -> tuple[float, Vec, bool]:
    """The share of the power from a spot of a patch that walls, air and polarisation let into the antenna at `p`.

    Also the direction in which the antenna sees it, and whether a panel is in the way.
    """
    point, chain, buffer, model = row(sight.points, p), sight.chain, sight.buffer, sight.receiver.model
    chain.length, chain.steps[0] = plane >= 0, plane
    world, span = with_depth(world, patch.spare), sub(point if plane < 0 else image(world.planes[plane], point), spot)
    leaving, received = unit(span), 0.0
    if chain.length > patch.spare or dot(span, vec(patch.normal)) < world.tolerance:
        return 0.0, leaving, False
    if not bounce(world, chain, 0, chain.length, point, spot, buffer):
        return 0.0, leaving, False
    events, screened = follow(world, chain, (-2, -2), buffer)
    if events == BLOCKED:
        return 0.0, leaving, False
    arrival = departure(buffer.events, events, scale(leaving, -1.0))
    bisector = unit(sub(leaving, mirror(vec(patch.specular), vec(patch.normal))))
    for port in range(model.ports):
        field = as_complex(polarization(model, port, arrival))
        field = mirror(carry(sight.medium, buffer.events, 0, events, field, arrival)[0], bisector)
        turned = into(patch.coherency, field)
        same = dot(turned, (field[0].conjugate(), field[1].conjugate(), field[2].conjugate())).real
        received += (1 - patch.cross) * same + patch.cross * (power(field) - same)
    return received * (spreading(sight.medium, norm(span)) * norm(span)) ** 2, arrival, screened


@inlined
def unhindered(sight: Sight, p: int, patch: Any, span: Vec, arrival: Vec) -> tuple[float, float, float]:
    """What a unit of a patch's power gives at the end of `span`, and the gains of the two antennas for that."""
    leaving = unit(span)
    shape = lobe(patch.exponent, dot(leaving, vec(patch.normal)), dot(leaving, vec(patch.specular)))
    sent = gain_towards(sight.source, p, vec(patch.departure), vec(patch.departure)) ** 2
    heard = gain_towards(sight.receiver, p, arrival, arrival) ** 2
    return shape / dot(span, span), sent, heard
