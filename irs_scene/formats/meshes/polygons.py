"""Polygons, strips and fans as triangles, and triangles without the useless ones."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from irs_scene import limits
from irs_scene.formats.text import damaged

NO_FACES = np.empty((0, 3), np.int64)


def require_triangles(count: int) -> None:
    """Refuse more triangles than the limit."""
    limits.require(count, limits.TRIANGLES, "triangles", "Simplify the mesh, or export only the rooms that matter.")


def checked(indices: ArrayLike, vertices: np.ndarray) -> np.ndarray:
    """`indices` as integers, if each of them is one of `vertices`."""
    given = np.asarray(indices)
    if given.size and not (
        given.min() >= 0 and given.max() < len(vertices) and (given.dtype.kind in "iu" or np.all(given % 1 == 0))
    ):
        raise damaged(f"a face uses a vertex that is not among its {len(vertices)}")
    return given.astype(np.int64)


def strip(corners: np.ndarray) -> np.ndarray:
    """The (F, 3) triangles of a strip, all wound like the first."""
    faces = np.column_stack([corners[:-2], corners[1:-1], corners[2:]])
    faces[1::2] = faces[1::2, ::-1]
    return faces


def fan(corners: np.ndarray) -> np.ndarray:
    """The (..., F, 3) triangles of fans, each about the first of its (..., F + 2) corners."""
    return np.stack(np.broadcast_arrays(corners[..., :1], corners[..., 1:-1], corners[..., 2:]), axis=-1)


def triangulate(vertices: np.ndarray, corners: ArrayLike, counts: ArrayLike) -> np.ndarray:
    """The (F, 3) triangles of polygons whose `counts` corners follow each other in `corners`. Winding is kept."""
    flat, sizes = checked(corners, vertices), np.asarray(counts, np.int64)
    if np.any(sizes < 0) or sizes.sum() != len(flat):
        raise damaged("its faces have more or fewer corners than it says")
    require_triangles(int(np.maximum(sizes - 2, 0).sum()))
    if np.all(sizes == 3):
        return flat.reshape(-1, 3)
    starts = np.cumsum(sizes) - sizes
    faces = [NO_FACES]
    for size in np.unique(sizes[sizes >= 3]):
        polygons = flat[starts[sizes == size, None] + np.arange(size)]
        if size == 3:
            faces.append(polygons)
            continue
        # A fan covers a polygon exactly if all of its triangles face the polygon's way.
        spokes = vertices[polygons[:, 1:]] - vertices[polygons[:, :1]]
        normals = np.cross(spokes[:, :-1], spokes[:, 1:])
        folded = (np.einsum("pti,pi->pt", normals, normals.sum(axis=1)) <= 0).any(axis=1)
        faces.append(fan(polygons[~folded]).reshape(-1, 3))
        faces.extend(cut_ears(vertices, [polygon]) for polygon in polygons[folded])
    return np.concatenate(faces)


def cut_ears(vertices: np.ndarray, rings: Sequence[np.ndarray]) -> np.ndarray:
    """The (F, 3) triangles of any flat polygon, wound like its outline `rings[0]`. Further rings are holes."""
    from mapbox_earcut import triangulate_float64

    corners = np.concatenate(rings)
    limits.require(len(corners), limits.FACE_CORNERS, "corners of one face", "Export the mesh as triangles.")
    points = vertices[corners] - vertices[corners[0]]
    outline = points[: len(rings[0])]
    normal = np.cross(outline[:-1], outline[1:]).sum(axis=0)
    if not (normal.any() and np.isfinite(points).all()):
        return fan(rings[0])
    flat = np.ascontiguousarray(np.delete(points, np.abs(normal).argmax(), axis=1))
    faces = triangulate_float64(flat, np.cumsum([len(ring) for ring in rings]).astype(np.uint32)).reshape(-1, 3)
    a, b, c = points[faces.T]
    return corners[faces if np.cross(b - a, c - a).sum(axis=0) @ normal > 0 else faces[:, ::-1]]


def distinct(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where each distinct row first occurs, in that order, and which of them each row is."""
    order = np.lexsort(rows.T)
    ranked = rows[order]
    new = np.ones(len(rows), bool)
    new[1:] = (ranked[1:] != ranked[:-1]).any(axis=1)
    first = np.sort(order[new])
    which = np.empty(len(rows), np.int64)
    which[order] = np.searchsorted(first, order[new])[np.cumsum(new) - 1]
    return first, which


def used(vertices: np.ndarray, faces: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The same triangles, without the vertices that none of them uses."""
    if len(vertices) > 8 * faces.size:  # A small part of a large file.
        kept, renumbered = np.unique(faces, return_inverse=True)
        return vertices[kept], renumbered.reshape(-1, 3)
    kept = np.bincount(faces.ravel(), minlength=len(vertices)) > 0
    return vertices[kept], (np.cumsum(kept) - 1)[faces]


def tidy(vertices: np.ndarray, faces: np.ndarray) -> tuple[np.ndarray, np.ndarray, int, int]:
    """Join equal vertices, then drop faces without area and repeats of a face in either winding, and count both."""
    first, which = distinct(vertices)
    vertices, faces = vertices[first], which[faces]
    u, v = (vertices[faces[:, corner]] - vertices[faces[:, 0]] for corner in (1, 2))
    solid = faces[np.linalg.norm(np.cross(u, v), axis=1) > 1e-13 * (u * u + v * v).sum(axis=1)]
    single = solid[distinct(np.sort(solid, axis=1))[0]]
    return *used(vertices, single), len(faces) - len(solid), len(solid) - len(single)
