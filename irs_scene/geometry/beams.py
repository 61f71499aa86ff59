"""The chains of reflections that can leave a point, by beam tracing (Funkhouser et al., 1998).

A beam is the pyramid from a source's image through the lit window of its last mirror. Each plane that it lights
starts a child beam. A beam holds every point that its chain can reach, so unlike sampled rays, beams miss nothing
until their number passes the budget; then the narrowest go.
"""

from math import pi, sqrt
from queue import SimpleQueue
from typing import Annotated, Any, NamedTuple

import numpy as np

from irs_scene.geometry.bvh import meets_frustum
from irs_scene.geometry.frustum import (
    Frustum,
    clip_segment,
    clip_triangle,
    may_meet,
    new_frustum,
    set_pyramid,
    set_side,
)
from irs_scene.geometry.hiding import Cones, hidden, large_faces, new_cones
from irs_scene.geometry.mesh import height
from irs_scene.geometry.paths import image
from irs_scene.geometry.planes import rectangle
from irs_scene.geometry.records import joined
from irs_scene.geometry.wedges import WEDGE, Edges, Wedges, find_wedge, heading, on_edge
from irs_scene.geometry.world import World
from irs_scene.jit import Integers, Reals2, Reals3, inlined, kernel
from irs_scene.vectors import cross, dot, norm, put, row, scale, step, sub, vec
from irs_scene.work import chunks, spread, threads

# `step` is the chain's last entry and `length` its number of entries. `low` and `high` bound the window in
# that plane, and `width` is the solid angle, roughly. A beam that is `bent` has met so many edges, and may go anywhere.
BEAM = np.dtype(
    [
        ("apex", "f8", 3),
        ("low", "f8", 2),
        ("high", "f8", 2),
        ("width", "f8"),
        ("parent", "i4"),
        ("step", "i4"),
        ("length", "i4"),
        ("bent", "i4"),
    ]
)
Beams = Annotated[np.ndarray, BEAM, 1]
BEAMS_PER_BENT_BEAM = 50
# A pair of edges is tried at so many places along each.
_PLACES = 7
_JOBS = 8


class _Scratch(NamedTuple):
    """For one thread. `children` has, for each plane, the place of the child beam that it has started, or -1."""

    sides: Frustum
    outline: Reals3
    children: Integers
    cones: Cones


