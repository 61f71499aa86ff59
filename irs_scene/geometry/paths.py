"""One path by the method of images (Allen and Berkley, 1979): its corners, and what it meets.

A chain lists what a path meets on purpose, from the source on: a plane by its index, or edge i as -1 - i.
What it crosses on the way is found by looking.
"""

from typing import Annotated, Any, NamedTuple

import numpy as np

from irs_scene import limits
from irs_scene.geometry.layers import LAYER, Layers, find_layers
from irs_scene.geometry.mesh import height
from irs_scene.geometry.world import BLOCKED, FREE_END, HIT, Hits, World, crossings, locate, with_nodes
from irs_scene.jit import Integers, Reals2, called, inlined
from irs_scene.vectors import Vec, dot, put, row, scale, step, sub, vec

REFLECTION, TRANSMISSION, DIFFRACTION = range(3)
KINDS = ("reflection", "transmission", "diffraction")
DEPTH = limits.DEPTH

CHAIN = np.dtype([("length", "i8"), ("steps", "i8", DEPTH)])
# The most layers in an event, and how far behind a face they are sought.
MOST_LAYERS = 8
PROBE = 2.0
_MOST_HITS = 96
# A wall has `layers`, in the order met, each of one of `surfaces`; it goes by the name of `surface`.
# `gain` is left for the caller: the share of power that the event lets on.
EVENT = np.dtype(
    [
        ("point", "f8", 3),
        ("normal", "f8", 3),
        ("gain", "f8"),
        ("kind", "i8"),
        ("surface", "i4"),
        ("plane", "i4"),
        ("layers", "i8"),
        ("surfaces", "i4", MOST_LAYERS),
        ("thicknesses", "f8", MOST_LAYERS),
    ]
)
Events = Annotated[np.ndarray, EVENT, 1]
Events2 = Annotated[np.ndarray, EVENT, 2]


class PathBuffer(NamedTuple):
    """Scratch for one thread, which holds the last path followed. `probed` are the layers behind one face."""

    corners: Reals2
    touched: Integers
    hits: Hits
    events: Events
    layers: Layers
    probed: Layers


def new_path_buffer() -> PathBuffer:
    corners, touched, layers = np.zeros((DEPTH + 2, 3)), np.zeros(DEPTH, np.int64), np.zeros((2, 2 * _MOST_HITS), LAYER)
    return PathBuffer(corners, touched, np.zeros(_MOST_HITS + 1, HIT), np.zeros(DEPTH, EVENT), layers[0], layers[1])


@inlined
def image(plane: Any, p: Vec) -> Vec:
    return step(p, vec(plane.normal), -2 * height(plane, p))


@inlined
def reflect(plane: Any, source: Vec, target: Vec, before: float, after: float) -> tuple[Vec, bool]:
    """Where the line from the image of a `source` to a `target` meets the mirror's plane, and whether that reflects.

    It does if it lies between them, so far clear of the one `before` it and of the other `after` it.
    """
    behind, ahead = height(plane, source), height(plane, target)
    corner = step(target, sub(source, target), ahead / (ahead - behind))
    return corner, (behind * ahead < 0) & (abs(behind) >= before) & (abs(ahead) >= after)


@inlined
def bounce(world: World, chain: Any, first: int, last: int, start: Vec, end: Vec, buffer: PathBuffer) -> bool:
    """Find the corners of the path from `start` to `end` over the chain's steps `first` to `last`, if there is one."""
    corners = buffer.corners
    put(corners[first], start)
    put(corners[last + 1], end)
    for i in range(first, last):
        put(corners[i + 1], image(world.planes[chain.steps[i]], row(corners, i)))
    for i in range(last - 1, first - 1, -1):
        before, after = world.tolerance * (i == first), world.tolerance * (i == last - 1)
        corner, found = reflect(world.planes[chain.steps[i]], row(corners, i + 1), row(corners, i + 2), before, after)
        buffer.touched[i] = locate(world, chain.steps[i], corner) if found else -1
        if buffer.touched[i] < 0:
            return False
        put(corners[i + 1], corner)
    return True


@inlined
def _record(world: World, event: Any, kind: int, triangle: Any, point: Vec) -> None:
    event.kind, event.surface, event.plane = kind, triangle.surface, triangle.plane
    put(event.normal, vec(world.planes[triangle.plane].normal))
    put(event.point, point)


@inlined
def _add_layer(event: Any, surface: int, thickness: float) -> None:
    event.surfaces[event.layers], event.thicknesses[event.layers] = surface, thickness
    event.layers += 1


@called
def _probe(world: World, face: Any, point: Vec, reach: float, buffer: PathBuffer) -> int:
    """Find the layers of the wall within `reach` behind `point` on a solid's face, and return their number."""
    span = scale(vec(face.normal), -face.outward * reach)
    start, ends = step(point, span, -4 * world.tolerance / reach), (FREE_END, FREE_END)
    hits = crossings(world, start, step(start, span, 1.0), ends, -1, ends, buffer.hits)[0]
    found, count = find_layers(world, span, buffer.hits, max(hits, 0), True, buffer.probed), 0
    while count < min(found, MOST_LAYERS) and not (count and buffer.probed[count].apart):
        count += 1
    return count


@inlined
def _parallel(a: Any, b: Any) -> bool:
    return abs(dot(vec(a.normal), vec(b.normal))) >= 0.9999


