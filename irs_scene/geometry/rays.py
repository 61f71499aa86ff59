"""First hits of many segments at once: by Embree, or by the project's own tree where Embree is not to be had."""

from collections.abc import Callable
from functools import cache, cached_property
from typing import Any

import numpy as np

from irs_scene.geometry import bvh
from irs_scene.geometry.bvh import meets_segment, reciprocal
from irs_scene.geometry.frames import normalized
from irs_scene.geometry.mesh import Triangles, pierce
from irs_scene.geometry.shapes import extents
from irs_scene.jit import Integers, Reals2, kernel
from irs_scene.vectors import row, sub

# Embree is not set up for fewer segments than one to so many triangles, in a mesh that has a tree already.
_TRIANGLES_PER_SEGMENT, LARGE = 100, 100_000


class Rays:
    """Queries on prepared triangles. Embree is float32, so it sees them recentred, and only picks the triangle."""

    def __init__(self, triangles: np.ndarray, embree: bool = True, tree: Callable[[], tuple] | None = None) -> None:
        self.triangles, self._embree = triangles, embree and len(triangles) > 0
        self._few = len(triangles) // _TRIANGLES_PER_SEGMENT if tree and len(triangles) > LARGE else -1
        self._tree = tree or cache(lambda: bvh.around(triangles["corners"], 1e-5))

    @cached_property
    def _centre(self) -> np.ndarray:
        low, high = extents(self.triangles["corners"])
        return (low.min(axis=0) + high.max(axis=0)) / 2

    @cached_property
    def _scene(self) -> Any:
        return _embree_scene(self.triangles["corners"] - self._centre) if self._embree else None

    def first_hit(self, starts: np.ndarray, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each segment, the first triangle it meets or -1, and the distance to it or infinity."""
        starts, ends = (np.array(side, float, order="C").reshape(-1, 3) for side in np.broadcast_arrays(starts, ends))
        directions = normalized(ends - starts)
        if len(starts) <= self._few or self._scene is None:
            hit = np.empty(len(starts), np.int64)
            nodes, order = self._tree()
            find_first_hits(self.triangles, nodes, order, starts, ends, hit)
        else:
            lengths = np.linalg.norm(ends - starts, axis=1)
            hit = self._scene.run(
                (starts - self._centre).astype("f4"), directions.astype("f4"), dists=lengths.astype("f4")
            )
            hit = np.where(lengths > 0, hit, -1)
        met, distance = hit >= 0, np.full(len(starts), np.inf)
        normals = self.triangles["normal"][hit[met]]
        gaps = self.triangles["offset"][hit[met]] - np.einsum("ij,ij->i", normals, starts[met])
        distance[met] = np.abs(gaps) / np.maximum(np.abs(np.einsum("ij,ij->i", normals, directions[met])), 1e-12)
        return hit, distance

    def blocked(self, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        return self.first_hit(starts, ends)[0] >= 0


def _embree_scene(corners: np.ndarray) -> Any:
    try:
        from embreex.mesh_construction import TriangleMesh
        from embreex.rtcore_scene import EmbreeScene
    except ImportError:
        return None
    scene = EmbreeScene(robust=True)
    TriangleMesh(scene, corners.astype("f4"))
    return scene


@kernel
def find_first_hits(
    triangles: Triangles, nodes: bvh.Nodes, order: Integers, starts: Reals2, ends: Reals2, hit: Integers
) -> None:
    for r in range(len(starts)):
        start, span = row(starts, r), sub(row(ends, r), row(starts, r))
        inverse, nearest, hit[r], i = reciprocal(span), 1.0, -1, 0
        while i < len(nodes):
            if not meets_segment(nodes[i], start, inverse):
                i = nodes[i].skip
                continue
            for j in range(nodes[i].first, nodes[i].first + nodes[i].count):
                share = pierce(triangles[order[j]], start, span)
                if 0 < share < nearest:
                    nearest, hit[r] = share, order[j]
            i += 1
