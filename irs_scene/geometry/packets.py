"""The paths over one chain of mirrors to a packet of neighbouring points, found side by side (Wald et al., 2001).

They are the paths of `bounce` and `follow`. But the room's tree is searched once for each leg of the whole packet, and
most legs then have nothing, or a few triangles, to test.
"""

from typing import Annotated, Any, NamedTuple

import numpy as np

from irs_scene.geometry.bvh import NODE, Nodes, reciprocal
from irs_scene.geometry.mesh import OVERLAP, height
from irs_scene.geometry.paths import (
    DEPTH,
    EVENT,
    Events2,
    PathBuffer,
    add_events,
    end_events,
    image,
    is_backed,
    leg_planes,
    new_path_buffer,
    reflect,
)
from irs_scene.geometry.world import BLOCKED, HIT, Hits, World, crossings, with_nodes
from irs_scene.jit import Integers, Reals2, Reals3, inlined
from irs_scene.vectors import Vec, add, dot, put, row, scale, sub, vec

SIZE = 64
# A ray to some `point`. The hits of each leg are `count` from `first` in the packet's, and so many legs are `crossed`.
# Its `events`, so many or BLOCKED, are in the packet's `row`, which is another ray's if they differ in place alone.
RAY = np.dtype(
    [
        *[(name, "i8") for name in ("point", "crossed", "screened", "events", "row")],
        *[(name, "i4", DEPTH + 1) for name in ("first", "count")],
    ]
)
# A packet that passes more leaves of the tree than this is too wide for what stands there. Its rays search alone.
_MOST_LEAVES, _NODES_PER_RAY = 24, 16
Box = tuple[Vec, Vec]
_NO_BOX = (np.inf, np.inf, np.inf), (-np.inf, -np.inf, -np.inf)


class Packet(NamedTuple):
    """Scratch for one thread. Each ray has its `corners`, `touched` and `events`, and those that arrive are `live`."""

    rays: Annotated[np.ndarray, RAY, 1]
    live: Integers
    corners: Reals3
    touched: Annotated[np.ndarray, "i8", 2]
    events: Events2
    hits: Hits
    near: Nodes
    buffer: PathBuffer


def new_packet(points: int) -> Packet:
    size, buffer = min(points, SIZE), new_path_buffer()
    own = np.zeros((size, DEPTH + 2, 3)), np.zeros((size, DEPTH), np.int64), np.zeros((size, DEPTH), EVENT)
    hits = np.empty(size * (DEPTH + 1) * len(buffer.hits), HIT)
    return Packet(np.zeros(size, RAY), np.zeros(size, np.int64), *own, hits, np.zeros(_MOST_LEAVES + 1, NODE), buffer)


@inlined
def _grown(box: Box, p: Vec) -> Box:
    low, high = box
    return (
        (min(low[0], p[0]), min(low[1], p[1]), min(low[2], p[2])),
        (max(high[0], p[0]), max(high[1], p[1]), max(high[2], p[2])),
    )


@inlined
def _meets_shaft(node: Any, one: Box, rates: Box) -> bool:
    """Whether a node meets a box whose corners move for a unit of time, with the reciprocals of their speeds."""
    enter, leave = 0.0, 1.0
    for a in range(3):
        up, down = (node.high[a] - one[0][a]) * rates[0][a], (one[1][a] - node.low[a]) * rates[1][a]
        enter = max(enter, max(up if rates[0][a] < 0 else 0.0, down if rates[1][a] < 0 else 0.0))
        leave = min(leave, min(up if rates[0][a] > 0 else 1.0, down if rates[1][a] > 0 else 1.0))
    return enter <= leave


@inlined
def _side(face: Any, box: Box) -> int:
    """±1 if a box lies wholly to one side of a triangle's plane, or else 0."""
    normal, above = face.normal, height(face, scale(add(box[0], box[1]), 0.5))
    reach = dot((abs(normal[0]), abs(normal[1]), abs(normal[2])), sub(box[1], box[0])) / 2 + OVERLAP
    return (above > reach) - (above < -reach)


