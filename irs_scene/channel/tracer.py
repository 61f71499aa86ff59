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
from irs_scene.geometry.regions import MOST_SIDES, depth_in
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
    nodes, order = tree.build(points, points, 16)
    which = np.arange(len(beams))
    out = np.empty(len(points) * min(len(which), 4) + 64, PATH)
    events, walk, wedge = np.zeros((len(out) * with_events, DEPTH), EVENT), new_walk(), np.zeros(1, WEDGE)[0]
    # Decisions are taken for a point a hair away, so that a path through the very corner of a room counts once.
    nudge = max(1e-11, 1e-12 * float(np.abs(points).max(initial=0)))
    while len(which):
        batch = points, nodes, order, nudge
        done, count = _trace(world, edges, beams, which, rules, medium, ends, batch, walk, wedge, out, events)
        yield out[:count], events[:count]
        which = which[done:]


@kernel
def _trace(
    world: World,
    edges: np.ndarray,
    beams: np.ndarray,
    which: np.ndarray,
    rules: Rules,
    medium: Medium,
    ends: tuple[Aerial, Aerial],
    batch: tuple,
    walk: Walk,
    wedge: Any,
    out: np.ndarray,
    events: np.ndarray,
) -> tuple[int, int]:
    sides, chain, count = np.empty((MOST_SIDES, 4)), np.empty(DEPTH, np.int64), 0
    for done in range(len(which)):
        if count + len(batch[0]) > len(out):
            return done, count
        scratch = sides, chain, walk, wedge
        count = _trace_beam(world, edges, beams, which[done], rules, medium, ends, batch, scratch, out, events, count)
    return len(which), count


@inner
def _trace_beam(
    world: World,
    edges: np.ndarray,
    beams: np.ndarray,
    index: int,
    rules: Rules,
    medium: Medium,
    ends: tuple[Aerial, Aerial],
    batch: tuple,
    scratch: tuple,
    out: np.ndarray,
    events: np.ndarray,
    count: int,
) -> int:
    (points, nodes, order, nudge), (sides, chain, walk, wedge) = batch, scratch
    bounds, source = beam_region(world, beams[index], sides), vec(beams[0].apex)
    if not meets_region(nodes[0], sides, bounds):
        return count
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
            point, inside = row(points, p), True
            for side in range(bounds):
                inside = inside and depth_in(sides, side, point) >= 0
            if not inside:
                continue
            target, corner, beyond = step(point, (0.3713907, 0.6172134, 0.6936271), nudge), point, point
            if at == length:
                if not bounce(world, chain, 0, length, source, target, walk):
                    continue
            else:
                for j in range(length - 1, at, -1):
                    beyond = image(world.planes[chain[j]], beyond)
                edge = edges[-1 - chain[at]]
                along = bend(edge, apex, beyond)
                corner = step(vec(edge.start), vec(edge.direction), along)
                if along < 0 or not bounce(world, chain, at + 1, length, corner, target, walk):
                    continue
                if not bounce(world, chain, 0, at, source, corner, walk):
                    continue
            wedge.before, wedge.after = norm(sub(corner, apex)), norm(sub(beyond, corner))
            if wedge.before < 1e-9:
                continue
            met, screened = follow(world, chain, length, rules, (-2, -2), walk)
            if met == BLOCKED:
                continue
            spare = rules.depth - met + 1 if rules.opacity > 0 else 0
            if at < length and not find_wedge(
                world, corner, vec(edges[-1 - chain[at]].direction), apex, beyond, spare, wedge
            ):
                continue
            path = out[count]
            path.key, path.point, path.events, path.screened = key, p, met, screened
            if _weigh(medium, ends, walk.events, wedge, source, sub(corner, apex), sub(beyond, corner), path):
                for j in range(met if len(events) else 0):
                    events[count, j] = walk.events[j]
                count += 1
        i += 1
    return count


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
