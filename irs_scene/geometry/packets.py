"""The paths over one chain of mirrors to a packet of neighbouring points.

The room's tree is searched once for each leg of the whole packet, and what is found there is tested against all rays
at once, in vector instructions. That ends most rays that fail. The others are followed one by one, past the little
that they have met; and of those that have met nothing but the same mirrors, one stands for all.
"""

from typing import Annotated, Any, NamedTuple

import numpy as np

from irs_scene.geometry.bvh import NODE, Box, meets_shaft, shaft_rates
from irs_scene.geometry.mesh import OVERLAP, contains, height, meet_plane
from irs_scene.geometry.paths import (
    DEPTH,
    EVENT,
    Events2,
    PathBuffer,
    follow_among,
    image,
    leg_planes,
    new_path_buffer,
    reflect,
)
from irs_scene.geometry.world import BLOCKED, FEW_TRIANGLES, World, in_window, locate
from irs_scene.jit import Integers, called, inlined, widest_vectors
from irs_scene.vectors import Vec, add, column, dot, padded, put, put_column, row, scale, step, sub, vec

SIZE = 64
# Each ray has a column. The leg in hand runs from `start`, on the triangle `face`, to `end`; `corners` and `touched`
# keep those. `pierced` has a bit for each leg that may cross something. `spare` is the most walls that the ray may
# still cross, and is negative once it has failed. If it arrives, it is listed in `order`, and has so many `events` in
# a `row` of the packet's.
RAYS = np.dtype(
    [
        *[(name, "f8", (3, SIZE)) for name in ("start", "end")],
        *[(name, "i8", SIZE) for name in ("face", "pierced", "crossed", "spare", "order", "events", "row", "screened")],
        ("corners", "f8", (DEPTH + 2, 3, SIZE)),
        ("touched", "i8", (DEPTH + 2, SIZE)),
    ]
)
_UNKNOWN = -2  # Several triangles hold the corner, or none has been tried.
# With more leaves or steps than this, a packet is too wide for what stands there, and its rays search alone.
_MOST_LEAVES, _STEPS_PER_RAY = 16, 24


class Packet(NamedTuple):
    """Scratch for one thread. Each leg has so many `leaves` of the tree in `near`, or -1; `own` is that for one ray."""

    rays: Annotated[Any, RAYS, 0]
    events: Events2
    near: Annotated[np.ndarray, NODE, 2]
    leaves: Integers
    own: Integers
    buffer: PathBuffer


def new_packet() -> Packet:
    near, leaves = np.zeros((DEPTH + 1, _MOST_LEAVES), NODE), np.zeros((2, DEPTH + 1), np.int64)
    return Packet(np.zeros(1, RAYS)[0], np.zeros((SIZE, DEPTH), EVENT), near, leaves[0], leaves[1], new_path_buffer())


@inlined
def follow_packet(world: World, chain: Any, source: Vec, size: int, apart: bool, packet: Packet) -> int:
    """Follow `size` rays back from their `start`, and return how many arrive. Unless `apart`, they may share a row."""
    rays, images, last = packet.rays, packet.buffer.corners, chain.length
    put(images[0], source)
    for i in range(last):
        put(images[i + 1], image(world.planes[chain.steps[i]], row(images, i)))
    for r in range(padded(size)):
        rays.face[r], rays.pierced[r] = 0, 0
        rays.spare[r] = max(world.depth - last, 0) * (world.opacity > 0) if r < np.uint64(size) else -1
    live, starts = _keep(last + 1, size, rays)
    for leg in range(last, -1, -1):
        ends, planes = starts, leg_planes(chain, leg)
        if leg:
            plane, slack = world.planes[planes[0]], world.tolerance
            few, apex = plane.count <= FEW_TRIANGLES, row(images, leg)
            _reflect(plane, apex, slack * (leg == 1), slack * (leg == last), -1 if few else _UNKNOWN, size, rays)
            for j in range(plane.first, plane.first + plane.count * few):
                _touch(world.triangles[world.members[j]], world.members[j], size, rays)
        else:
            for r in range(padded(size)):
                put_column(rays.end, r, column(rays.start, r))
                put_column(rays.start, r, source)
        live, starts = _keep(leg, size, rays)
        if not live:
            return 0
        packet.leaves[leg] = _pierce(world, planes, leg, (starts, ends), live, size, packet)
    return _arrivals(world, chain, size, apart, packet)


@called
def _reflect(plane: Any, apex: Vec, before: float, after: float, face: int, size: int, rays: Any) -> None:
    """Go back by one leg, to a mirror. Each ray has that `face` until it touches a triangle."""
    widest_vectors()
    for r in range(padded(size)):
        end = column(rays.start, r)
        start, found = reflect(plane, apex, end, before, after)
        rays.face[r] = face
        rays.spare[r] |= -np.int64(not (found & in_window(plane, start)))
        put_column(rays.start, r, start)
        put_column(rays.end, r, end)


@called
def _touch(face: Any, number: int, size: int, rays: Any) -> None:
    """Give its `number` to the rays that start on a triangle."""
    widest_vectors()
    for r in range(padded(size)):
        inside, before = contains(face, column(rays.start, r), OVERLAP), rays.face[r]
        rays.face[r] = (number if before == -1 else _UNKNOWN) if inside else before


