"""Tracing the beams that meet one or two edges, each at every point of a batch."""

from typing import Annotated, Any, NamedTuple

import numpy as np

from irs_scene.channel.rays.batches import FAINTEST, Batch, Link, key_of, nudged
from irs_scene.channel.rays.propagation import carry, departure, spreading
from irs_scene.geometry.beams import Beams, read_chain
from irs_scene.geometry.paths import (
    CHAIN,
    DIFFRACTION,
    PathBuffer,
    bounce,
    follow,
    image,
    new_path_buffer,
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
from irs_scene.jit import Complexes, called, inlined, kernel
from irs_scene.physics.antennas import gain_towards, polarization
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
    as_complex,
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


class Bends(NamedTuple):
    """Trace the beams that meet this `number` of `edges`, and `split` their rays or not. The rest is scratch."""

    edges: Edges
    number: int
    split: bool
    wedges: Wedges
    ways: Complexes
    chain: Annotated[Any, CHAIN, 0]
    mended: Annotated[Any, CHAIN, 0]
    buffer: PathBuffer


def new_bends(edges: np.ndarray, number: int, split: bool) -> Bends:
    chain, mended = np.zeros(2, CHAIN)
    return Bends(edges, number, split, np.zeros(2, WEDGE), np.zeros(3, complex), chain, mended, new_path_buffer())


@kernel
def trace_diffracted(world: World, beams: Beams, first: int, link: Link, batch: Batch, bends: Bends) -> tuple[int, int]:
    """Trace while there is room, from the `first` pair of a beam and a point on. Returns the next, and a count."""
    chain, buffer, source, count, size = bends.chain, bends.buffer, vec(beams[0].apex), 0, len(batch.points)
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
            target = nudged(batch, beyond)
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
                count = _add_parts(link, source, bends, corners, batch, count)
    return len(beams) * size, count


@called
def _find_wedges(world: World, k: float, bends: Bends, edges: tuple[Vec, Vec], corners: tuple, path: Any) -> bool:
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
def _add_parts(link: Link, source: Vec, bends: Bends, corners: tuple, batch: Batch, count: int) -> int:
    """Turn path number `count` into one for each part of its ray, and return the new count."""
    (apex, start, stop, beyond), events, path, medium = corners, bends.buffer.events, batch.paths[count], link.medium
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
        _mended(bends.chain, bends, parts)
        batch.paths[count] = path
        kept = _receive(link, field, arrival, bends.mended, events, batch, count)
        batch.paths[count].mends = number != REST
        count += kept
    return count


@inlined
def _mended(chain: Any, bends: Bends, parts: tuple[int, int]) -> None:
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
def _send(link: Link, source: Vec, span: Vec, events: np.ndarray, count: int, path: Any) -> tuple[Vec, Vec]:
    """The unit field and its direction after the first `count` events, whose unfolded length is `span`."""
    leaving = departure(events, count, unit(span))
    path.gains[0] = gain_towards(link.source, 0, leaving, leaving)
    put(path.pivot, step(source, leaving, norm(span)))
    return carry(link.medium, events, 0, count, as_complex(polarization(link.source.model, 0, leaving)), leaving)


@inlined
def _receive(link: Link, field: Vec, direction: Vec, chain: Any, events: np.ndarray, batch: Batch, at: int) -> bool:
    """Finish path number `at`, and say if it has any amplitude."""
    path, back, model = batch.paths[at], scale(direction, -1.0), link.receiver.model
    path.gains[1] = gain_towards(link.receiver, path.point, back, back)
    path.key, path.kinds, path.amplitude[1] = key_of(chain), 0, 0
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
    return gains**2 * power(field) > FAINTEST
