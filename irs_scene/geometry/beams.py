"""The chains of reflections that can leave a point, found by following beams rather than by sampling rays.

A beam is the pyramid from a source's image through the lit window of its last mirror. It holds every point
that its chain can reach, so nothing is lost until the number of beams passes the budget; then the narrowest go.
"""

from math import sqrt
from typing import Any

import numpy as np

from irs_scene.compiled import inner, kernel
from irs_scene.geometry.paths import Rules, image, stops
from irs_scene.geometry.regions import clip_segment, clip_triangle, may_meet, new_region, set_pyramid, set_side
from irs_scene.geometry.soup import height, pierce
from irs_scene.geometry.tree import meets_region, meets_segment, reciprocal
from irs_scene.geometry.world import World
from irs_scene.vectors import Vec, dot, norm, put, row, scale, step, sub, vec
from irs_scene.work import chunks, spread

# `step` is the chain's last entry and `length` its number of entries. `width` is the solid angle, roughly.
# A beam that is `bent` has met an edge, and may reach any point.
BEAM = np.dtype(
    [
        ("apex", "f8", 3),
        ("window", "f8", 4),
        ("width", "f8"),
        ("parent", "i4"),
        ("step", "i4"),
        ("length", "i4"),
        ("bent", "i4"),
    ]
)
BEAMS_PER_BENT_BEAM = 50


