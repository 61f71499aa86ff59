"""Which elements of a lattice a point reaches over a chain of mirrors, and through what.

The edges inside the pyramid from the point to the lattice are projected onto it. Between them nothing changes,
so one ray tells for a whole region. The answer is exact for each element, however thin the obstacle, and its cost
grows with the length of the shadow's edge.
"""

from math import ceil, floor
from typing import Any, NamedTuple

import numpy as np

from irs_scene.compiled import apart, inner
from irs_scene.geometry.lattice import Lattice
from irs_scene.geometry.paths import DEPTH, EVENT, Rules, Walk, bounce, follow, image, new_walk, opacity, stops
from irs_scene.geometry.regions import clip_segment, depth_in, may_meet, new_region, set_pyramid, set_side
from irs_scene.geometry.soup import FLAT, SMOOTH, height, pierce
from irs_scene.geometry.tree import meets_region
from irs_scene.geometry.world import BLOCKED, World
from irs_scene.vectors import Vec, cross, dot, mirror, row, scale, step, sub, vec

# What lies less than this far in front of a lattice does not shade it, so that a panel may be flush with its wall.
SKIN = 1.5e-3
MOST_WAYS = 12
_MOST_EDGES = 4096
_UNKNOWN = -2

# `own` are the screens that do not block: the lattice itself, and the one that the far end sits on, if any.
FACE = np.dtype(
    [("centre", "f8", 3), ("frame", "f8", (3, 3)), ("pitch", "f8", 2), ("shape", "i8", 2), ("own", "i8", 2)]
)
# Elements that are reached through the same things. `middle` is their mean (n, m).
WAY = np.dtype([("elements", "i8"), ("middle", "f8", 2), ("events", "i8"), ("opacity", "f8")])
RUN = np.dtype([("start", "i4"), ("stop", "i4"), ("way", "i4")])


class Shadow(NamedTuple):
    """The answer: `ways` and their `events`; row n has runs[rows[n]:rows[n + 1]]. rows[0] is -1 if one way has all."""

    ways: np.ndarray
    events: np.ndarray
    runs: np.ndarray
    rows: np.ndarray


class Sweep(NamedTuple):
    """Scratch for one thread."""

    walk: Walk
    sides: np.ndarray
    edges: np.ndarray
    cuts: np.ndarray
    order: np.ndarray
    stale: np.ndarray


def face_of(lattice: Lattice, own: tuple[int, int]) -> Any:
    return np.array([(lattice.centre, lattice.frame, lattice.pitch, lattice.shape, own)], FACE)[0]


def new_shadow(face: Any) -> Shadow:
    rows, columns = face["shape"]
    events = np.zeros((MOST_WAYS, DEPTH), EVENT)
    return Shadow(np.zeros(MOST_WAYS, WAY), events, np.empty(rows * columns, RUN), np.zeros(rows + 1, np.int64))


def new_sweep(face: Any) -> Sweep:
    most = max(_MOST_EDGES, face["shape"][1]) + 2
    edges, order = np.empty((_MOST_EDGES, 4)), np.zeros((3, most), np.int64)
    return Sweep(new_walk(), new_region(), edges, np.empty(most), order, np.zeros(face["shape"][0], bool))


@inner
def offset(face: Any, n: float, m: float) -> Vec:
    """Where element (n, m) is in the lattice's frame. The indices need not be whole."""
    return (n - (face.shape[0] - 1) / 2) * face.pitch[0], (m - (face.shape[1] - 1) / 2) * face.pitch[1], 0.0


@inner
def element(face: Any, n: float, m: float) -> Vec:
    x, y, _ = offset(face, n, m)
    return step(step(vec(face.centre), row(face.frame, 0), x), row(face.frame, 1), y)


@inner
def last_image(planes: np.ndarray, chain: np.ndarray, count: int, point: Vec) -> Vec:
    """Where `point` appears to be from beyond the last mirror of `chain`."""
    for i in range(count):
        point = image(planes[chain[i]], point)
    return point


