"""Triangles of the built-in shapes, and tests on flat outlines."""

from collections.abc import Callable

import numpy as np

from irs_scene.geometry.frames import frame
from irs_scene.work import chunks, each

Triangles = tuple[np.ndarray, np.ndarray]

_CORNERS = np.array([[x, y, z] for x in (0, 1) for y in (0, 1) for z in (0, 1)], dtype=float)
_SIDES = {
    "floor": (0, 2, 6, 4),
    "ceiling": (1, 5, 7, 3),
    "wall_x0": (0, 1, 3, 2),
    "wall_x1": (4, 6, 7, 5),
    "wall_y0": (0, 4, 5, 1),
    "wall_y1": (2, 3, 7, 6),
}
QUAD = np.array([[0, 1, 2], [0, 2, 3]])
# The work on so many triangles stays in the processor's cache.
CACHED = 8192


def room(size: np.ndarray) -> dict[str, Triangles]:
    """The six sides of a room with one corner at the origin, by name."""
    return {name: (_CORNERS[list(side)] * size, QUAD) for name, side in _SIDES.items()}


def box(size: np.ndarray) -> Triangles:
    """A block centred on the origin."""
    return (_CORNERS - 0.5) * size, np.concatenate([np.array(side)[QUAD] for side in _SIDES.values()])


def _in_chunks(function: Callable[[np.ndarray], np.ndarray], rows: np.ndarray) -> np.ndarray:
    """A `function` of many rows, on every core. New memory is slow to come by, and this way its steps need none."""
    first = function(rows[:CACHED])
    if len(rows) <= CACHED:
        return first
    out = np.empty((len(rows), *first.shape[1:]), first.dtype)
    each(lambda some: np.copyto(out[some], function(rows[some])), chunks(len(rows), CACHED))
    return out


def area_vectors(corners: np.ndarray) -> np.ndarray:
    """For (triangle, corner, xyz), each triangle's normal at the length of its area."""
    return _in_chunks(lambda own: np.cross(own[:, 1] - own[:, 0], own[:, 2] - own[:, 0]) / 2, corners)


def extents(corners: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The least and the greatest of each triangle's three corners. NumPy reduces so short an axis slowly."""
    low = _in_chunks(lambda own: np.minimum(np.minimum(own[:, 0], own[:, 1]), own[:, 2]), corners)
    return low, _in_chunks(lambda own: np.maximum(np.maximum(own[:, 0], own[:, 1]), own[:, 2]), corners)


def require_flat(points: np.ndarray, normal: np.ndarray) -> None:
    heights = points @ normal
    if np.ptp(heights) > 2e-3 * np.linalg.norm(np.ptp(points, axis=0)):
        apart = float(f"{np.ptp(heights) * 1e3:.3g}")
        raise ValueError(f"is not flat: its corners lie up to {apart:g} mm apart across it. Flatten it.")


def polygon(corners: np.ndarray) -> Triangles:
    """A flat outline, convex or not. Raises ValueError, with the remedy, if it is not a proper one."""
    corners = corners[np.any(corners != np.roll(corners, 1, axis=0), axis=1)]
    centred = corners - corners[:1]
    if len(corners) < 3 or np.linalg.matrix_rank(centred, 1e-9) < 2:
        raise ValueError("has no area: its corners lie on one line. Move one of them.")
    normal = np.linalg.svd(centred - centred.mean(axis=0), full_matrices=False)[2][2]
    require_flat(corners, normal)
    flat = centred @ frame(normal)[:2].T
    ends = np.roll(flat, -1, axis=0)
    parted = _side(flat[:, None], ends[:, None], flat) * _side(flat[:, None], ends[:, None], ends) < -1e-20
    if np.any(parted & parted.T):
        raise ValueError("crosses itself. List the corners in order round the outline.")
    from mapbox_earcut import triangulate_float64

    faces = triangulate_float64(np.ascontiguousarray(flat), np.array([len(flat)], np.uint32))
    return corners - np.outer((centred - centred.mean(axis=0)) @ normal, normal), faces.reshape(-1, 3).astype(int)


def _side(start: np.ndarray, end: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Twice the signed area between a line and points, in the plane."""
    along, to = end - start, points - start
    return along[..., 0] * to[..., 1] - along[..., 1] * to[..., 0]


def covered(triangles: np.ndarray, xs: np.ndarray, ys: np.ndarray) -> np.ndarray:
    """Which points of the grid `xs` × `ys` lie in any of the plane `triangles`, of shape (triangle, corner, xy)."""
    inside = np.zeros((len(xs), len(ys)), bool)
    for corners in triangles:
        low, high = corners.min(axis=0) - 1e-12, corners.max(axis=0) + 1e-12
        window = slice(*np.searchsorted(xs, [low[0], high[0]])), slice(*np.searchsorted(ys, [low[1], high[1]]))
        points = np.stack(np.meshgrid(xs[window[0]], ys[window[1]], indexing="ij"), axis=-1)
        sense = np.sign(_side(*corners))
        if sense:
            inside[window] |= np.all([sense * _side(corners[i - 1], corners[i], points) >= -1e-15 for i in range(3)], 0)
    return inside