@inlined
def _cut_corner(world: World, start: Vec, span: Vec, layer: Any, buffer: PathBuffer) -> tuple[int, float]:
    """Of the two faces by which a ray enters and leaves a layer, that with less behind it, and how much that is."""
    chosen, least = layer.face, np.inf
    for turn in range(4):  # The second round looks farther, if the first has found no end either way.
        if turn == 2 and least < 0.9 * PROBE:
            break
        t, share = (layer.far, layer.left) if turn % 2 else (layer.face, layer.entered)
        face, reach, least = world.triangles[t], PROBE if turn < 2 else 16 * PROBE, np.inf if turn == 2 else least
        depth = face.depth
        if face.joined and _probe(world, face, step(start, span, share), reach, buffer):
            crossed = (layer.left - layer.entered) * abs(dot(span, vec(face.normal)))
            depth = max(depth, crossed, (buffer.probed[0].left - buffer.probed[0].entered) * reach)
        if depth < least - 1e-9 or (depth < least + 1e-9 and face.plane < world.triangles[chosen].plane):
            chosen, least = t, depth
    return chosen, least


@called
def _pass_through(world: World, start: Vec, span: Vec, count: int, done: int, most: int, buffer: PathBuffer) -> int:
    """Turn `count` hits into transmissions after the `done` events. Returns the new number of events, or BLOCKED."""
    mesh, layers, first = world.triangles, buffer.layers, 0
    count = find_layers(world, span, buffer.hits, count, False, layers)
    while first < count and done < most:
        last, event, thickest = first + 1, buffer.events[done], -1.0
        while last < min(count, first + MOST_LAYERS) and not layers[last].apart:
            last += 1
        event.layers, flat = 0, _parallel(mesh[layers[first].face], mesh[layers[last - 1].far])
        for i in range(first, last):
            layer, owner = layers[i], mesh[layers[i].owner]
            t = layers[first].face if flat else layer.face
            thickness = (layer.left - layer.entered) * abs(dot(span, vec(mesh[t].normal)))
            if not (flat or _parallel(mesh[t], mesh[layer.far])):
                t, thickness = _cut_corner(world, start, span, layer, buffer)
            if world.surfaces[owner.surface].layered or not world.solid[owner.body]:
                thickness = world.surfaces[owner.surface].thickness
            _add_layer(event, owner.surface, thickness)
            if thickness > thickest:
                _record(world, event, TRANSMISSION, mesh[t], step(start, span, layers[first].entered))
                thickest, event.surface = thickness, owner.surface
        first, done = last, done + 1
    return done if first == count else BLOCKED


@called
def _look_behind(world: World, count: int, buffer: PathBuffer) -> None:
    """Where another material lies behind a face that reflects, give its event the layers as they are drawn."""
    at = 0
    for i in range(count):
        event = buffer.events[i]
        if event.kind == REFLECTION and world.triangles[buffer.touched[at]].backed:
            found = _probe(world, world.triangles[buffer.touched[at]], vec(event.point), PROBE, buffer)
            event.layers = 0 if found > 1 else 1
            for j in range(found if found > 1 else 0):
                layer = buffer.probed[j]
                _add_layer(event, world.triangles[layer.owner].surface, (layer.left - layer.entered) * PROBE)
        at += event.kind != TRANSMISSION


@inlined
def follow(world: World, chain: Any, own: tuple[int, int], buffer: PathBuffer) -> tuple[int, bool]:
    """List the events along the corners in `buffer`. Returns their number or BLOCKED, and whether a screen was met."""
    return follow_among(world, chain, own, buffer, None, None)


@inlined
def leg_planes(chain: Any, leg: int) -> tuple[int, int]:
    """The planes that the two ends of a leg bounce from."""
    before, after = chain.steps[leg - 1] if leg else FREE_END, chain.steps[leg] if leg < chain.length else FREE_END
    return max(before, FREE_END), max(after, FREE_END)


@inlined
def follow_among(
    world: World, chain: Any, own: tuple[int, int], buffer: PathBuffer, near: Any, leaves: Any
) -> tuple[int, bool]:
    """The same, where all that each leg may cross is in so many `leaves` of its row of `near`, unless that is -1."""
    count, done, screened, backed = chain.length, 0, False, False
    for i in range(count + 1):
        start, end = row(buffer.corners, i), row(buffer.corners, i + 1)
        after, most, nodes = chain.steps[i] if i < count else FREE_END, world.depth - (count - i), world.nodes
        if near is not None:
            nodes = nodes if leaves[i] < 0 else near[i][: leaves[i]]
        room, others = with_nodes(world, nodes), done + count - i
        hits, met = crossings(room, start, end, leg_planes(chain, i), others, own, buffer.hits)
        screened = screened or met
        if hits > 0:
            done = _pass_through(world, start, sub(end, start), hits, done, most, buffer)
        if hits == BLOCKED or done == BLOCKED:
            return BLOCKED, screened
        if i < count:
            event = buffer.events[done]
            done, event.layers = done + 1, 0
            if after >= 0:
                face = world.triangles[buffer.touched[i]]
                _record(world, event, REFLECTION, face, end)
                _add_layer(event, face.surface, world.surfaces[face.surface].thickness)
                backed = backed or face.backed
            else:
                event.kind, event.plane = DIFFRACTION, after
                put(event.point, end)
    if backed:
        _look_behind(world, done, buffer)
    return (done if done == count or opacity(world, buffer.events, done) <= world.opacity else BLOCKED), screened


@inlined
def opacity(world: World, events: np.ndarray, count: int) -> float:
    total = 0.0
    for i in range(count):
        for j in range(events[i].layers if events[i].kind == TRANSMISSION else 0):
            total += events[i].thicknesses[j] * world.surfaces[events[i].surfaces[j]].opacity
    return total
