"""Merging coplanar triangles into flat faces, whatever object they belong to and whichever way they are wound."""

from typing import Annotated, Any

import numpy as np

from irs_scene.geometry.frames import normalized
from irs_scene.geometry.shapes import CACHED, extents
from irs_scene.jit import Integers, Reals, Reals2, Reals3, inlined, quick_kernel
from irs_scene.vectors import Vec, dot, norm, row, scale, step, sub, unit, vec
from irs_scene.work import chunks, each

# The plane normal · p = offset. `low` and `high` bound its triangles along its two `axes`.
PLANE = np.dtype(
    [
        ("normal", "f8", 3),
        ("offset", "f8"),
        ("axes", "f8", (2, 3)),
        ("low", "f8", 2),
        ("high", "f8", 2),
        ("area", "f8"),
        ("first", "i4"),
        ("count", "i4"),
        ("patches", "i8"),
    ]
)
Planes = Annotated[np.ndarray, PLANE, 1]
# Up to this many triangles, merging them in plain Python is quicker than compiling first.
_FEW = 30_000


def merge(
    corners: np.ndarray, vectors: np.ndarray, areas: np.ndarray, neighbours: np.ndarray, tolerance: float
) -> tuple[np.ndarray, np.ndarray]:
    """The planes, and the one that each triangle lies in.

    `vectors` are the triangles' normals at the length of their `areas`, and `neighbours` those across each side, or -1.
    """
    member = np.full(len(corners), -1)
    grow_patches(corners, vectors, neighbours, np.argsort(-areas, kind="stable"), tolerance, member, member.copy())
    planes = _fit(corners, vectors, areas, member, windows=False)
    along = corners.reshape(-1, 3).T
    middle = np.array([own.mean() for own in along])
    reach = max(max(own.max() - at, at - own.min()) for own, at in zip(along, middle, strict=True))
    # Like planes have like keys whichever way their normals point, so only near keys need comparing.
    keys = np.abs(planes["normal"] @ [0.53, 0.31, 0.79] + (planes["offset"] - planes["normal"] @ middle) / reach)
    by_key, owner = np.argsort(keys, kind="stable"), np.full(len(planes), -1)
    places, members = np.argsort(by_key), np.argsort(member)
    samples = corners[members[planes["first"][by_key]], 0]
    by_area = places[np.argsort(-planes["area"], kind="stable")]
    join_patches(corners, members, planes, by_key, samples, keys[by_key], by_area, tolerance, owner)
    member = np.unique(by_key[owner][places], return_inverse=True)[1][member]
    return _fit(corners, vectors, areas, member, windows=True), member


def _fit(corners: np.ndarray, vectors: np.ndarray, areas: np.ndarray, member: np.ndarray, windows: bool) -> np.ndarray:
    """The planes, and if asked their `windows`, from their triangles in order of plane and then of area."""
    order, counts = np.lexsort([-areas, member]), np.bincount(member)
    planes = np.zeros(len(counts), PLANE)
    planes["first"], planes["count"] = np.cumsum(counts) - counts, counts

    def job(some: slice) -> None:
        first = planes["first"][some] - planes["first"][some.start]
        own = order[planes["first"][some.start] :][: counts[some].sum()]
        own_corners, own_member = corners[own], member[own] - some.start
        _fit_planes(planes[some], own_corners, vectors[own], areas[own], own_member, first)
        if windows:
            _fit_windows(planes[some], own_corners, own_member, first)

    each(job, chunks(len(planes), CACHED))
    return planes


def _fit_planes(
    planes: np.ndarray,
    corners: np.ndarray,
    vectors: np.ndarray,
    areas: np.ndarray,
    member: np.ndarray,
    first: np.ndarray,
) -> None:
    planes["area"] = np.add.reduceat(areas, first)
    senses = np.sign(np.einsum("ij,ij->i", vectors, vectors[first][member]))
    normals = planes["normal"] = normalized(np.add.reduceat(vectors * senses[:, None], first))
    base = np.einsum("ij,ij->i", corners[first, 0], normals)
    heights = np.einsum("ikj,ij->ik", corners, normals[member]) - base[member, None]
    planes["offset"] = base + np.add.reduceat(heights.mean(axis=1) * areas, first) / planes["area"]


