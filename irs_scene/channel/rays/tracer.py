"""The compiled ray tracer: every beam against a batch of points.

A beam's frustum is tested against a hierarchy of the points. Those inside get their exact paths, a packet at a time.
"""

import itertools
from collections.abc import Callable, Iterator
from typing import Annotated, Any, NamedTuple

import numpy as np

from irs_scene.channel.rays.batches import FAINTEST, Batch, Link, key_of, new_batch, nudged
from irs_scene.channel.rays.diffracted import new_bends, trace_diffracted
from irs_scene.channel.rays.grouping import in_phase
from irs_scene.channel.rays.pruning import DEEP, NO_PRUNING, Pruning, spare
from irs_scene.channel.rays.waves import WAVES, carry_packet
from irs_scene.channel.setup import CompiledScene
from irs_scene.geometry.beams import Beams, beam_frustum, read_chain
from irs_scene.geometry.bvh import meets_frustum
from irs_scene.geometry.frustum import Frustum, depth_in, new_frustum
from irs_scene.geometry.packets import SIZE, Packet, follow_packet, new_packet
from irs_scene.geometry.paths import (
    CHAIN,
    REFLECTION,
    TRANSMISSION,
)
from irs_scene.geometry.world import World
from irs_scene.jit import Integers, Reals, called, inlined, kernel, widest_vectors
from irs_scene.physics.antennas import MountedAntenna, gain_towards
from irs_scene.physics.slabs import Medium
from irs_scene.vectors import (
    Vec,
    abs2,
    column,
    padded,
    put,
    put_column,
    scale,
    step,
    sub,
    vec,
)


class _Scratch(NamedTuple):
    """`inside` lists the columns of the points that a beam holds, and `flags` marks them in one leaf."""

    sides: Frustum
    chain: Annotated[Any, CHAIN, 0]
    packet: Packet
    waves: Annotated[Any, WAVES, 0]
    inside: Integers
    flags: Integers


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
    batch, link = new_batch(points, len(beams), with_events), Link(medium, *ends)
    inside, flags = np.empty((2, batch.columns.shape[1]), np.int64)
    scratch = _Scratch(new_frustum(), np.zeros(1, CHAIN)[0], new_packet(), np.zeros(1, WAVES)[0], inside, flags)

    def batches(search: Callable, last: int, *more: Any) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        first = 0
        while first < last:
            first, count = search(setup.world, beams, first, link, batch, *more)
            yield batch.paths[:count], batch.events[:count]

    rounds = [batches(trace_straight, len(beams), scratch, pruning, np.zeros(len(points)))]
    split = len(setup.edges) > 0 and not (setup.propagation.coherent or setup.whole_rays)
    for number in range(1, beams["bent"].max() + 1):
        rounds.append(batches(trace_diffracted, len(beams) * len(points), new_bends(setup.edges, number, split)))
    return in_phase(rounds[::-1], medium.k) if split else itertools.chain(*rounds)


@kernel
def trace_straight(
    world: World,
    beams: Beams,
    first: int,
    link: Link,
    batch: Batch,
    scratch: _Scratch,
    pruning: Pruning,
    allowed: Reals,
) -> tuple[int, int]:
    """Trace the beams that meet no edge from `first` on, while there is room. Returns the next, and a count.

    `allowed` is the power that may still be left out at each point.
    """
    (sides, chain, packet, waves, inside, _), source, count = scratch, vec(beams[0].apex), 0
    for index in range(first, len(beams)):
        if count + len(batch.points) > len(batch.paths):
            return index, count
        found = 0 if beams[index].bent else _within(beam_frustum(world, beams[index], sides), batch, scratch)
        if not found:
            continue
        read_chain(beams, index, chain)
        apex, before = vec(beams[index].apex), count
        if pruning.share > 0 and chain.length >= DEEP:
            found = spare(world, link, pruning, chain, apex, batch, inside[:found], waves, allowed)
        for start in range(0, found, SIZE):
            size = min(found - start, SIZE)
            for r in range(size):
                put_column(packet.rays.start, r, nudged(batch, column(batch.columns, inside[start + r])))
            size = follow_packet(world, chain, source, size, len(batch.events) > 0, packet)
            count = _weigh(link, source, apex, inside[start:], size, scratch, batch, count) if size else count
        for path in batch.paths[before : count if pruning.share else before]:
            if not path.screened:
                allowed[path.point] += pruning.share * (abs2(path.amplitude[0]) + abs2(path.amplitude[1]))
    return len(beams), count


@inlined
def _within(bounds: int, batch: Batch, scratch: _Scratch) -> int:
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


@called
def _flag(sides: np.ndarray, columns: np.ndarray, first: int, size: int, flags: np.ndarray) -> bool:
    """Flag which of `size` columns from `first` on are in a beam. Returns False only if none is."""
    widest_vectors()
    count = 0
    for j in range(padded(size)):
        p = column(columns, np.uint64(first) + j)
        depth = min(depth_in(sides, 0, p), depth_in(sides, 1, p), depth_in(sides, 2, p), depth_in(sides, 3, p))
        flags[j] = inside = min(depth, depth_in(sides, 4, p)) >= 0
        count += inside
    return count > 0


@called
def _weigh(
    link: Link, source: Vec, apex: Vec, places: np.ndarray, size: int, scratch: _Scratch, batch: Batch, count: int
) -> int:
    """After `count` paths, add those of the `size` rays that arrive of a packet to some `places`. Returns the sum."""
    (_, chain, packet, waves, _, _), rays, key = scratch, scratch.packet.rays, key_of(scratch.chain)
    for i in range(size):
        put_column(waves.direction, i, sub(column(batch.columns, places[rays.order[i]]), apex))
    carry_packet(link, packet, size, len(batch.events) > 0, waves)
    for i in range(size):
        r, path = rays.order[i], batch.paths[count]
        p, leaving, arrival = batch.order[places[r]], column(waves.leaving, i), column(waves.direction, i)
        back = scale(arrival, -1.0)
        sent, heard = gain_towards(link.source, 0, leaving, leaving), gain_towards(link.receiver, p, back, back)
        path.point, path.events, path.screened, path.key = p, rays.events[r], rays.screened[r], key
        path.gains[0], path.gains[1], path.length, path.mends, path.mending = sent, heard, waves.length[i], False, 1.0
        path.kinds = (chain.length > 0) << REFLECTION | (rays.events[r] > chain.length) << TRANSMISSION
        gains = sent * heard
        for port in range(2):
            path.amplitude[port] = complex(gains * waves.amplitude[port, 0, i], gains * waves.amplitude[port, 1, i])
        put(path.pivot, step(source, leaving, path.length))
        put(path.arrival, arrival)
        for j in range(rays.events[r] if len(batch.events) else 0):
            batch.events[count, j] = packet.events[r, j]
        count += gains**2 * waves.power[i] > FAINTEST and path.length >= 1e-9
    return count