@inlined
def _near(world: World, one: Box, other: Box, planes: tuple[int, int], rays: int, out: np.ndarray) -> int:
    """List the leaves that so many `rays` from `one` box to the `other` may cross. Returns their number, or -1."""
    nodes, count, i = world.nodes, 0, 0
    rates = reciprocal(sub(other[0], one[0])), reciprocal(sub(one[1], other[1]))
    for _ in range(_NODES_PER_RAY * (rays - 1)):
        if i == len(nodes):
            return count
        if not _meets_shaft(nodes[i], one, rates):
            i = nodes[i].skip
            continue
        for t in range(nodes[i].first, nodes[i].first + nodes[i].count):
            face = world.triangles[t]
            if face.plane != planes[0] and face.plane != planes[1] and _side(face, one) * _side(face, other) <= 0:
                out[count] = nodes[i]
                out[count].skip = count = count + 1
                break
        if count > _MOST_LEAVES:
            break
        i += 1
    return -1


@inlined
def sift(world: World, chain: Any, source: Vec, count: int, packet: Packet) -> int:
    """Follow `count` rays back from their last corners, and return how many are `live`: not surely lost on the way."""
    (rays, live, corners, touched, _, hits, near, buffer), last, ends, used = packet, chain.length, _NO_BOX, 0
    images = buffer.corners
    put(images[0], source)
    for i in range(last):
        put(images[i + 1], image(world.planes[chain.steps[i]], row(images, i)))
    for r in range(count):
        live[r], rays[r].crossed, rays[r].screened, ends = r, 0, False, _grown(ends, row(corners[r], last + 1))
    for leg in range(last, -1, -1):
        starts, kept, planes, apex = _NO_BOX, 0, leg_planes(chain, leg), row(images, leg)
        for r in live[:count]:
            start = source
            if leg:
                start, touched[r, leg - 1] = reflect(world, planes[0], apex, row(corners[r], leg + 1), leg == 1, leg == last)
                if touched[r, leg - 1] < 0:
                    continue
            put(corners[r, leg], start)
            live[kept], kept, starts = r, kept + 1, _grown(starts, start)
        if not kept:
            return 0
        leaves, count, ends = _near(world, starts, ends, planes, kept, near), kept, starts
        if leaves:
            room, count = with_nodes(world, near[:leaves] if leaves > 0 else world.nodes), 0
            for r in live[:kept]:
                ray, start, end = rays[r], row(corners[r], leg), row(corners[r], leg + 1)
                found, met = crossings(
                    room, start, end, planes, last + ray.crossed, (-2, -2), hits[used : used + len(buffer.hits)]
                )
                if found != BLOCKED:
                    if found and not ray.crossed:
                        for i in range(last + 1):
                            ray.count[i] = 0
                    ray.first[leg], ray.count[leg], used = used, found, used + found
                    ray.crossed, ray.screened = ray.crossed + (found > 0), ray.screened | met
                    live[count], count = r, count + 1
    return count


@inlined
def list_events(world: World, chain: Any, count: int, apart: bool, packet: Packet) -> int:
    """List the events of the `count` live rays, and return how many arrive. Unless kept `apart`, they may share."""
    (rays, live, corners, touched, events, hits, _, buffer), kept, shared = packet, 0, -1
    for r in live[:count]:
        ray, same = rays[r], shared >= 0 and not rays[r].crossed
        for i in range(chain.length if same else 0):
            same = same and touched[r, i] == touched[shared, i]
        ray.row, ray.events = shared, chain.length
        if not same:
            own, done = PathBuffer(corners[r], touched[r], buffer.hits, events[r], buffer.layers, buffer.probed), 0
            for leg in range(chain.length + 1):
                found = ray.count[leg] if ray.crossed else 0
                for i in range(found):
                    own.hits[i] = hits[ray.first[leg] + i]
                done = add_events(world, chain, leg, found, done, own)
                if done == BLOCKED:
                    break
            ray.row, ray.events = r, BLOCKED if done == BLOCKED else end_events(world, chain, done, own)
            if not (apart or ray.crossed or is_backed(world, chain, own)):
                shared = r
        live[kept] = r
        kept += ray.events != BLOCKED
    return kept
