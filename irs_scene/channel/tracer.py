"""The compiled ray tracer: every beam against a batch of points."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from irs_scene.channel.travel import Aerial, Medium, carry, departure, gain_towards, spreading
from irs_scene.compiled import inner, kernel
from irs_scene.geometry import tree
from irs_scene.geometry.beams import beam_region, read_chain
from irs_scene.geometry.paths import (
    DEPTH,
    DIFFRACTION,
    EVENT,
    WEDGE,
    Rules,
    Walk,
    bend,
    bounce,
    find_wedge,
    follow,
    image,
    new_walk,
)
from irs_scene.geometry.regions import depth_in, new_region
from irs_scene.geometry.tree import meets_region
from irs_scene.geometry.world import BLOCKED, World
from irs_scene.physics.antennas import polarization
from irs_scene.physics.wedges import diffract
from irs_scene.vectors import Vec, add, as_complex, dot, norm, power, put, row, scale, step, sub, unit, vec

# `amplitude` is for each port, without exp(-jkD). `key` names the chain, whatever the source. `kinds` has a bit for
# each kind of event. The `pivot` is what the source aims at: the image of the receiver, or of the point on an edge.
# A `screened` path exists only if the panels are taken away.
PATH = np.dtype(
    [
        ("amplitude", "c16", 2),
        ("length", "f8"),
        ("pivot", "f8", 3),
        ("arrival", "f8", 3),
        ("gains", "f4", 2),
        ("key", "i8"),
        ("point", "i8"),
        ("events", "i8"),
        ("kinds", "i1"),
        ("screened", "?"),
    ],
    align=True,
)
_FAINTEST = 1e-30


def trace(
    world: World,
    edges: np.ndarray,
    beams: np.ndarray,
    rules: Rules,
    medium: Medium,
    ends: tuple[Aerial, Aerial],
    points: np.ndarray,
    with_events: bool = False,
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Batches of the paths from the source of `beams` to `points`, with events if asked. Use each at once."""
    nodes, order = tree.build(points, points, max(16, 8192 // len(beams)))
    out = np.empty(len(points) * min(len(beams), 4) + 64, PATH)
    events = np.zeros((len(out) * with_events, DEPTH), EVENT)
    scratch = new_region(), np.empty(DEPTH, np.int64), new_walk(), np.zeros(1, WEDGE)[0]
    # Decisions are taken for a point a hair away, so that a path through the very corner of a room counts once.
    batch, first = (points, nodes, order, max(1e-11, 1e-12 * float(np.abs(points).max()))), 0
    while first < len(beams):
        first, count = _trace(world, edges, beams, first, rules, medium, ends, batch, scratch, out, events)
        yield out[:count], events[:count]


@kernel
def _trace(
    world: World,
    edges: np.ndarray,
    beams: np.ndarray,
    first: int,
    rules: Rules,
    medium: Medium,
    ends: tuple[Aerial, Aerial],
    batch: tuple,
    scratch: tuple,
    out: np.ndarray,
    events: np.ndarray,
) -> tuple[int, int]:
    """Trace beams from `first` on while `out` has room. Returns the next beam, and the number of paths."""
    (points, nodes, order, nudge), (sides, chain, walk, wedge) = batch, scratch
    source, count = vec(beams[0].apex), 0
    for index in range(first, len(beams)):
        if count + len(points) > len(out):
            return index, count
        bounds = beam_region(world, beams[index], sides)
        if not meets_region(nodes[0], sides, bounds):
            continue
        length = read_chain(beams, index, chain)
        apex, at, key = source, length, 0
        for j in range(length):
            key = key * 1_000_003 + chain[j] + 500_001
            at = j if chain[j] < 0 else at
            apex = image(world.planes[chain[j]], apex) if at == length else apex
        i = 0
        while i < len(nodes):
            if not meets_region(nodes[i], sides, bounds):
                i = nodes[i].skip
                continue
            for p in order[nodes[i].first : nodes[i].first + nodes[i].count]:
                inside, path = True, out[count]
                for side in range(bounds):
                    inside = inside and depth_in(sides, side, row(points, p)) >= 0
                path.key, path.point = key, p
                way = chain, length, at, source, apex
                if inside and _path(world, edges, rules, medium, ends, way, row(points, p), nudge, walk, wedge, path):
                    for j in range(path.events if len(events) else 0):
                        events[count, j] = walk.events[j]
                    count += 1
            i += 1
    return len(beams), count


@inner
def _path(
    world: World,
    edges: np.ndarray,
    rules: Rules,
    medium: Medium,
    ends: tuple[Aerial, Aerial],
    way: tuple,
    point: Vec,
    nudge: float,
    walk: Walk,
    wedge: Any,
    path: Any,
) -> bool:
    """Fill in the path to `point` by one chain, if there is one.

    The chain has its edge at place `at`, which is its length if it has none. `apex` is the source's image there.
    """
    chain, length, at, source, apex = way
    target = step(point, (0.3713907, 0.6172134, 0.6936271), nudge)
    corner = beyond = point
    if at < length:
        for j in range(length - 1, at, -1):
            beyond = image(world.planes[chain[j]], beyond)
        edge = edges[-1 - chain[at]]
        along = bend(edge, apex, beyond)
        corner = step(vec(edge.start), vec(edge.direction), along)
        if along < 0:
            return False
    for half in range(1 + (at < length)):
        first, last = (at + 1, length) if half else (0, at)
        start, end = corner if half else source, target if last == length else corner
        if not bounce(world, chain, first, last, start, end, walk):
            return False
    wedge.before, wedge.after = norm(sub(corner, apex)), norm(sub(beyond, corner))
    path.events, path.screened = follow(world, chain, length, rules, (-2, -2), walk)
    if path.events == BLOCKED or wedge.before < 1e-9:
        return False
    spare = rules.depth - path.events + 1 if rules.opacity > 0 else 0
    if at < length and not find_wedge(world, corner, vec(edges[-1 - chain[at]].direction), apex, beyond, spare, wedge):
        return False
    return _weigh(medium, ends, walk.events, wedge, source, sub(corner, apex), sub(beyond, corner), path)


@inner
def _weigh(
    medium: Medium,
    ends: tuple[Aerial, Aerial],
    events: np.ndarray,
    wedge: Any,
    source: Vec,
    before: Vec,
    after: Vec,
    path: Any,
) -> bool:
    """Fill in a path's amplitude, and say if it has any. `before` and `after` are its unfolded halves."""
    count, bent, path.kinds = path.events, path.events, 0
    for j in range(count):
        path.kinds |= 1 << events[j].kind
        bent = j if events[j].kind == DIFFRACTION else bent
    leaving = departure(events, bent, unit(before))
    sent = gain_towards(ends[0], 0, leaving)
    field, direction = carry(medium, events, 0, bent, as_complex(polarization(ends[0].antenna, 0, leaving)), leaving)
    if bent < count:
        field = diffract(wedge, medium.slabs, medium.k, field, direction, wedge.before, wedge.after)
        events[bent].surface, events[bent].gain = wedge.surfaces[0], power(field)
        field, direction = carry(medium, events, bent + 1, count, field, unit(after))
    back = scale(direction, -1.0)
    heard = gain_towards(ends[1], path.point, back)
    path.length, path.gains[0], path.gains[1] = wedge.before + wedge.after, sent, heard
    put(path.pivot, add(source, scale(leaving, wedge.before)))
    put(path.arrival, direction)
    level = sent * heard * spreading(medium, path.length) / (2 * medium.k)
    path.amplitude[1] = 0
    for port in range(ends[1].antenna.ports):
        path.amplitude[port] = level * dot(field, polarization(ends[1].antenna, port, back))
    return (sent * heard) ** 2 * power(field) > _FAINTEST
