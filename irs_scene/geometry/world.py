"""Everything that a compiled query needs, and what a segment or a point meets in it."""

from typing import Annotated, Any, NamedTuple

import numpy as np

from irs_scene.geometry import records
from irs_scene.geometry.bvh import Nodes, holds, meets_segment, reciprocal
from irs_scene.geometry.mesh import OVERLAP, TRIANGLE, TriangleMesh, Triangles, contains, height, pierce
from irs_scene.geometry.planes import Planes
from irs_scene.jit import Flags, Integers, Reals, Reals2, inlined, kernel
from irs_scene.vectors import Vec, dot, norm, row, sub

# `opacity` is per metre crossed. `screen` numbers a loose screen, or is -1. A `layered` solid keeps its `thickness`.
SURFACE = np.dtype([("thickness", "f8"), ("opacity", "f8"), ("screen", "i8"), ("layered", "?")], align=True)
# The `partner` of a hit on a solid is the hit at the other end of the way through it.
HIT = np.dtype([("share", "f8"), ("triangle", "i4"), ("partner", "i4")])
Hits = Annotated[np.ndarray, HIT, 1]
BLOCKED = -1
FREE_END = -1
# A plane of so many triangles is searched without the tree.
FEW_TRIANGLES = 32
# Nothing shows in a reflection from behind this many nepers, which are 70 dB there and back.
_OPAQUE = 4.0


class World(NamedTuple):
    """A room, and after it loose screens, which block rays but neither reflect nor diffract them.

    `members` lists the triangles plane by plane. For each body, `least_opacity` is that of its thinnest part.
    A path has at most `depth` events, and crosses at most `opacity` in all; nothing if that is zero.
    """

    triangles: Triangles
    nodes: Nodes
    planes: Planes
    members: Integers
    solid: Flags
    least_opacity: Reals
    surfaces: Annotated[np.ndarray, SURFACE, 1]
    tolerance: float
    depth: int = 0
    opacity: float = 0.0


def assemble(room: TriangleMesh, solid: np.ndarray, screens: TriangleMesh, surfaces: np.ndarray) -> World:
    """`surfaces` describes the room's surfaces, then one for each screen."""
    triangles = np.empty(len(room.triangles) + len(screens.triangles), TRIANGLE)
    own, loose = np.split(triangles, [len(room.triangles)])
    room.index(own)
    screens.index(loose)
    nodes = records.joined([room.tree[0], screens.tree[0]])
    least, made_of = np.full(len(solid) + 1, np.inf), surfaces.take(own["surface"])
    depth = np.where(made_of["layered"], made_of["thickness"], own["depth"])
    np.minimum.at(least, own["body"], depth * made_of["opacity"])
    loose["surface"] += np.count_nonzero(surfaces["screen"] < 0)
    loose["across"] += 3 * len(own) * (loose["across"] >= 0)
    loose["plane"], loose["body"] = len(room.planes), len(solid)
    nodes["first"][len(room.tree[0]) :] += len(own)
    nodes["skip"][len(room.tree[0]) :] += len(room.tree[0])
    joined = triangles["joined"][: len(own)] = room.touching(solid)[own["body"]] & (own["outward"] != 0)
    if len(np.unique(own["material"][joined])) > 1:
        clear = np.minimum(depth, made_of["thickness"]) * made_of["opacity"] < _OPAQUE
        triangles["backed"][: len(own)] = joined & (clear | made_of["layered"])
    members = np.argsort(own["plane"], kind="stable")
    return World(triangles, nodes, room.planes, members, np.append(solid, False), least, surfaces, room.tolerance)


@inlined
def with_depth(world: World, depth: int) -> World:
    triangles, nodes, planes, members, solid, least_opacity, surfaces, tolerance, _, opacity = world
    return World(triangles, nodes, planes, members, solid, least_opacity, surfaces, tolerance, depth, opacity)


@inlined
def with_nodes(world: World, nodes: np.ndarray) -> World:
    triangles, _, planes, members, solid, least_opacity, surfaces, tolerance, depth, opacity = world
    return World(triangles, nodes, planes, members, solid, least_opacity, surfaces, tolerance, depth, opacity)


@inlined
def outranks(world: World, a: int, b: int) -> bool:
    """Of two coincident triangles a sheet covers a solid, a small patch a large one, and a later one an earlier."""
    if b < 0:
        return True
    one, other = world.triangles[a], world.triangles[b]
    if world.solid[one.body] != world.solid[other.body]:
        return world.solid[other.body]
    return one.rank < other.rank or (one.rank == other.rank and one.surface > other.surface)


@inlined
def in_window(plane: Any, p: Vec) -> bool:
    u, v, low, high = dot(row(plane.axes, 0), p), dot(row(plane.axes, 1), p), plane.low, plane.high
    return min(min(u - low[0], high[0] - u), min(v - low[1], high[1] - v)) >= -OVERLAP


@inlined
def locate(world: World, plane: int, p: Vec) -> int:
    """The triangle of `plane` that holds `p`, or -1."""
    face, nodes, best = world.planes[plane], world.nodes, -1
    if not in_window(face, p):
        return -1
    if face.count <= FEW_TRIANGLES:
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


@kernel
def find_surfaces(world: World, planes: Integers, points: Reals2, out: Integers) -> None:
    """The surface at each point of its plane, or -1."""
    for i in range(len(points)):
        triangle = locate(world, planes[i], row(points, i))
        out[i] = -1 if triangle < 0 else world.triangles[triangle].surface


@inlined
def touches(triangle: Any, plane: int, end: Vec, tolerance: float) -> bool:
    """Whether a segment's end lies on the triangle's plane: the `plane` it bounces from, or any for a FREE_END."""
    return abs(height(triangle, end)) < tolerance if plane == FREE_END else triangle.plane == plane


@inlined
def stops(world: World, triangle: Any, events: int) -> bool:
    """Whether a path that has so many other `events` surely cannot cross a triangle of the room.

    An opaque sheet may not stop it if its plane has other patches, for one of them may be a window.
    A solid does if even its thinnest part takes several times what a path may lose.
    """
    if events >= world.depth or world.opacity == 0:
        return True
    surface = world.surfaces[triangle.surface]
    if world.solid[triangle.body]:
        return world.least_opacity[triangle.body] > 4 * world.opacity
    return surface.opacity * surface.thickness > world.opacity and world.planes[triangle.plane].patches == 1


@inlined
def crossings(
    world: World, start: Vec, end: Vec, planes: tuple[int, int], events: int, own: tuple[int, int], hits: np.ndarray
) -> tuple[int, bool]:
    """Fill `hits` with what the segment crosses, in order. Returns their count or BLOCKED, and if it met a screen.

    `planes` are those that the two ends bounce from, and `own` are screens to pass by. The search ends at what
    `stops` a path that has so many other `events`; with -1 it finds every hit.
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
            alone = events >= world.depth or world.opacity == 0 or not triangle.joined  # Else another may fill it.
            if count == len(hits) - 1 or (events >= 0 and alone and stops(world, triangle, events)):
                return BLOCKED, screened
            j = count
            while j > 0 and hits[j - 1].share > share:
                hits[j].share, hits[j].triangle = hits[j - 1].share, hits[j - 1].triangle
                j -= 1
            hits[j].share, hits[j].triangle = share, t
            count += 1
        i += 1
    return count, screened