@inner
def may_reach(planes: np.ndarray, face: Any, chain: np.ndarray, count: int, point: Vec) -> bool:
    """A quick test that rules out most chains: the image must be in front, and seen through the last mirror."""
    apex = last_image(planes, chain, count, point)
    if dot(sub(apex, vec(face.centre)), row(face.frame, 2)) <= 1e-9:
        return False
    if count == 0:
        return True
    plane = planes[chain[count - 1]]
    behind, facing = height(plane, apex), 0
    low_u, high_u, low_v, high_v = np.inf, -np.inf, np.inf, -np.inf
    for j in range(4):
        corner = element(face, (j % 2) * (face.shape[0] - 1.0), (j // 2) * (face.shape[1] - 1.0))
        ahead = height(plane, corner)
        if ahead * behind < 0:
            facing += 1
            p = step(corner, sub(apex, corner), ahead / (ahead - behind))
            u, v = dot(p, row(plane.axes, 0)), dot(p, row(plane.axes, 1))
            low_u, high_u, low_v, high_v = min(low_u, u), max(high_u, u), min(low_v, v), max(high_v, v)
    window = plane.window
    gap = max(max(window[0] - high_u, low_u - window[1]), max(window[2] - high_v, low_v - window[3]))
    return 0 < facing < 4 or gap < 1e-6


@apart
def _look(
    world: World,
    face: Any,
    chain: np.ndarray,
    count: int,
    point: Vec,
    rules: Rules,
    at: tuple,
    known: int,
    shadow: Shadow,
    walk: Walk,
) -> int:
    """Follow one ray to the lattice. Returns its way: one of the `known` ones, the next new one, or BLOCKED."""
    n, m, apex, lift = at
    target = element(face, n, m)
    if not bounce(world, chain, 0, count, point, step(target, sub(apex, target), lift), walk):
        return BLOCKED
    events, screened = follow(world, chain, count, rules, (face.own[0], face.own[1]), walk)
    if events == BLOCKED or screened:
        return BLOCKED
    nearest, murk = 0, opacity(world, walk.events, events)
    for w in range(known):
        same = shadow.ways[w].events == events
        for i in range(events):
            old, new = shadow.events[w, i], walk.events[i]
            same = same and old.plane == new.plane and old.surface == new.surface
            same = same and abs(old.thickness - new.thickness) < world.tolerance
        if same:
            return w
        if abs(shadow.ways[w].opacity - murk) < abs(shadow.ways[nearest].opacity - murk):
            nearest = w
    if known == MOST_WAYS:
        return nearest
    way = shadow.ways[known]
    way.elements, way.middle[0], way.middle[1], way.events, way.opacity = 0, 0.0, 0.0, events, murk
    for i in range(events):
        shadow.events[known, i] = walk.events[i]
    return known


@apart
def _project(sides: np.ndarray, bounds: int, a: Vec, b: Vec, view: tuple, edges: np.ndarray, found: int) -> int:
    """Add the part of a segment that is in the pyramid to `edges`, as n0, m0, n1, m1 with n0 ≤ n1."""
    enter, leave = clip_segment(sides, bounds, a, b)
    if enter > leave or found == len(edges):
        return found
    apex, foot, x, y, z = view
    p, q = sub(step(a, sub(b, a), enter), apex), sub(step(a, sub(b, a), leave), apex)
    to_p, to_q = 1 / max(dot(p, z), 1e-12), 1 / max(dot(q, z), 1e-12)
    n0, m0, n1, m1 = dot(p, x) * to_p, dot(p, y) * to_p, dot(q, x) * to_q, dot(q, y) * to_q
    if n1 < n0:
        n0, m0, n1, m1 = n1, m1, n0, m0
    edges[found, 0], edges[found, 1], edges[found, 2], edges[found, 3] = (
        foot[0] + n0,
        foot[1] + m0,
        foot[0] + n1,
        foot[1] + m1,
    )
    return found + 1


@apart
def _outline(world: World, triangle: Any, mirrored: bool, bounds: int, view: tuple, sweep: Sweep, found: int) -> int:
    """Add the lines at which a triangle can change what a ray meets: its real edges, and where an end plane cuts it."""
    sides, corners, apex = sweep.sides, triangle.corners, view[0]
    for side in range(3):
        if triangle.crease[side] == FLAT:
            continue
        a, b = row(corners, side), row(corners, (side + 1) % 3)
        if triangle.crease[side] == SMOOTH and not mirrored:
            other = triangle.across[side]
            beyond, normal = (
                row(world.triangles[other // 3].corners, (other + 2) % 3),
                cross(sub(a, apex), sub(b, apex)),
            )
            if dot(normal, sub(row(corners, (side + 2) % 3), a)) * dot(normal, sub(beyond, a)) < 0:
                continue
        found = _project(sides, bounds, a, b, view, sweep.edges, found)
    for cut in range(4, 4 if mirrored else bounds):
        first, started = apex, False
        for side in range(3):
            a, b = row(corners, side), row(corners, (side + 1) % 3)
            at_a, at_b = depth_in(sides, cut, a) - 1e-9, depth_in(sides, cut, b) - 1e-9
            if (at_a < 0) != (at_b < 0):
                p = step(a, sub(b, a), at_a / (at_a - at_b))
                if started:
                    found = _project(sides, bounds, first, p, view, sweep.edges, found)
                first, started = p, True
    return found


@inner
def _covers(triangle: Any, apex: Vec, base: tuple[Vec, Vec, Vec], sides: np.ndarray, bounds: int) -> bool:
    """Whether a triangle cuts right across a stretch of the pyramid on `base`, a corner and two edges."""
    for j in range(4):
        span = sub(step(step(base[0], base[1], float(j % 2)), base[2], float(j // 2)), apex)
        share = pierce(triangle, apex, span)
        if share < 0:
            return False
        for side in range(4, bounds):
            if depth_in(sides, side, step(apex, span, share)) < SKIN:
                return False
    return True


@inner
def _gather(
    world: World, face: Any, chain: np.ndarray, count: int, point: Vec, rules: Rules, lift: float, sweep: Sweep
) -> int:
    """Project the edges in each stretch of the unfolded pyramid onto the lattice.

    Returns their number, or BLOCKED as soon as one triangle is found to stop every ray.
    """
    nodes, sides, slack, found = world.nodes, sweep.sides, world.tolerance, 0
    corner, x, y, z = element(face, -0.5, -0.5), row(face.frame, 0), row(face.frame, 1), row(face.frame, 2)
    for stretch in range(count, -1, -1):
        bounds, apex = 5, last_image(world.planes, chain, stretch, point)
        if stretch < count:
            plane = world.planes[chain[stretch]]
            normal = vec(plane.normal)
            corner, x, y, z = image(plane, corner), mirror(x, normal), mirror(y, normal), mirror(z, normal)
        for j in range(max(stretch - 1, 0), min(stretch + 1, count)):
            plane = world.planes[chain[j]]
            sense = 1.0 if (height(plane, apex) > 0) == (j == stretch) else -1.0
            set_side(sides, bounds, scale(vec(plane.normal), sense), scale(vec(plane.normal), plane.offset), slack)
            bounds += 1
        above = dot(sub(apex, corner), z)
        base = corner, scale(x, face.shape[0] * face.pitch[0]), scale(y, face.shape[1] * face.pitch[1])
        set_pyramid(sides, apex, base[0], base[1], base[2], 0.0)
        set_side(sides, 4, z, corner, -lift * above)
        foot = dot(sub(apex, corner), x) / face.pitch[0] - 0.5, dot(sub(apex, corner), y) / face.pitch[1] - 0.5
        view = apex, foot, scale(x, 1 / face.pitch[0]), scale(y, 1 / face.pitch[1]), scale(z, -1 / above)
        i = 0
        while i < len(nodes):
            if not meets_region(nodes[i], sides, bounds):
                i = nodes[i].skip
                continue
            for t in range(nodes[i].first, nodes[i].first + nodes[i].count):
                triangle = world.triangles[t]
                if (stretch and triangle.plane == chain[stretch - 1]) or not may_meet(sides, bounds, triangle.corners):
                    continue
                screen = world.surfaces[triangle.surface].screen
                if screen >= 0 and (screen == face.own[0] or screen == face.own[1]):
                    continue
                if stretch or abs(height(triangle, apex)) >= slack:
                    hopeless = screen >= 0 or stops(world, triangle, count, rules)
                    if hopeless and _covers(triangle, apex, base, sides, bounds):
                        return BLOCKED
                    mirrored = stretch < count and triangle.plane == chain[stretch]
                    found = _outline(world, triangle, mirrored, bounds, view, sweep, found)
            i += 1
    return found


@apart
def _cut_row(n: int, columns: int, found: int, sweep: Sweep) -> int:
    """Sort the places where edges cross row n into `cuts`, and forget the ways between them if the layout changed."""
    edges, cuts, (ids, previous, ways) = sweep.edges, sweep.cuts, (sweep.order[0], sweep.order[1], sweep.order[2])
    count, stale = 0, sweep.stale[n]
    if found == len(edges):  # Too many edges to keep: look at each element.
        for m in range(columns - 1):
            cuts[m], ids[m] = m + 0.5, m
        count, stale = columns - 1, True
    else:
        for e in range(found):
            if edges[e, 0] <= n < edges[e, 2]:
                m = edges[e, 1] + (edges[e, 3] - edges[e, 1]) * (n - edges[e, 0]) / (edges[e, 2] - edges[e, 0])
                j = count
                while j > 0 and cuts[j - 1] > m + 1e-6:
                    cuts[j], ids[j] = cuts[j - 1], ids[j - 1]
                    j -= 1
                cuts[j], ids[j] = m, e
                count += 1
    cuts[count], ids[count] = columns - 0.5, -1
    for j in range(count + 1):
        stale = stale or ids[j] != previous[j]
        previous[j] = ids[j]
    if stale:
        for j in range(count + 1):
            ways[j] = _UNKNOWN
    return count + 1


@apart
def shade(
    world: World, face: Any, chain: np.ndarray, count: int, point: Vec, rules: Rules, shadow: Shadow, sweep: Sweep
) -> int:
    """Fill `shadow` for the chain of mirrors from `point` to the lattice, and return the number of its ways."""
    if not may_reach(world.planes, face, chain, count, point):
        return 0
    rows, columns = face.shape[0], face.shape[1]
    apex = last_image(world.planes, chain, count, point)
    lift = min(SKIN / dot(sub(apex, vec(face.centre)), row(face.frame, 2)), 0.5)
    empty = len(world.planes) == 0 and len(world.surfaces) <= 1
    found = 0 if empty else _gather(world, face, chain, count, point, rules, lift, sweep)
    if found == BLOCKED:
        return 0
    if found == 0:
        at = (rows - 1) / 2, (columns - 1) / 2, apex, lift
        if _look(world, face, chain, count, point, rules, at, 0, shadow, sweep.walk) == BLOCKED:
            return 0
        way = shadow.ways[0]
        way.elements, way.middle[0], way.middle[1], shadow.rows[0] = rows * columns, at[0], at[1], -1
        return 1
    for n in range(rows):
        sweep.stale[n] = n == 0
    for e in range(2 * found):
        end = floor(sweep.edges[e // 2, 2 * (e % 2)] + 0.5)
        for n in range(max(end, 0), min(end + 2, rows)):
            sweep.stale[n] = True
    known, total, ways = 0, 0, sweep.order[2]
    for n in range(rows):
        shadow.rows[n], left, start = total, -0.5, 0
        for j in range(_cut_row(n, columns, found, sweep)):
            right = min(max(sweep.cuts[j], left), columns - 0.5)
            stop, w = ceil(right), ways[j]
            if stop > start and w == _UNKNOWN:
                at = float(n), (left + right) / 2, apex, lift
                w = _look(world, face, chain, count, point, rules, at, known, shadow, sweep.walk)
                known, ways[j] = max(known, w + 1), w if right - left > 0.1 else _UNKNOWN
            if stop > start and w >= 0:
                if total == shadow.rows[n] or shadow.runs[total - 1].way != w or shadow.runs[total - 1].stop != start:
                    shadow.runs[total].start, shadow.runs[total].way = start, w
                    total += 1
                shadow.runs[total - 1].stop, way = stop, shadow.ways[w]
                way.elements += stop - start
                way.middle[0] += (stop - start) * n
                way.middle[1] += (stop - start) * (start + stop - 1) / 2
            left, start = right, stop
    shadow.rows[rows] = total
    for w in range(known):
        shadow.ways[w].middle[0] /= shadow.ways[w].elements
        shadow.ways[w].middle[1] /= shadow.ways[w].elements
    if known == 1 and shadow.ways[0].elements == rows * columns:
        shadow.rows[0] = -1
    return known


@inner
def coverage(shadow: Shadow, way: int, n0: int, n1: int, m0: int, m1: int) -> int:
    """How many elements of the block [n0, n1) × [m0, m1) a way holds."""
    if shadow.rows[0] < 0:
        return (n1 - n0) * (m1 - m0)
    total = 0
    for r in range(shadow.rows[n0], shadow.rows[n1]):
        run = shadow.runs[r]
        total += max(min(run.stop, m1) - max(run.start, m0), 0) * (run.way == way)
    return total


@apart
def paint(shadow: Shadow, way: int, n0: int, n1: int, m0: int, m1: int, out: np.ndarray) -> None:
    """Set to one the entries of `out`, whose first is element (n0, m0), that a way holds within the block."""
    for n in range(n0, n1):
        if shadow.rows[0] < 0:
            for m in range(m1 - m0):
                out[n - n0, m] = 1
            continue
        for r in range(shadow.rows[n], shadow.rows[n + 1]):
            if shadow.runs[r].way == way:
                for m in range(max(shadow.runs[r].start, m0), min(shadow.runs[r].stop, m1)):
                    out[n - n0, m - m0] = 1