@called
def _keep(corner: int, size: int, rays: Any) -> tuple[int, Box]:
    """Store the start of each ray that has not failed as a `corner`. Returns their number, and the box round them."""
    count, low, high = 0, (np.inf, np.inf, np.inf), (-np.inf, -np.inf, -np.inf)
    corners, touched = rays.corners[corner], rays.touched[corner]
    for r in range(np.uint64(size)):
        if rays.spare[r] < 0 or rays.face[r] == -1:
            rays.spare[r] = -1
            continue
        x, y, z = start = column(rays.start, r)
        put_column(corners, r, start)
        low = min(low[0], x), min(low[1], y), min(low[2], z)
        high = max(high[0], x), max(high[1], y), max(high[2], z)
        count, touched[r], rays.crossed[r] = count + 1, rays.face[r], 0
    return count, (low, high)


@inlined
def _side(face: Any, box: Box) -> int:
    """±1 if a box lies wholly to one side of a triangle's plane, or else 0."""
    (x, y, z), above = vec(face.normal), height(face, scale(add(box[0], box[1]), 0.5))
    reach = dot((abs(x), abs(y), abs(z)), sub(box[1], box[0])) / 2 + OVERLAP
    return (above > reach) - (above < -reach)


@called
def _pierce(
    world: World, planes: tuple[int, int], leg: int, boxes: tuple[Box, Box], live: int, size: int, packet: Packet
) -> int:
    """Test a leg that runs between two `boxes`. Returns the number of leaves in which it pierces anything, or -1."""
    (starts, ends), nodes, near = boxes, world.nodes, packet.near[leg]
    rates, steps, count, i = shaft_rates(starts, ends), _STEPS_PER_RAY * (live - 1), 0, 0
    while i < len(nodes):
        steps -= 1
        if steps < 0 or count == _MOST_LEAVES:
            return -1
        if not meets_shaft(nodes[i], starts, rates):
            i = nodes[i].skip
            continue
        met = 0
        for t in range(nodes[i].first, nodes[i].first + nodes[i].count):
            face = world.triangles[t]
            if face.plane != planes[0] and face.plane != planes[1] and _side(face, starts) * _side(face, ends) <= 0:
                clear = 2 * world.tolerance if world.surfaces[face.surface].screen < 0 else 1e30
                live, any_met = _cross(face, clear, 1 << leg, size, packet.rays)
                met, steps = met | any_met, min(steps - 4 - size // 3, _STEPS_PER_RAY * (live - 1))
        if met:
            near[count] = nodes[i]
            near[count].skip = count = count + 1
        i += 1
    return count


@called
def _cross(face: Any, clear: float, bit: int, size: int, rays: Any) -> tuple[int, int]:
    """Mark the rays that pierce a triangle. Returns how many rays go on, and whether any of those was marked.

    One whose ends are so far `clear` of it has `crossed` a wall on this leg: at least one, whatever else it meets.
    """
    widest_vectors()
    live = met = 0
    for r in range(padded(size)):
        start, end = column(rays.start, r), column(rays.end, r)
        share, between = meet_plane(face, start, sub(end, start))
        hit = np.int64(between & contains(face, step(start, sub(end, start), share), OVERLAP))
        first = hit & (min(abs(height(face, start)), abs(height(face, end))) > clear) & ~rays.crossed[r]
        rays.crossed[r] |= first
        rays.spare[r] -= first
        rays.pierced[r] |= -hit & bit
        live, met = live + (rays.spare[r] >= 0), met | (hit & (rays.spare[r] >= 0))
    return live, met


@called
def _arrivals(world: World, chain: Any, size: int, apart: bool, packet: Packet) -> int:
    """List the events of the rays that are left, and return how many of them arrive."""
    (rays, events, near, leaves, own, buffer), count, shared, searched = packet, 0, -1, 0
    for leg in range(chain.length + 1):
        searched |= (leaves[leg] < 0) << leg
    for r in range(size):
        if rays.spare[r] < 0:
            continue
        pierced = rays.pierced[r] | searched
        same = shared >= 0 and not pierced
        for leg in range(1, chain.length + 1 if same else 0):
            same &= rays.touched[leg, r] == rays.touched[leg, shared]
        rays.row[r], rays.events[r], rays.screened[r] = shared, chain.length, False
        if not same:
            plain, found = not (apart or pierced), True
            put(buffer.corners[chain.length + 1], column(rays.corners[chain.length + 1], r))
            for leg in range(chain.length + 1):
                put(buffer.corners[leg], column(rays.corners[leg], r))
                own[leg], t = leaves[leg] if pierced >> leg & 1 else 0, rays.touched[leg, r]
                if leg and found:
                    plain = plain and t >= 0 and not world.triangles[t].backed
                    t = locate(world, chain.steps[leg - 1], row(buffer.corners, leg)) if t < 0 else t
                    buffer.touched[leg - 1], found = t, t >= 0
            if not found:
                continue
            path = PathBuffer(buffer.corners, buffer.touched, buffer.hits, events[r], buffer.layers, buffer.probed)
            rays.events[r], rays.screened[r] = follow_among(world, chain, (-2, -2), path, near, own)
            rays.row[r], shared = r, r if plain else shared
        rays.order[count] = r
        count += rays.events[r] != BLOCKED
    return count
