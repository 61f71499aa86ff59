"""How triangles hang together: neighbours, and the closed bodies that they form."""

import numpy as np

from irs_scene.geometry.shapes import area_vectors
from irs_scene.work import chunks

WELD = 1e-6


def labels(rows: np.ndarray) -> np.ndarray:
    """One number for each distinct row of a table of whole numbers, in order of the last column and then the others.

    The columns become the digits of one key, since sorting by that is several times quicker than sorting by each.
    """
    keys = np.zeros(len(rows), np.int64)
    for column in rows.T[::-1] if len(rows) else ():
        digits = column - column.min()
        digits = _ranks(digits) if digits.max() >= 2**62 / max(keys.max() + 1, 1) else digits.astype(np.int64)
        base = int(digits.max()) + 1
        keys = (_ranks(keys) if int(keys.max()) * base >= 2**62 else keys) * base + digits
    return _ranks(keys)


def _ranks(values: np.ndarray) -> np.ndarray:
    if values.dtype.kind == "i" and values.max(initial=0) < 8 * len(values):  # Few enough to need no sorting.
        used = np.zeros(values.max() + 1, bool)
        used[values] = True
        return (np.cumsum(used) - 1)[values]
    return np.unique(values, return_inverse=True)[1]


def edge_labels(vertices: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """A number for each (triangle, side), shared by the sides that join the same `vertices` within a group.

    Side i runs from corner i to corner i + 1.
    """
    ends = np.roll(vertices, -1, axis=1)
    pairs = np.minimum(vertices, ends) * (vertices.max(initial=0) + 1) + np.maximum(vertices, ends)
    return labels(np.column_stack([pairs.ravel(), np.repeat(groups, 3)])).reshape(-1, 3)


def partners(edges: np.ndarray) -> np.ndarray:
    """For each (triangle, side), the index 3·triangle + side of the one other side on its edge, or -1."""
    flat = edges.ravel()
    paired = np.flatnonzero(np.bincount(flat)[flat] == 2)
    found = np.full(len(flat), -1)
    found[paired] = np.bincount(flat[paired], paired)[flat[paired]] - paired  # The sum of the two, less its own.
    return found.reshape(edges.shape)


def connected(one: np.ndarray, other: np.ndarray, count: int) -> np.ndarray:
    """The connected component of each of `count` things, of which each `one` is joined to its `other`."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    return connected_components(coo_array((np.ones(len(one), bool), (one, other)), (count, count)), directed=False)[1]


def components(edges: np.ndarray, owners: np.ndarray | None = None, count: int = 0) -> tuple[np.ndarray, np.ndarray]:
    """Each face's connected component, and whether that is closed.

    The `edges` are those of triangles; or of `count` faces of any shape, if `owners` gives each side's face.
    """
    if owners is None:
        owners, count = np.repeat(np.arange(len(edges)), 3), len(edges)
    joined = partners(edges.ravel())
    once, loose = np.flatnonzero(joined > np.arange(len(joined))), np.flatnonzero(joined < 0)
    member = connected(owners[once], owners[joined[once]], count)
    sides = labels(np.column_stack([edges.ravel()[loose], member[owners[loose]]]))
    odd = np.bincount(sides)[sides] % 2
    return member, (np.bincount(member[owners[loose]], odd, count) == 0)[member]


def encloses(corners: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Which `points` lie inside the closed surface of triangles `corners`, whichever way these are wound."""
    direction = np.sqrt([0.13, 0.31, 0.56])  # In no simple ratio, or points at round numbers would aim at edges.
    origin = corners[0, 0]
    first, one, two = corners[:, 0] - origin, corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]
    normals = 2 * area_vectors(corners)
    facing = normals @ direction
    facing[facing == 0] = 1e-300
    crossings = np.zeros(len(points), int)
    for rows in chunks(len(points), 2_000_000 // len(corners)):
        u, v, t = (
            ((points[rows] - origin) @ axis.T - np.einsum("ij,ij->i", first, axis)) / facing
            for axis in (np.cross(two, direction), np.cross(direction, one), -normals)
        )
        crossings[rows] = np.count_nonzero((u >= 0) & (v >= 0) & (u + v <= 1) & (t > 0), axis=1)
    return crossings % 2 == 1
