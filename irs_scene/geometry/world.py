"""Everything that a compiled query needs, and what a segment or a point meets in it."""

from typing import Any, NamedTuple

import numpy as np

from irs_scene.compiled import inner
from irs_scene.geometry.soup import OVERLAP, Soup, contains, height, pierce
from irs_scene.geometry.tree import holds, meets_segment, reciprocal
from irs_scene.vectors import Vec, dot, norm, row, sub

# `opacity` is per metre crossed. `screen` numbers a loose screen, or is -1.
SURFACE = np.dtype([("thickness", "f8"), ("opacity", "f8"), ("screen", "i8")])
HIT = np.dtype([("share", "f8"), ("triangle", "i8")])
BLOCKED = -1
FREE_END = -1


class World(NamedTuple):
    """A room, and after it loose screens, which block rays but neither reflect nor diffract them."""

    triangles: np.ndarray
    nodes: np.ndarray
    planes: np.ndarray
    members: np.ndarray
    solid: np.ndarray
    surfaces: np.ndarray
    tolerance: float


def assemble(room: Soup, solid: np.ndarray, screens: Soup, surfaces: np.ndarray) -> World:
    """`surfaces` describes the room's surfaces, then one for each screen."""
    triangles, nodes = screens.triangles.copy(), screens.nodes.copy()
    triangles["surface"] += np.count_nonzero(surfaces["screen"] < 0)
    triangles["across"] += 3 * len(room.triangles) * (triangles["across"] >= 0)
    triangles["plane"], triangles["body"] = len(room.planes), len(solid)
    nodes["first"] += len(room.triangles)
    nodes["skip"] += len(room.nodes)
    return World(
        np.concatenate([room.triangles, triangles], dtype=triangles.dtype),
        np.concatenate([room.nodes, nodes]),
        room.planes,
        room.members,
        np.append(solid, False),
        surfaces,
        room.tolerance,
    )


@inner
def outranks(world: World, a: int, b: int) -> bool:
    """Of two coincident triangles a sheet covers a solid, a small patch a large one, and a later one an earlier."""
    if b < 0:
        return True
    one, other = world.triangles[a], world.triangles[b]
    if world.solid[one.body] != world.solid[other.body]:
        return world.solid[other.body]
    return one.rank < other.rank or (one.rank == other.rank and one.surface > other.surface)


@inner
def locate(world: World, plane: int, p: Vec) -> int:
    """The triangle of `plane` that holds `p`, or -1."""
    face, nodes, best = world.planes[plane], world.nodes, -1
    u, v, window = dot(row(face.axes, 0), p), dot(row(face.axes, 1), p), face.window
    if min(min(u - window[0], window[1] - u), min(v - window[2], window[3] - v)) < -OVERLAP:
        return -1
    if face.count <= 16:
        for j in range(face.first, face.first + face.count):
            t = world.members[j]
            if contains(world.triangles[t], p, OVERLAP) and (best < 0 or outranks(world, t, best)):
                best = t
        return best
    i = 0
    while i < len(nodes):
        if not holds(nodes[i], p):
            i = nodes[i].skip
            continue
        for t in range(nodes[i].first, nodes[i].first + nodes[i].count):
            if (
                world.triangles[t].plane == plane
                and contains(world.triangles[t], p, OVERLAP)
                and outranks(world, t, best)
            ):
                best = t
        i += 1
    return best


@inner
def touches(triangle: Any, plane: int, end: Vec, tolerance: float) -> bool:
    """Whether a segment's end lies on the triangle's plane: the `plane` it bounces from, or any for a FREE_END."""
    return abs(height(triangle, end)) < tolerance if plane == FREE_END else triangle.plane == plane


@inner
def crossings(
    world: World, start: Vec, end: Vec, planes: tuple[int, int], opaque: bool, own: tuple[int, int], hits: np.ndarray
) -> tuple[int, bool]:
    """Fill `hits` with what the segment crosses, in order. Returns their count or BLOCKED, and if it met a screen.

    `planes` are those that the two ends bounce from, and `own` are screens to pass by. If `opaque`, any hit blocks.
    """
    nodes, span = world.nodes, sub(end, start)
    inverse, count, screened, i = reciprocal(span), 0, False, 0
    while i < len(nodes):
        if not meets_segment(nodes[i], start, inverse):
            i = nodes[i].skip
            continue
        for t in range(nodes[i].first, nodes[i].first + nodes[i].count):
            triangle = world.triangles[t]
            share = pierce(triangle, start, span)
            if share < 0 or touches(triangle, planes[0], start, world.tolerance):
                continue
            if touches(triangle, planes[1], end, world.tolerance):
                continue
            # A bounce on the very edge of a solid touches the next face, and does not enter by it.
            if world.solid[triangle.body] and min(share, 1 - share) * norm(span) < world.tolerance:
                continue
            screen = world.surfaces[triangle.surface].screen
            if screen >= 0:
                screened = screened or (screen != own[0] and screen != own[1])
                continue
            if opaque or count == len(hits):
                return BLOCKED, screened
            j = count
            while j > 0 and hits[j - 1].share > share:
                hits[j].share, hits[j].triangle = hits[j - 1].share, hits[j - 1].triangle
                j -= 1
            hits[j].share, hits[j].triangle = share, t
            count += 1
        i += 1
    return count, screened