def find_beams(
    world: World, edges: np.ndarray, source: np.ndarray, rules: Rules, budget: int
) -> tuple[np.ndarray, bool]:
    """All beams from `source`, parents first, with at most `budget` of each length; and whether any were dropped."""
    beams = np.zeros(1, BEAM)
    beams["apex"], beams["width"], beams["parent"] = source, 4 * np.pi, -1
    level, pruned = np.arange(1), False
    for _ in range(rules.depth if len(world.planes) else 0):
        level = level[np.argsort(-beams["width"][level], kind="stable")]
        straight, cut = _reflected(world, beams, level[beams["bent"][level] == 0], rules, budget)
        bent, bent_cut = _bent(world, edges, beams, level, max(budget // BEAMS_PER_BENT_BEAM, 1))
        level = np.arange(len(beams), len(beams) + len(straight) + len(bent))
        beams, pruned = np.concatenate([beams, straight, bent]), pruned or cut or bent_cut
    return beams, pruned


def _widest(beams: np.ndarray, budget: int) -> np.ndarray:
    return beams if len(beams) <= budget else beams[np.sort(np.argsort(-beams["width"], kind="stable")[:budget])]


def _reflected(
    world: World, beams: np.ndarray, parents: np.ndarray, rules: Rules, budget: int
) -> tuple[np.ndarray, bool]:
    """The widest children of `parents`, which come widest first, so that the search can stop early."""
    found, floor, first = np.zeros(0, BEAM), 0.0, 0

    def children(some: slice) -> list[np.ndarray]:
        out, parts = np.zeros(len(world.planes) + 20_000, BEAM), []
        todo, scratch = parents[some], (new_region(), np.empty((2, 16, 3)), np.full(len(world.planes), -1))
        while len(todo):
            done, count = _expand(world, beams, todo, rules, floor, out, scratch)
            parts.append(out[:count].copy())
            todo = todo[done:]
        return parts

    while first < len(parents) and beams["width"][parents[first]] > floor:
        size = max(32, first)
        batch = [slice(first + s.start, first + s.stop) for s in chunks(min(size, len(parents) - first), size // 8)]
        found = np.concatenate([found, *(part for parts in spread(children, batch) for part in parts)])
        first += size
        if len(found) > budget:
            found = _widest(found, budget)
            floor = float(found["width"].min())
    return found, floor > 0


def _bent(
    world: World, edges: np.ndarray, beams: np.ndarray, parents: np.ndarray, budget: int
) -> tuple[np.ndarray, bool]:
    """The children of `parents` that meet an edge, and the reflections of those that have met one."""
    if not len(edges):
        return np.zeros(0, BEAM), False
    bent, straight = parents[beams["bent"][parents] == 1], parents[beams["bent"][parents] == 0]
    tried = straight[: max(100 * budget // len(edges), 1)]
    met = np.zeros(len(tried) * len(edges), BEAM)
    met = met[: _meet_edges(world, edges, beams, tried, new_region(), met)]
    planes = np.argsort(-world.planes["area"], kind="stable")[: max(100 * budget // max(len(bent), 1), 1)]
    parent, plane = (index.ravel() for index in np.meshgrid(bent, planes, indexing="ij"))
    after = beams[parent]
    after["width"] *= world.planes["area"][plane] / world.planes["area"].max()
    after["parent"], after["step"], after["length"] = parent, plane, after["length"] + 1
    found = np.concatenate([met, after[beams["step"][parent] != plane]])
    cut = len(found) > budget or len(tried) < len(straight) or (len(bent) > 0 and len(planes) < len(world.planes))
    return _widest(found, budget), cut


@inner
def _rectangle(plane: Any, window: np.ndarray) -> tuple[Vec, Vec, Vec]:
    """A corner and the two edges of a window in a plane."""
    u, v = row(plane.axes, 0), row(plane.axes, 1)
    corner = step(step(scale(vec(plane.normal), plane.offset), u, window[0]), v, window[2])
    return corner, scale(u, window[1] - window[0]), scale(v, window[3] - window[2])


@inner
def beam_region(world: World, beam: Any, sides: np.ndarray) -> int:
    """Describe the region that a beam can reach, and return the number of its sides."""
    if beam.length == 0 or beam.bent:
        return 0
    plane = world.planes[beam.step]
    corner, u, v = _rectangle(plane, beam.window)
    set_pyramid(sides, vec(beam.apex), corner, u, v, world.tolerance)
    set_side(sides, 4, scale(vec(plane.normal), -1.0 if height(plane, vec(beam.apex)) > 0 else 1.0), corner, 0.0)
    return 5


@inner
def read_chain(beams: np.ndarray, index: int, chain: np.ndarray) -> int:
    count = beams[index].length
    for i in range(count - 1, -1, -1):
        chain[i], index = beams[index].step, beams[index].parent
    return count


@inner
def _hidden(world: World, parent: Any, child: Any, rules: Rules) -> bool:
    """Whether one triangle that the path cannot afford to cross hides the child's whole window from the parent."""
    apex, nodes = vec(parent.apex), world.nodes
    corner, u, v = _rectangle(world.planes[child.step], child.window)
    first = sub(corner, apex)
    inverse, i = reciprocal(first), 0
    while i < len(nodes):
        if not meets_segment(nodes[i], apex, inverse):
            i = nodes[i].skip
            continue
        for t in range(nodes[i].first, nodes[i].first + nodes[i].count):
            face = world.triangles[t]
            hides = world.surfaces[face.surface].screen < 0 and stops(world, face, child.length, rules)
            hides = hides and face.plane != child.step and abs(height(face, apex)) > world.tolerance
            for j in range(4):
                if hides:
                    span = step(step(first, u, float(j % 2)), v, float(j // 2))
                    share = pierce(face, apex, span)
                    hides = share > 0
                    if hides and parent.length:
                        mirror = world.planes[parent.step]
                        beyond = height(mirror, step(apex, span, share)) * height(mirror, apex) < 0
                        hides = beyond and face.plane != parent.step
            if hides:
                return True
        i += 1
    return False


@kernel
def _expand(
    world: World, beams: np.ndarray, parents: np.ndarray, rules: Rules, floor: float, out: np.ndarray, scratch: tuple
) -> tuple[int, int]:
    """Write the children of as many `parents` as surely fit in `out`. Returns the numbers of both."""
    sides, outline, slots = scratch
    count = 0
    for done in range(len(parents)):
        if count + len(slots) > len(out):
            return done, count
        parent = beams[parents[done]]
        last = _light(world, parent, sides, outline, slots, out, count)
        for j in range(count, last):
            child, plane = out[j], world.planes[out[j].step]
            slots[child.step] = -1
            corner, u, v = _rectangle(plane, child.window)
            to = sub(step(step(corner, u, 0.5), v, 0.5), vec(parent.apex))
            area = min(norm(u) * norm(v), plane.area)
            child.width = min(
                area * abs(height(plane, vec(parent.apex))) / sqrt(dot(to, to) + area / 8) ** 3, parent.width
            )
            child.parent, child.length, child.bent = parents[done], parent.length + 1, 0
            put(child.apex, image(plane, vec(parent.apex)))
            if child.width > floor and not _hidden(world, parent, child, rules):
                out[count] = child
                count += 1
    return len(parents), count


@inner
def _light(
    world: World, beam: Any, sides: np.ndarray, outline: np.ndarray, slots: np.ndarray, out: np.ndarray, count: int
) -> int:
    """Start a child in `out` for each plane that the beam lights, with the window that bounds the lit part."""
    nodes, apex, slack = world.nodes, vec(beam.apex), world.tolerance
    bounds, i = beam_region(world, beam, sides), 0
    while i < len(nodes):
        if not meets_region(nodes[i], sides, bounds):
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
                    window = out[count].window
                    window[0], window[1], window[2], window[3] = np.inf, -np.inf, np.inf, -np.inf
                    count += 1
                window = out[slots[face.plane]].window
                for axis in range(2):
                    along = dot(row(plane.axes, axis), row(outline[bounds % 2], j))
                    window[2 * axis] = min(window[2 * axis], along - slack)
                    window[2 * axis + 1] = max(window[2 * axis + 1], along + slack)
        i += 1
    return count


@kernel
def _meet_edges(
    world: World, edges: np.ndarray, beams: np.ndarray, parents: np.ndarray, sides: np.ndarray, out: np.ndarray
) -> int:
    count = 0
    for index in parents:
        parent = beams[index]
        bounds = beam_region(world, parent, sides)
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