def _fit_windows(planes: np.ndarray, corners: np.ndarray, member: np.ndarray, first: np.ndarray) -> None:
    """Give each plane the least rectangle that runs along a side of its largest triangle and holds them all."""
    normals, largest = planes["normal"][:, None], corners[first]
    v = normalized(np.cross(normals, largest - np.roll(largest, 1, axis=1)))
    axes = np.stack([np.cross(v, normals), v], axis=2)
    low, high = extents(corners @ axes.reshape(-1, 6, 3)[member].mT)
    low, high = np.minimum.reduceat(low, first).reshape(-1, 3, 2), np.maximum.reduceat(high, first).reshape(-1, 3, 2)
    sizes = high - low
    best = np.arange(len(planes)), np.argmin(sizes[..., 0] * sizes[..., 1], axis=1)
    planes["axes"], planes["low"], planes["high"] = axes[best], low[best], high[best]


@inlined
def rectangle(plane: Any, window: Any) -> tuple[Vec, Vec, Vec]:
    """A corner and the two edges of a window in a plane: a beam's, or the plane's own."""
    u, v, low, high = row(plane.axes, 0), row(plane.axes, 1), window.low, window.high
    corner = step(step(scale(vec(plane.normal), plane.offset), u, low[0]), v, low[1])
    return corner, scale(u, high[0] - low[0]), scale(v, high[1] - low[1])


@inlined
def _lies_in(corners: np.ndarray, t: int, normal: Vec, offset: float, tolerance: float) -> bool:
    """Whether triangle `t` is within `tolerance` of a plane, and does not stand up from it."""
    a, b, c = row(corners[t], 0), row(corners[t], 1), row(corners[t], 2)
    heights = dot(a, normal) - offset, dot(b, normal) - offset, dot(c, normal) - offset
    high, low = max(heights[0], heights[1], heights[2]), min(heights[0], heights[1], heights[2])
    longest = max(dot(sub(a, b), sub(a, b)), dot(sub(b, c), sub(b, c)), dot(sub(c, a), sub(c, a)))
    return max(high, -low) <= tolerance and (high - low) ** 2 <= 1e-4 * longest


@quick_kernel(_FEW)
def grow_patches(
    corners: Reals3,
    vectors: Reals2,
    neighbours: Annotated[np.ndarray, "i8", 2],
    seeds: Integers,
    tolerance: float,
    member: Integers,
    queue: Integers,
) -> None:
    """Grow flat patches across edges, refitting the plane as they grow, since small triangles have noisy normals."""
    count = 0
    for seed in seeds:
        if member[seed] >= 0:
            continue
        member[seed], queue[0], done, waiting = count, seed, 0, 1
        total, centre, area = (0.0, 0.0, 0.0), (0.0, 0.0, 0.0), 0.0
        while done < waiting:
            t = queue[done]
            done += 1
            total = step(total, row(vectors, t), -1.0 if dot(total, row(vectors, t)) < 0 else 1.0)
            own = norm(row(vectors, t))
            for corner in range(3):
                centre = step(centre, row(corners[t], corner), own / 3)
            area += own
            normal = unit(total)
            offset = dot(normal, scale(centre, 1 / area))
            for side in range(3):
                other = neighbours[t, side]
                if other >= 0 and member[other] < 0 and _lies_in(corners, other, normal, offset, tolerance):
                    member[other], queue[waiting] = count, other
                    waiting += 1
        count += 1


@quick_kernel(_FEW)
def join_patches(
    corners: Reals3,
    members: Integers,
    planes: Planes,
    by_key: Integers,
    samples: Reals2,
    keys: Reals,
    by_area: Integers,
    tolerance: float,
    owner: Integers,
) -> None:
    """Let each patch, largest first, take over the patches that lie in its plane without touching it.

    Patches are numbered as they are in `by_key`. Each has a corner in `samples`, which is enough to tell most apart.
    """
    for p in by_area:
        if owner[p] >= 0:
            continue
        owner[p], normal, offset = p, vec(planes[by_key[p]].normal), planes[by_key[p]].offset
        for sense in range(-1, 2, 2):
            i, misses = p + sense, 0
            while 0 <= i < len(keys) and abs(keys[i] - keys[p]) < 2e-3 and misses < 64:
                inside, t = abs(dot(row(samples, i), normal) - offset) <= 2 * tolerance and owner[i] < 0, 0
                while inside and t < planes[by_key[i]].count:
                    inside = _lies_in(corners, members[planes[by_key[i]].first + t], normal, offset, tolerance)
                    t += 1
                if inside:
                    owner[i] = p
                i, misses = i + sense, misses + (not inside)
