"""Triangles prepared for exact queries: with their neighbours, planes and bodies."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any, NamedTuple

import numpy as np

from irs_scene.geometry import bvh, mending, topology
from irs_scene.geometry.bvh import meets_segment, reciprocal
from irs_scene.geometry.frames import normalized
from irs_scene.geometry.planes import PLANE, merge
from irs_scene.geometry.shapes import CACHED, area_vectors, extents
from irs_scene.jit import Flags, Integers, Reals, inlined, kernel
from irs_scene.vectors import Vec, dot, norm, row, scale, step, vec
from irs_scene.work import chunks, each

# Triangles count as this much larger all round, so that no ray slips between two.
OVERLAP = 5e-7
# The least length, width and height of a room.
ROOM_SIDE = 1.8
_CUBE = 2.0 * np.array(list(np.ndindex(2, 2, 2))) - 1
FLAT, SMOOTH, SHARP = range(3)
SMOOTH_COSINE = np.cos(np.radians(25))

# `borders` are the inward half-planes of the three sides; `across` is 3·triangle + side of the neighbour, or -1.
# Of coincident triangles the lowest `rank` counts. In a closed body, `depth` is the body's thickness behind the
# triangle, and `outward` is ±1 as the normal points out or in. Surfaces that are made alike have one `material`.
# A `joined` triangle is of a solid that may touch another; behind a `backed` one, another material may show.
TRIANGLE = np.dtype(
    [
        ("normal", "f8", 3),
        ("offset", "f8"),
        ("borders", "f8", (3, 4)),
        ("corners", "f8", (3, 3)),
        ("depth", "f8"),
        ("rank", "f8"),
        ("plane", "i4"),
        ("surface", "i4"),
        ("material", "i4"),
        ("body", "i4"),
        ("across", "i4", 3),
        ("crease", "i1", 3),
        ("outward", "i1"),
        ("joined", "?"),
        ("backed", "?"),
    ],
    align=True,
)
Triangles = Annotated[np.ndarray, TRIANGLE, 1]


class Faces(NamedTuple):
    """Triangles of one material. Those of one `group` may close a body together; `solid` overrides the search."""

    vertices: np.ndarray
    faces: np.ndarray
    group: int
    solid: bool | None
    material: int = 0


@dataclass(frozen=True, eq=False)
class TriangleMesh:
    """For each body, `solid` says whether it is so, and `decided` whether the user said that."""

    triangles: np.ndarray
    planes: np.ndarray
    solid: np.ndarray
    decided: np.ndarray
    tolerance: float

    @cached_property
    def bodies(self) -> tuple[list[np.ndarray], np.ndarray, np.ndarray]:
        """Each body's triangles, and the low and high corners of the bodies' boxes."""
        order = np.argsort(self.triangles["body"], kind="stable")
        first = np.searchsorted(self.triangles["body"][order], np.arange(len(self.solid)))
        low, high = (own.take(order, axis=0) for own in extents(self.triangles["corners"]))
        return np.split(order, first[1:]), np.minimum.reduceat(low, first), np.maximum.reduceat(high, first)

    @cached_property
    def tree(self) -> tuple[np.ndarray, np.ndarray]:
        """The nodes of a bounding-volume hierarchy, and the order in which it holds the triangles."""
        return bvh.around(self.triangles["corners"], 2 * self.tolerance)

    @cached_property
    def _measured(self) -> np.ndarray:
        """The triangles, with their `depth` and `outward` filled in."""
        if self.solid.any():
            (_, low, high), (nodes, order) = self.bodies, self.tree
            given = self.triangles, nodes, order, self.solid, 1.01 * np.linalg.norm(high - low, axis=1)
            each(lambda some: measure_solids(order[some], *given), chunks(len(order), CACHED))
        return self.triangles

    def index(self, out: np.ndarray) -> None:
        """Write the triangles, with `depth` and `outward`, in the order of the `tree`."""
        triangles, order = self._measured, self.tree[1]
        places = np.empty_like(order)
        places[order] = np.arange(len(order))

        def job(some: slice) -> None:
            across = triangles.take(order[some], out=out[some], mode="clip")["across"]
            across[:] = np.where(across < 0, -1, 3 * places[across // 3] + across % 3)

        each(job, chunks(len(order), CACHED))

    def touching(self, among: np.ndarray) -> np.ndarray:
        """Which of the bodies marked in `among` may touch another of them, since their boxes do."""
        found = np.zeros(len(among), bool)
        if among.any():
            _, low, high = self.bodies
            order = np.flatnonzero(among)[np.argsort(low[among, 0])]
            low, high = low[order], high[order] + self.tolerance
            for i, end in enumerate(np.searchsorted(low[:, 0], high[:, 0])):
                near = np.all((low[i + 1 : end] < high[i]) & (high[i + 1 : end] > low[i]), axis=1)
                if near.any():
                    found[order[i]] = found[order[i + 1 : end][near]] = True
        return found

    def holder(self, points: np.ndarray, among: np.ndarray) -> np.ndarray:
        """For each point, one of the closed bodies marked in `among` that it lies inside, or -1."""
        found = np.full(len(points), -1)
        if among.any() and len(points):
            members, low, high = self.bodies
            near = among & np.all((low < points.max(axis=0)) & (high > points.min(axis=0)), axis=1)
            by_x = np.argsort(points[:, 0], kind="stable")
            xs = points[by_x, 0]
            for body in np.flatnonzero(near):
                some = by_x[slice(*np.searchsorted(xs, [low[body, 0], high[body, 0]]))]
                some = some[
                    np.all((points[some] > low[body] + OVERLAP) & (points[some] < high[body] - OVERLAP), axis=1)
                ]
                found[some[topology.encloses(self.triangles["corners"][members[body]], points[some])]] = body
        return found

    def solids(self, sources: np.ndarray) -> np.ndarray:
        """Which bodies are solid, given that a closed one round any of `sources` is a room's shell.

        So is one that a source is mounted on, if there is space to stand in it and it is no furniture.
        """
        solid = self.solid.copy()
        for source in sources:
            while len(touched := np.setdiff1d(round_ := self.holder(source + 1e-3 * _CUBE, solid & ~self.decided), -1)):
                shells = [body for body in touched if np.all(round_ == body) or self._is_room(body, source)]
                if not shells:
                    break
                solid[shells] = False
        return solid

    def _is_room(self, body: int, point: np.ndarray) -> bool:
        """Whether a body has space behind a `point` on it, and is neither in a room nor one block of a street."""
        members, low, high = self.bodies
        cubes = point + 0.5 * _CUBE[:, None] + 0.45 * _CUBE
        inside = topology.encloses(self.triangles["corners"][members[body]], cubes.reshape(-1, 3))
        large = np.min(high - low, axis=1) > ROOM_SIDE
        about = (low < low[body] + self.tolerance) & (high > high[body] - self.tolerance)
        wider = about[:, :2].all(axis=1) & np.any((high - low)[:, :2] > (high - low)[body, :2] + ROOM_SIDE, axis=1)
        stands_in = np.any(wider & about[:, 2]) or (wider.any() and np.count_nonzero(large & self.solid) > 1)
        return bool(large[body] and inside.reshape(8, 8).all(axis=1).any() and not stands_in)


def prepare(surfaces: Sequence[Faces]) -> TriangleMesh:
    """Weld, clean and index the triangles of `surfaces`."""
    points = np.concatenate([np.empty((0, 3)), *(s.vertices for s in surfaces)])
    starts = np.cumsum([0, *(len(s.vertices) for s in surfaces)])
    faces = np.concatenate([np.empty((0, 3), int), *(s.faces + starts[i] for i, s in enumerate(surfaces))])
    surface = np.repeat(np.arange(len(surfaces)), [len(s.faces) for s in surfaces]).astype(int)
    corners, vertices = points.take(faces, axis=0), topology.labels(np.round(points / topology.WELD))[faces]
    keep = np.unique(topology.labels(np.column_stack([np.sort(vertices, axis=1), surface])), return_index=True)[1]
    proper = np.all(vertices != np.roll(vertices, 1, axis=1), axis=1) & area_vectors(corners).any(axis=1)
    keep = np.sort(keep[proper[keep]])
    # Files round their coordinates, mostly to float32.
    tolerance = 5e-5 + min(2.4e-7 * float(max(corners.max(initial=0), -corners.min(initial=0))), 1e-3)
    if not len(keep):
        none = np.zeros(0, bool)
        return TriangleMesh(np.zeros(0, TRIANGLE), np.zeros(0, PLANE), none, none, tolerance)
    if len(keep) < len(corners):
        corners, vertices, surface = corners[keep], vertices[keep], surface[keep]
    edges = topology.edge_labels(vertices, surface)
    picked, body, closed, decided = _bodies(surfaces, corners, vertices, surface, edges)
    if not np.array_equal(picked.ravel(), np.arange(vertices.size)):  # Something was mended.
        corners, vertices = corners.reshape(-1, 3)[picked], vertices.ravel()[picked]
        surface = surface[picked[:, 0] // 3]
        edges = topology.edge_labels(vertices, surface)

    triangles, parts = np.zeros(len(corners), TRIANGLE), chunks(len(corners), CACHED)
    each(lambda some: _describe(triangles[some], corners[some]), parts)
    triangles["surface"], triangles["material"] = surface, np.array([s.material for s in surfaces])[surface]
    across = triangles["across"] = topology.partners(edges)
    vectors = area_vectors(corners)
    areas = np.linalg.norm(vectors, axis=1)
    planes, plane = merge(corners, vectors, areas, across // 3, tolerance)
    triangles["plane"] = plane
    each(lambda some: _find_creases(triangles[some], triangles), parts)
    patch = topology.labels(np.column_stack([plane, surface]))
    triangles["rank"] = np.bincount(patch, areas)[patch].astype("f4")
    planes["patches"] = np.bincount(plane[np.unique(patch, return_index=True)[1]])

    triangles["body"] = body
    faces = np.unique(topology.labels(np.column_stack([plane, body])), return_index=True)[1]
    has_volume = np.bincount(body[faces]) >= 4
    mesh = TriangleMesh(triangles, planes, closed & has_volume, decided, tolerance)
    _open_shells(mesh)
    return mesh


def _describe(triangles: np.ndarray, corners: np.ndarray) -> None:
    triangles["corners"] = corners
    normals = triangles["normal"] = normalized(area_vectors(corners))
    triangles["offset"] = np.einsum("ij,ij->i", normals, corners[:, 0])
    inward = normalized(np.cross(normals[:, None], np.roll(corners, -1, axis=1) - corners))
    triangles["borders"] = np.concatenate([inward, -np.einsum("ikj,ikj->ik", inward, corners)[..., None]], axis=2)


def _find_creases(some: np.ndarray, triangles: np.ndarray) -> None:
    other, side = np.divmod(some["across"], 3)
    straight = -np.einsum("ikj,ikj->ik", some["borders"][..., :3], triangles["borders"][other, side, :3])
    creases = np.where(triangles["plane"][other] == some["plane"][:, None], FLAT, SMOOTH)
    some["crease"] = np.where((other < 0) | (straight < SMOOTH_COSINE), SHARP, creases)


def _bodies(
    surfaces: Sequence[Faces], corners: np.ndarray, vertices: np.ndarray, surface: np.ndarray, edges: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The triangles once walls are mended, with each corner as 3·triangle + corner of those given, and their bodies.

    Then for each body, whether it is closed or said to be solid, and whether the user said either.
    """
    wish = np.array([-1 if s.solid is None else int(s.solid) for s in surfaces])[surface]
    group = np.array([s.group for s in surfaces])[surface]
    body, found_in, (closed, within) = group.copy(), np.zeros(len(surface), int), np.zeros((2, len(surface)), bool)
    # A built-in block needs no search. Otherwise look within each surface, then across what is left of its group.
    left, lids = np.flatnonzero((wish < 0) | ((wish == 1) & ~_blocks(vertices, group))), []
    for attempt, among in ((1, surface), (2, group)):
        if len(left):
            own = edges[left] if among is surface else topology.edge_labels(vertices[left], among[left])
            body[left], closed[left] = topology.components(own)
            found_in[left], left = attempt, left[~closed[left]]
    for attempt, among in ((3, surface), (4, group)):
        if len(left):
            mended = mending.mend(corners[left], vertices[left], among[left])
            lids.append(3 * left[mended.lids // 3] + mended.lids % 3)
            done, within[left] = left[mended.body >= 0], mended.within
            body[done], closed[done], found_in[done] = mended.body[mended.body >= 0], True, attempt
            left = left[~closed[left]]
    unclosed = left[wish[left] == 1]
    body[unclosed], found_in[unclosed] = group[unclosed], 0
    picked = np.concatenate([np.arange(vertices.size).reshape(-1, 3)[~within], *lids])
    source = picked[:, 0] // 3
    body = topology.labels(np.column_stack([body, found_in])[source])
    first = source[np.unique(body, return_index=True)[1]]
    return picked, body, (closed | (wish == 1))[first], wish[first] >= 0


def _blocks(vertices: np.ndarray, group: np.ndarray) -> np.ndarray:
    """Which triangles are of a group that has the twelve triangles and eight corners of one block."""
    found = np.bincount(group)[group] == 12
    found[found] = np.repeat([len(np.unique(own)) == 8 for own in vertices[found].reshape(-1, 36)], 12)
    return found


def _open_shells(mesh: TriangleMesh) -> None:
    """A closed body that holds another is a shell, like a room's, unless it is a wall or the user called it solid."""
    if not np.any(mesh.solid & ~mesh.decided):
        return
    members, low, high = mesh.bodies
    corners = mesh.triangles["corners"]
    sample = corners[[body[len(body) // 2] for body in members]].mean(axis=1)
    sample += ((low + high) / 2 - sample) * 0.01
    by_x = np.argsort(low[:, 0], kind="stable")
    xs, slack, extent = low[by_x, 0], mesh.tolerance, high - low
    for body in np.flatnonzero(mesh.solid & ~mesh.decided):
        some = by_x[slice(*np.searchsorted(xs, [low[body, 0] - slack, high[body, 0]]))]
        within = np.all((low[some] > low[body] - slack) & (high[some] < high[body] + slack), axis=1)
        some = some[within & np.any(extent[some] < extent[body] - 4 * slack, axis=1)]
        clear = np.all((sample[some] > low[body] + slack) & (sample[some] < high[body] - slack), axis=1)
        if clear.any() and topology.encloses(corners[members[body]], sample[some[clear]]).any():
            mesh.solid[body] = _is_wall(corners[members[body]])


def _is_wall(corners: np.ndarray) -> bool:
    """Whether a body is at most half a metre thick, and six times as wide. Frames and beams may be sunk into one."""
    vectors = area_vectors(corners)
    normal = normalized(vectors[np.argmax(np.linalg.norm(vectors, axis=1))])
    thickness = np.ptp(corners @ normal)
    return bool(thickness <= 0.5 and np.abs(vectors @ normal).sum() / 2 >= (6 * thickness) ** 2)


@inlined
def height(plane: Any, p: Vec) -> float:
    """The signed distance of `p` from a plane, or from a triangle's plane."""
    return dot(vec(plane.normal), p) - plane.offset


@inlined
def inset(triangle: Any, side: int, p: Vec) -> float:
    """How far `p` lies inside one side of the triangle."""
    return dot(row(triangle.borders, side), p) + triangle.borders[side, 3]


@inlined
def contains(triangle: Any, p: Vec, slack: float) -> bool:
    """Whether `p`, seen along the normal, is within `slack` of the triangle."""
    return min(inset(triangle, 0, p), inset(triangle, 1, p), inset(triangle, 2, p)) >= -slack


@inlined
def meet_plane(triangle: Any, start: Vec, span: Vec) -> tuple[float, bool]:
    """The share of the way along the segment at which it meets a triangle's plane, and whether that is on it."""
    before = height(triangle, start)
    after = before + dot(vec(triangle.normal), span)
    return before / (before - after), before * after < 0


@inlined
def pierce(triangle: Any, start: Vec, span: Vec) -> float:
    """The share of the way along the segment at which it crosses the triangle, or -1."""
    share, between = meet_plane(triangle, start, span)
    return share if between and contains(triangle, step(start, span, share), OVERLAP) else -1.0


@kernel
def measure_solids(
    some: Integers, triangles: Triangles, nodes: bvh.Nodes, order: Integers, solid: Flags, reach: Reals
) -> None:
    """Find each solid's thickness behind `some` of its triangles, and which side is out, from a ray to either side."""
    for number in some:
        own = triangles[number]
        if not solid[own.body]:
            continue
        start = step(step(scale(row(own.corners, 0), 0.3137), row(own.corners, 1), 0.3291), row(own.corners, 2), 0.3572)
        own.depth, inward = reach[own.body], 0
        for sense in range(-1, 2, 2):
            span = scale(vec(own.normal), sense * reach[own.body])
            inverse, crossed, nearest, i = reciprocal(span), 0, 1.0, 0
            while i < len(nodes):
                if not meets_segment(nodes[i], start, inverse):
                    i = nodes[i].skip
                    continue
                for t in order[nodes[i].first : nodes[i].first + nodes[i].count]:
                    if triangles[t].body == own.body and triangles[t].plane != own.plane:
                        share = pierce(triangles[t], start, span)
                        if share > 0:
                            crossed, nearest = crossed + 1, min(nearest, share)
                i += 1
            if crossed % 2:
                own.depth, inward = min(own.depth, nearest * norm(span)), inward + sense
        own.outward = -inward