def find_beams(
    world: World, edges: np.ndarray, source: np.ndarray, budget: int, detour: float = 0.0, bounces: int | None = None
) -> tuple[np.ndarray, bool]:
    """All beams from `source`, parents first, with at most `budget` of each length; and whether any were dropped.

    A second edge must lie in the shadow of the first, or so near it that the way round is under `detour` longer.
    Chains are as long as the world's depth allows, or have at most so many `bounces`.
    """
    beams = np.zeros(1, BEAM)
    beams["apex"], beams["width"], beams["parent"] = source, 4 * np.pi, -1
    level, pruned, walls = np.arange(1), False, large_faces(world)
    for _ in range((world.depth if bounces is None else bounces) if len(world.planes) else 0):
        level = level[np.argsort(-beams["width"][level], kind="stable")]
        straight, cut = _reflected(world, walls, beams, level[beams["bent"][level] == 0], budget)
        bent, bent_cut = _bent(world, edges, beams, level, max(budget // BEAMS_PER_BENT_BEAM, 1))
        twice, twice_cut = _bent_again(world, edges, beams, level, max(budget // BEAMS_PER_BENT_BEAM, 1), detour)
        before, beams = len(beams), joined([beams, *straight, bent, twice])
        level, pruned = np.arange(before, len(beams)), pruned or cut or bent_cut or twice_cut
    return beams, pruned


def _widest(widths: np.ndarray, budget: int) -> np.ndarray:
    """Which beams are among so many of the widest. Of those that are equally wide, the first are."""
    if len(widths) <= budget:
        return np.ones(len(widths), bool)
    least = np.partition(widths, -budget)[-budget]
    kept = widths > least
    kept[np.flatnonzero(widths == least)[: budget - np.count_nonzero(kept)]] = True
    return kept


def _reflected(
    world: World, walls: World, beams: np.ndarray, parents: np.ndarray, budget: int
) -> tuple[list[np.ndarray], bool]:
    """The widest children of `parents`, in parts. Parents come widest first, so that the search can stop early."""
    found, widths, floor, first = list[np.ndarray](), np.zeros(0), 0.0, 0
    spare = SimpleQueue[tuple[np.ndarray, _Scratch]]()
    for _ in range(min(threads(), _JOBS)):
        scratch = _Scratch(new_frustum(), np.empty((2, 16, 3)), np.full(len(world.planes), -1), new_cones(walls))
        spare.put((np.empty(len(world.planes) + 20_000, BEAM), scratch))

    def children(some: slice) -> list[np.ndarray]:
        (out, scratch), todo, parts = spare.get(), parents[some], []
        try:
            while len(todo):
                done, count = expand_beams(world, beams, todo, floor, out, scratch)
                parts.append(joined([out[:count]]))
                todo = todo[done:]
        finally:
            spare.put((out, scratch))
        return parts

    while first < len(parents) and beams["width"][parents[first]] > floor:
        size = max(_JOBS, first if 2 * len(widths) < budget else first // 4)  # Small steps raise the floor soon.
        batch = [slice(first + s.start, first + s.stop) for s in chunks(min(size, len(parents) - first), size // _JOBS)]
        new = [part for parts in spread(children, batch) for part in parts]
        found, first, widths = found + new, first + size, np.concatenate([widths, *(part["width"] for part in new)])
        if len(widths) > budget:
            floor = float(np.partition(widths, -budget)[-budget])
    kept = np.split(_widest(widths, budget), np.cumsum([len(part) for part in found], dtype=int))
    return [part if own.all() else part.compress(own) for part, own in zip(found, kept, strict=False)], floor > 0


def _bent(
    world: World, edges: np.ndarray, beams: np.ndarray, parents: np.ndarray, budget: int
) -> tuple[np.ndarray, bool]:
    """The children of `parents` that meet an edge, and the reflections of those that have met one."""
    if not len(edges):
        return np.zeros(0, BEAM), False
    bent, straight = parents[beams["bent"][parents] > 0], parents[beams["bent"][parents] == 0]
    tried = straight[: max(100 * budget // len(edges), 1)]
    met = np.zeros(len(tried) * len(edges), BEAM)
    met = met[: meet_edges(world, edges, beams, tried, new_frustum(), met)]
    planes = np.argsort(-world.planes["area"], kind="stable")[: max(100 * budget // max(len(bent), 1), 1)]
    parent, plane = (index.ravel() for index in np.meshgrid(bent, planes, indexing="ij"))
    after = beams[parent]
    after["width"] *= world.planes["area"][plane] / world.planes["area"].max()
    after["parent"], after["step"], after["length"] = parent, plane, after["length"] + 1
    found = np.concatenate([met, after[beams["step"][parent] != plane]])
    cut = len(found) > budget or len(tried) < len(straight) or (len(bent) > 0 and len(planes) < len(world.planes))
    return found[_widest(found["width"], budget)], cut


def _bent_again(
    world: World, edges: np.ndarray, beams: np.ndarray, parents: np.ndarray, budget: int, detour: float
) -> tuple[np.ndarray, bool]:
    """The children of `parents` that go straight from their first edge to a second."""
    parents = parents[(beams["bent"][parents] == 1) & (beams["step"][parents] < 0)] if len(edges) else parents[:0]
    if not len(parents):
        return np.zeros(0, BEAM), False
    tried = parents[: max(25 * budget // len(edges), 1)]
    angles = np.zeros((len(tried), len(edges)))
    meet_second_edges(world, edges, beams, tried, detour, (new_frustum(), np.zeros(2, WEDGE)), angles)
    parent, edge = np.nonzero(angles)
    found = beams[tried[parent]]
    found["width"] *= angles[parent, edge] / 100  # A second edge takes some 20 dB more.
    found["parent"], found["step"], found["length"], found["bent"] = tried[parent], -1 - edge, found["length"] + 1, 2
    most = budget // 4 + 1
    return found[_widest(found["width"], most)], len(found) > most or len(tried) < len(parents)


@inlined
def beam_frustum(world: World, beam: Any, sides: np.ndarray) -> int:
    """Describe the frustum that a beam can reach, and return the number of its sides."""
    if beam.length == 0 or beam.bent:
        return 0
    plane = world.planes[beam.step]
    corner, u, v = rectangle(plane, beam)
    set_pyramid(sides, vec(beam.apex), corner, u, v, world.tolerance)
    set_side(sides, 4, scale(vec(plane.normal), -1.0 if height(plane, vec(beam.apex)) > 0 else 1.0), corner, 0.0)
    return 5


@inlined
def read_chain(beams: np.ndarray, index: int, chain: Any) -> None:
    chain.length = beams[index].length
    for i in range(chain.length - 1, -1, -1):
        chain.steps[i], index = beams[index].step, beams[index].parent


@kernel
def expand_beams(
    world: World, beams: Beams, parents: Integers, floor: float, out: Beams, scratch: _Scratch
) -> tuple[int, int]:
    """Write the children of as many `parents` as surely fit in `out`. Returns the numbers of both."""
    slots, count = scratch.children, 0
    for done in range(len(parents)):
        if count + len(slots) > len(out):
            return done, count
        parent = beams[parents[done]]
        last = _start_children(world, parent, scratch, out, count)
        for j in range(count, last):
            child, plane = out[j], world.planes[out[j].step]
            slots[child.step] = -1
            corner, u, v = rectangle(plane, child)
            to = sub(step(step(corner, u, 0.5), v, 0.5), vec(parent.apex))
            area = min(norm(u) * norm(v), plane.area)
            child.width = min(
                area * abs(height(plane, vec(parent.apex))) / sqrt(dot(to, to) + area / 8) ** 3, parent.width
            )
            child.parent, child.length, child.bent = parents[done], parent.length + 1, 0
            put(child.apex, image(plane, vec(parent.apex)))
            if child.width > floor and not hidden(world, beams, child, scratch.cones):
                out[count] = child
                count += 1
    return len(parents), count


@inlined
def _start_children(world: World, beam: Any, scratch: _Scratch, out: np.ndarray, count: int) -> int:
    """Start a child in `out` for each plane that the beam lights, with the window that bounds the lit part."""
    (sides, outline, slots, _), nodes, apex, slack = scratch, world.nodes, vec(beam.apex), world.tolerance
    bounds, i = beam_frustum(world, beam, sides), 0
    while i < len(nodes):
        if not meets_frustum(nodes[i], sides, bounds):
            i = nodes[i].skip
            continue
        for t in range(nodes[i].first, nodes[i].first + nodes[i].count):
            face = world.triangles[t]
            if face.plane == len(slots) or (beam.length and face.plane == beam.step):
                continue
            above = height(face, apex)
            if abs(above) < slack / 2 or (world.solid[face.body] and above * face.outward < 0):
                continue
            if not may_meet(sides, bounds, face.corners):
                continue
            plane = world.planes[face.plane]
            for j in range(clip_triangle(sides, bounds, face.corners, outline)):
                if slots[face.plane] < 0:
                    slots[face.plane], out[count].step = count, face.plane
                    low, high, count = out[count].low, out[count].high, count + 1
                    low[0], low[1], high[0], high[1] = np.inf, np.inf, -np.inf, -np.inf
                low, high = out[slots[face.plane]].low, out[slots[face.plane]].high
                for axis in range(2):
                    along = dot(row(plane.axes, axis), row(outline[bounds % 2], j))
                    low[axis], high[axis] = min(low[axis], along - slack), max(high[axis], along + slack)
        i += 1
    return count


@kernel
def meet_edges(world: World, edges: Edges, beams: Beams, parents: Integers, sides: Frustum, out: Beams) -> int:
    count = 0
    for index in parents:
        parent = beams[index]
        bounds = beam_frustum(world, parent, sides)
        for e in range(len(edges)):
            start, span = vec(edges[e].start), scale(vec(edges[e].direction), edges[e].length)
            enter, leave = clip_segment(sides, bounds, start, step(start, span, 1.0))
            if enter < leave:
                child = out[count]
                distance = norm(sub(step(start, span, (enter + leave) / 2), vec(parent.apex)))
                child.width = min(parent.width, 1.0) * min((leave - enter) * edges[e].length / distance, 1.0)
                child.parent, child.step, child.length, child.bent = index, -1 - e, parent.length + 1, 1
                count += 1
    return count


@kernel
def meet_second_edges(
    world: World,
    edges: Edges,
    beams: Beams,
    parents: Integers,
    detour: float,
    scratch: tuple[Frustum, Wedges],
    out: Reals2,
) -> None:
    """For each parent and edge: roughly the angle that the edge fills in the shadow of the parent's own, or zero."""
    sides, wedges = scratch
    for i in range(len(parents)):
        own, apex, wedge = -1 - beams[parents[i]].step, vec(beams[beams[parents[i]].parent].apex), wedges[0]
        for place in range(_PLACES):
            corner = on_edge(edges[own], edges[own].length * _place(place))
            if not find_wedge(world, corner, vec(edges[own].direction), apex, wedge) or wedge.n < 1:
                continue
            sense, far = (1.0, wedge.n * pi) if wedge.incoming < wedge.n * pi / 2 else (-1.0, 0.0)
            arriving, outside = sub(corner, apex), heading(wedge, far - sense * pi / 2)
            margin = sqrt(2 * detour * norm(arriving)) / norm(cross(arriving, vec(wedge.edge)))
            start = wedge.incoming + sense * (pi - margin)
            set_side(sides, 0, heading(wedge, start + sense * pi / 2), corner, detour / margin)
            set_side(sides, 1, outside, corner, 2 * world.tolerance)
            bounds = 2 if sense * (far - start) < pi else 0
            corner = step(corner, outside, 4 * world.tolerance)
            for e in range(len(edges)):
                if e == own or out[i, e] > 0:
                    continue
                edge = edges[e]
                enter, leave = clip_segment(sides, bounds, vec(edge.start), on_edge(edge, edge.length))
                for other in range(_PLACES if (leave - enter) * edge.length > 10 * world.tolerance else 0):
                    point = on_edge(edge, edge.length * (enter + (leave - enter) * _place(other)))
                    if find_wedge(world, point, vec(edge.direction), corner, wedges[1]) and wedges[1].n > 1:
                        out[i, e] = min((leave - enter) * edge.length / norm(sub(point, corner)), 1.0)
                        break


@inlined
def _place(number: int) -> float:
    return 0.01 + 0.98 * number / (_PLACES - 1)
