"""The compiled ray tracer: every beam against a batch of points.

A beam's frustum is tested against a hierarchy of the points, and each point inside gets its exact path by images.
"""

import itertools
from collections.abc import Callable, Iterator
from typing import Annotated, Any, NamedTuple

import numpy as np

from irs_scene.channel.rays.grouping import in_phase
from irs_scene.channel.rays.propagation import carry, departure, spreading
from irs_scene.channel.rays.pruning import DEEP, NO_PRUNING, PART, Pruning, most_reflected
from irs_scene.channel.rays.waves import WAVES, carry_packet
from irs_scene.channel.setup import CompiledScene
from irs_scene.geometry import bvh
from irs_scene.geometry.beams import Beams, beam_frustum, read_chain
from irs_scene.geometry.bvh import meets_frustum
from irs_scene.geometry.frustum import Frustum, depth_in, new_frustum
from irs_scene.geometry.packets import SIZE, Packet, follow_packet, new_packet
from irs_scene.geometry.paths import (
    CHAIN,
    DEPTH,
    DIFFRACTION,
    EVENT,
    Events2,
    REFLECTION,
    TRANSMISSION,
    bounce,
    follow,
    image,
)
from irs_scene.geometry.shadows import last_image
from irs_scene.geometry.wedges import (
    WEDGE,
    Edges,
    Wedges,
    afford,
    bend,
    bend_twice,
    coupling,
    find_wedge,
    grazes,
    leave,
    next_wedge,
    on_edge,
)
from irs_scene.geometry.world import BLOCKED, World
from irs_scene.jit import Complexes, Integers, Reals, Reals2, called, inlined, kernel, vectorised, widest_vectors
from irs_scene.physics.antennas import MountedAntenna, gain_towards, polarization
from irs_scene.physics.slabs import Medium
from irs_scene.physics.wedges import (
    INCIDENT,
    PARTS,
    REFLECTED,
    REST,
    diffract,
    has_part,
    pair_up,
    rounding,
    slope,
    weigh,
)
from irs_scene.vectors import (
    Vec,
    abs2,
    as_complex,
    column,
    padded,
    put_column,
    cross,
    dot,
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

# `amplitude` is for each port, without exp(-jkD). `key` names the chain, whatever the source. `kinds` has a bit for
# each kind of event. The `pivot` is what the source aims at: the image of the receiver, or of the point on an edge.
# A `screened` path exists only if the panels are taken away. One that `mends` is a part of a diffracted ray, with the
# key of the ray that it adds to in phase; `mending` is the ratio by which such parts have changed a path's power.
PATH = np.dtype(
    [
        ("amplitude", "c16", 2),
        ("length", "f8"),
        ("pivot", "f8", 3),
        ("arrival", "f8", 3),
        ("gains", "f8", 2),
        ("key", "i8"),
        ("point", "i8"),
        ("events", "i8"),
        ("mending", "f4"),
        ("kinds", "i1"),
        ("mends", "?"),
        ("screened", "?"),
    ],
    align=True,
)
_FAINTEST = 1e-30


class _Link(NamedTuple):
    """The wave and its two antennas. The `receiver` has a frame for each point, or one for all."""

    medium: Medium
    source: MountedAntenna
    receiver: MountedAntenna


class _Batch(NamedTuple):
    """Points in a hierarchy, and room for their `paths`, with `events` if that is not empty.

    Decisions are taken for a point a `nudge` away, so that a path through the very corner of a room counts once.
    """

    points: Reals2
    nodes: bvh.Nodes
    order: Integers
    columns: Reals2
    nudge: float
    paths: Annotated[np.ndarray, PATH, 1]
    events: Events2


class _Scratch(NamedTuple):
    sides: Frustum
    chain: Annotated[Any, CHAIN, 0]
    packet: Packet
    waves: Annotated[Any, WAVES, 0]
    inside: Integers
    flags: Integers


class _Bends(NamedTuple):
    """Trace the beams that meet this `number` of `edges`, and `split` their rays or not. The rest is scratch."""

    edges: Edges
    number: int
    split: bool
    wedges: Wedges
    ways: Complexes
    mended: Annotated[Any, CHAIN, 0]


def trace(
    setup: CompiledScene,
    beams: np.ndarray,
    medium: Medium,
    ends: tuple[MountedAntenna, MountedAntenna],
    points: np.ndarray,
    with_events: bool = False,
    pruning: Pruning = NO_PRUNING,
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Batches of the paths from the source of `beams` to `points`, with events if asked. Use each at once."""
    paths = np.empty(len(points) * min(len(beams), 4) + 64, PATH)
    events, nudge = np.zeros((len(paths) * with_events, DEPTH), EVENT), max(1e-11, 1e-12 * float(np.abs(points).max()))
    nodes, order = bvh.build(points, points, max(48, 8192 // len(beams)))
    columns = np.zeros((3, len(points) + 8))
    columns[:, : len(points)] = points.take(order, axis=0).T
    batch = _Batch(points, nodes, order, columns, nudge, paths, events)
    own = np.zeros(1, CHAIN)[0], new_packet(), np.zeros(1, WAVES)[0], *np.empty((2, len(points) + 8), np.int64)
    scratch, link = _Scratch(new_frustum(), *own), _Link(medium, *ends)

    def batches(search: Callable, last: int, *more: Any) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        first = 0
        while first < last:
            first, count = search(setup.world, beams, first, link, batch, scratch, *more)
            yield paths[:count], events[:count]

    rounds = [batches(trace_straight, len(beams), pruning, np.zeros(len(points)))]
    split = len(setup.edges) > 0 and not (setup.propagation.coherent or setup.whole_rays)
    for number in range(1, beams["bent"].max() + 1):
        bends = _Bends(setup.edges, number, split, np.zeros(2, WEDGE), np.zeros(3, complex), np.zeros(1, CHAIN)[0])
        rounds.append(batches(trace_diffracted, len(beams) * len(points), bends))
    return in_phase(rounds[::-1], medium.k) if split else itertools.chain(*rounds)


@kernel
def trace_straight(
    world: World,
    beams: Beams,
    first: int,
    link: _Link,
    batch: _Batch,
    scratch: _Scratch,
    pruning: Pruning,
    allowed: Reals,
) -> tuple[int, int]:
    """Trace the beams that meet no edge from `first` on, while there is room. Returns the next, and a count.

    `allowed` is the power that may still be left out at each point.
    """
    (sides, chain, packet, _, inside, _), source, count = scratch, vec(beams[0].apex), 0
    for index in range(first, len(beams)):
        if count + len(batch.points) > len(batch.paths):
            return index, count
        found = 0 if beams[index].bent else _within(beam_frustum(world, beams[index], sides), batch, scratch)
        if not found:
            continue
        read_chain(beams, index, chain)
        apex, before = vec(beams[index].apex), count
        if pruning.share > 0 and chain.length >= DEEP:
            found = _spare(world, link, pruning, apex, found, batch, scratch, allowed)
        for start in range(0, found, SIZE):
            size = min(found - start, SIZE)
            for r in range(size):
                put_column(packet.rays.start, r, _nudged(batch, column(batch.columns, inside[start + r])))
            size = follow_packet(world, chain, source, size, len(batch.events) > 0, packet)
            count = _weigh(link, source, apex, inside[start:], size, scratch, batch, count) if size else count
        for path in batch.paths[before : count if pruning.share else before]:
            if not path.screened:
                allowed[path.point] += pruning.share * (abs2(path.amplitude[0]) + abs2(path.amplitude[1]))
    return len(beams), count


@inlined
def _within(bounds: int, batch: _Batch, scratch: _Scratch) -> int:
    """List the columns of the points that are `inside` the frustum, and return their number."""
    nodes, count, i = batch.nodes, 0, 0
    while i < len(nodes):
        if not meets_frustum(nodes[i], scratch.sides, bounds):
            i = nodes[i].skip
            continue
        first, size = nodes[i].first, nodes[i].count
        if size and (not bounds or _flag(scratch.sides, batch.columns, first, size, scratch.flags)):
            for j in range(size):
                scratch.inside[count] = first + j
                count += scratch.flags[j] if bounds else 1
        i += 1
    return count


@vectorised
def _flag(sides: np.ndarray, columns: np.ndarray, first: int, size: int, flags: np.ndarray) -> int:
    widest_vectors()
    count = 0
    for j in range(padded(size)):
        p = column(columns, np.uint64(first) + j)
        across = min(
            min(depth_in(sides, 0, p), depth_in(sides, 1, p)), min(depth_in(sides, 2, p), depth_in(sides, 3, p))
        )
        flags[j] = inside = min(across, depth_in(sides, 4, p)) >= 0
        count += inside
    return count


@inlined
def _spare(
    world: World,
    link: _Link,
    pruning: Pruning,
    apex: Vec,
    found: int,
    batch: _Batch,
    scratch: _Scratch,
    allowed: np.ndarray,
) -> int:
    """Of the points `found` inside, charge those whose path is too weak to be sought. Returns how many others stay."""
    waves, inside, kept = scratch.waves, scratch.inside, 0
    for start in range(0, found, SIZE):
        size = min(found - start, SIZE)
        for i in range(size):
            put_column(waves.direction, i, sub(column(batch.columns, inside[start + i]), apex))
        most_reflected(world, pruning, scratch.chain, size, waves)
        for i in range(size):
            p, leaving, length = batch.order[inside[start + i]], column(waves.leaving, i), waves.length[i]
            back = scale(column(waves.direction, i), -1 / length)
            gains = gain_towards(link.source, 0, leaving, leaving) * gain_towards(link.receiver, p, back, back)
            most = waves.power[i] * (gains / (2 * link.medium.k * length)) ** 2
            spared = most < PART * allowed[p]
            allowed[p] -= most if spared else 0.0
            inside[kept] = inside[start + i]
            kept += not spared
    return kept


@inlined
def _weigh(
    link: _Link, source: Vec, apex: Vec, places: np.ndarray, size: int, scratch: _Scratch, batch: _Batch, count: int
) -> int:
    """Add the paths of the `size` rays that arrive, from the image `apex`, after `count` others. Returns the sum."""
    chain, packet, rays, waves, key = (
        scratch.chain,
        scratch.packet,
        scratch.packet.rays,
        scratch.waves,
        _key(scratch.chain),
    )
    for i in range(size):
        put_column(waves.direction, i, sub(column(batch.columns, places[rays.order[i]]), apex))
    carry_packet(link.medium, link.source.model, link.receiver.model, packet, size, len(batch.events) > 0, waves)
    for i in range(size):
        r, path = rays.order[i], batch.paths[count]
        p, leaving, arrival = batch.order[places[r]], column(waves.leaving, i), column(waves.direction, i)
        back = scale(arrival, -1.0)
        sent, heard = gain_towards(link.source, 0, leaving, leaving), gain_towards(link.receiver, p, back, back)
        path.point, path.events, path.screened, path.key = p, rays.events[r], rays.screened[r], key
        path.gains[0], path.gains[1], path.length, path.mends, path.mending = sent, heard, waves.length[i], False, 1.0
        path.kinds = (chain.length > 0) << REFLECTION | (rays.events[r] > chain.length) << TRANSMISSION
        for port in range(2):
            gains = sent * heard if port < link.receiver.model.ports else 0.0
            path.amplitude[port] = complex(gains * waves.amplitude[port, 0, i], gains * waves.amplitude[port, 1, i])
        put(path.pivot, step(source, leaving, path.length))
        put(path.arrival, arrival)
        for j in range(rays.events[r] if len(batch.events) else 0):
            batch.events[count, j] = packet.events[r, j]
        count += (sent * heard) ** 2 * waves.power[i] > _FAINTEST and path.length >= 1e-9
    return count


@inlined
def _key(chain: Any) -> int:
    key = 0
    for j in range(chain.length):
        key = key * 1_000_003 + chain.steps[j] + 500_001
    return key


@kernel
def trace_diffracted(
    world: World, beams: Beams, first: int, link: _Link, batch: _Batch, scratch: _Scratch, bends: _Bends
) -> tuple[int, int]:
    """The same for beams that meet edges, which may reach any point. `first` counts pairs of a beam and a point."""
    chain, buffer, source, count, size = scratch.chain, scratch.packet.buffer, vec(beams[0].apex), 0, len(batch.points)
    for index in range(first // size, len(beams)):
        if beams[index].bent != bends.number:
            continue
        read_chain(beams, index, chain)
        at = 0
        while chain.steps[at] >= 0:
            at += 1
        rest, apex = at + bends.number, last_image(world.planes, chain, at, source)
        one, other = bends.edges[-1 - chain.steps[at]], bends.edges[-1 - chain.steps[rest - 1]]
        for p in range(max(first - index * size, 0), size):
            if count + PARTS * PARTS > len(batch.paths):
                return index * size + p, count
            beyond = row(batch.points, p)
            target = _nudged(batch, beyond)
            for j in range(chain.length - 1, rest - 1, -1):
                beyond = image(world.planes[chain.steps[j]], beyond)
            if bends.number == 1:
                along = farther = bend(one, apex, beyond)
            else:
                along, farther = bend_twice(one, other, apex, beyond)
            corners = apex, on_edge(one, along), on_edge(other, farther), beyond
            found = 0 <= along < one.length and 0 <= farther < other.length
            for half in range(2):
                begin, end, start, stop = (
                    (rest, chain.length, corners[2], target) if half else (0, at, source, corners[1])
                )
                found = found and bounce(world, chain, begin, end, start, stop, buffer)
            if not found:
                continue
            path = batch.paths[count]
            path.point = p
            path.events, path.screened = follow(world, chain, (-2, -2), buffer)
            edges = vec(one.direction), vec(other.direction)
            if path.events != BLOCKED and _find_wedges(world, link.medium.k, bends, edges, corners, path):
                count = _add_parts(link, source, bends, corners, scratch, batch, count)
    return len(beams) * size, count


@called
def _find_wedges(world: World, k: float, bends: _Bends, edges: tuple[Vec, Vec], corners: tuple, path: Any) -> bool:
    """Describe and weigh the wedges on an unfolded path, and say if they give a ray.

    A face that the ray runs along reflects once, so there are three `ways`: it does so at the first edge, or at the
    second; and where that cancels the field on the face, the field's slope is diffracted.
    """
    first, last, (apex, start, stop, beyond) = bends.wedges[0], bends.wedges[bends.number - 1], corners
    twice, factor, between, ways = bends.number == 2, 1.0, sub(stop, start), bends.ways
    if not find_wedge(world, start, edges[0], apex, first):
        return False
    if twice and not (next_wedge(world, start, stop, edges[1], first, last) and min(first.n, last.n) > 1):
        return False
    if not leave(last, sub(beyond, stop)):
        return False
    before, gap, after = norm(sub(start, apex)), norm(between), norm(sub(beyond, stop))
    path.length, ways[0] = before + gap + after, 1
    first.distance = power(cross(edges[0], sub(start, apex))) * (1 / before - 1 / path.length)
    if twice:
        last.distance = power(cross(edges[1], sub(beyond, stop))) * (1 / after - 1 / path.length)
        factor, coupled = rounding(first, k) * rounding(last, k), coupling(edges[0], edges[1], before, between, after)
        if factor == 0:
            return False
        slopes = slope(first, k, coupled) * slope(last, k, coupled) if grazes(last) else 0j
        weight = pair_up(first, last, coupled)
        if grazes(last):
            slopes *= -1j * (gap / (k * norm(cross(edges[0], between)) * norm(cross(edges[1], between))))
            ways[0], ways[1], ways[2] = weight * (1 - slopes), (1 - weight) * (1 - slopes), 2 * slopes
    for i in range(bends.number):
        afford(bends.wedges[i], world.depth - path.events + 1 if world.opacity > 0 else 0)
        weigh(bends.wedges[i], k, bends.split, factor if i else 1.0)
    return True


@called
def _add_parts(
    link: _Link, source: Vec, bends: _Bends, corners: tuple, scratch: _Scratch, batch: _Batch, count: int
) -> int:
    """Turn path number `count` into one for each part of its ray, and return the new count."""
    (apex, start, stop, beyond), events, path, medium = (
        corners,
        scratch.packet.buffer.events,
        batch.paths[count],
        link.medium,
    )
    first, last, twice, bent = bends.wedges[0], bends.wedges[bends.number - 1], bends.number == 2, 0
    while events[bent].kind != DIFFRACTION:
        bent += 1
    sent, direction = _send(link, source, sub(start, apex), events, bent, path)
    final, grazing = bent + twice, twice and grazes(last)
    while events[final].kind != DIFFRACTION:
        final += 1
    for number in range(PARTS * PARTS if twice else PARTS):
        parts, field = (number % PARTS, number // PARTS), (0j, 0j, 0j)
        if not has_part(first, parts[0]) or (twice and not has_part(last, parts[1])):
            continue
        for way in range(3 if grazing else 1):
            own = diffract(first, parts[0], medium.slabs, medium.k, sent, direction, way > 0)
            if twice:
                events[bent].surface, events[bent].gain = first.surfaces[0], power(own)
                own, between = carry(medium, events, bent + 1, final, own, unit(sub(stop, start)))
                own = diffract(last, parts[1], medium.slabs, medium.k, own, between, grazing and way != 1)
            field = step(field, own, bends.ways[way])
        events[final].surface, events[final].gain = last.surfaces[0], power(field)
        field, arrival = carry(medium, events, final + 1, path.events, field, unit(sub(beyond, stop)))
        _mended(scratch.chain, bends, parts)
        batch.paths[count] = path
        kept = _receive(link, field, arrival, bends.mended, events, batch, count)
        batch.paths[count].mends = number != REST
        count += kept
    return count


@inlined
def _mended(chain: Any, bends: _Bends, parts: tuple[int, int]) -> None:
    """Put in `mended` the chain that some parts add to: it passes an edge by, or is reflected from a face instead."""
    out, met = bends.mended, 0
    out.length = 0
    for j in range(chain.length):
        entry, part = chain.steps[j], REST
        if entry < 0:
            part = parts[met]
            entry = bends.wedges[met].planes[part - REFLECTED] if part >= REFLECTED else entry
            met += 1
        out.steps[out.length] = entry
        out.length += part != INCIDENT


@inlined
def _nudged(batch: _Batch, point: Vec) -> Vec:
    return step(point, (0.3713907, 0.6172134, 0.6936271), batch.nudge)


@inlined
def _send(link: _Link, source: Vec, span: Vec, events: np.ndarray, count: int, path: Any) -> tuple[Vec, Vec]:
    """The unit field and its direction after the first `count` events, whose unfolded length is `span`."""
    leaving = departure(events, count, unit(span))
    path.gains[0] = gain_towards(link.source, 0, leaving, leaving)
    put(path.pivot, step(source, leaving, norm(span)))
    return carry(link.medium, events, 0, count, as_complex(polarization(link.source.model, 0, leaving)), leaving)


@inlined
def _receive(link: _Link, field: Vec, direction: Vec, chain: Any, events: np.ndarray, batch: _Batch, at: int) -> bool:
    """Finish path number `at`, and say if it has any amplitude."""
    path, back, model = batch.paths[at], scale(direction, -1.0), link.receiver.model
    path.gains[1] = gain_towards(link.receiver, path.point, back, back)
    path.key, path.kinds, path.amplitude[1] = _key(chain), 0, 0
    for j in range(path.events):
        path.kinds |= 1 << events[j].kind
        if len(batch.events):
            batch.events[at, j] = events[j]
    put(path.arrival, direction)
    path.mends, path.mending = False, 1.0
    gains = path.gains[0] * path.gains[1]
    level = gains * spreading(link.medium, path.length) / (2 * link.medium.k)
    for port in range(model.ports):
        path.amplitude[port] = level * dot(field, polarization(model, port, back))
    return gains**2 * power(field) > _FAINTEST
