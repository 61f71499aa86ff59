"""Cutting the planes that beams fall on into cells, by halving them until they look small from the beam's apex.

The cuts depend on a plane's outline alone, so its triangles never show.
"""

from typing import NamedTuple

import numpy as np

from irs_scene.geometry import bvh
from irs_scene.geometry.frames import frame

CUTS = 30
Windows = tuple[np.ndarray, np.ndarray]


class Cells(NamedTuple):
    """For each cell its `beam`, a `key` whose bits say on which side of its `cuts` it lies, and its two sides."""

    beam: np.ndarray
    key: np.ndarray
    cuts: np.ndarray
    centre: np.ndarray
    size: np.ndarray

    def at(self, some: np.ndarray | slice) -> "Cells":
        return Cells(*(values[some] for values in self))


class PlaneGrid:
    """Two `axes` in each plane, and the bounds of the plane's `triangles` along them."""

    def __init__(self, triangles: np.ndarray, planes: np.ndarray) -> None:
        self.planes, self.origins = planes, planes["normal"] * planes["offset"][:, None]
        self.normals = planes["normal"] * np.sign(planes["normal"] @ [0.53, 0.31, 0.79])[:, None]
        self.axes = frame(self.normals)[:, :2]
        flat = np.einsum("tcx,tax->tca", triangles["corners"], self.axes[triangles["plane"]])
        self.low = np.minimum.reduceat(flat.min(axis=1), planes["first"])
        self.high = np.maximum.reduceat(flat.max(axis=1), planes["first"])

    def _middles(self, plane: np.ndarray | slice, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        return self.origins[plane] + np.einsum("ca,cax->cx", (low + high) / 2, self.axes[plane])

    def ordered(self, beams: np.ndarray, used: np.ndarray) -> np.ndarray:
        """The `used` beams with neighbours side by side, in an order that owes nothing to the mesh's."""
        middles = self._middles(slice(None), self.low, self.high).round(4)
        order = np.lexsort(np.column_stack([middles, self.normals.round(4)]).T)
        place, own = np.argsort(order[bvh.build(middles[order], middles[order], 1)[1]]), beams[used]
        return used[np.lexsort([*own["apex"].round(4).T, place[own["step"]], own["length"]])]

    def windows(self, beams: np.ndarray) -> Windows:
        """The least and the most that each beam reaches along its plane's axes."""
        corners = np.where([[0, 0], [1, 0], [1, 1], [0, 1]], beams["high"][:, None], beams["low"][:, None])
        flat = corners @ self.planes["axes"][beams["step"]] @ self.axes[beams["step"]].mT
        return flat.min(axis=1), flat.max(axis=1)

    def cells(self, beams: np.ndarray, windows: Windows, angles: np.ndarray) -> Cells:
        """The cells in each beam's window, none of which looks wider than that beam's angle."""
        (least, most), plane, apex, done = windows, beams["step"], beams["apex"], list[list]()
        beam = np.flatnonzero(np.all(least <= most, axis=1))
        fewest = int(np.clip(np.log2(50_000 / max(len(beam), 1)), 2, 10))  # So that small faces have a shape too.
        key, low, high = np.zeros(len(beam), np.int64), self.low[plane[beam]], self.high[plane[beam]]
        for cut in range(CUTS + 1):
            centres = self._middles(plane[beam], low, high)
            widest = np.maximum(angles[beam] * np.linalg.norm(centres - apex[beam], axis=1), 1e-3)
            split = (((high - low).max(axis=1) > widest) | (cut < fewest)) & (cut < CUTS)
            if not len(beam) and done:
                break
            done.append([values[~split] for values in (beam, key, np.full(len(key), cut), centres, high - low)])
            beam, key, low, high = (np.repeat(values[split], 2, axis=0) for values in (beam, key, low, high))
            rows, axis = np.arange(len(beam)), np.argmax((high - low) * [1.001, 1], axis=1)
            middle = (low + high)[rows, axis] / 2
            low[rows[1::2], axis[1::2]], high[rows[::2], axis[::2]] = middle[1::2], middle[::2]
            key |= rows % 2 << max(CUTS - 1 - cut, 0)
            inside = np.all((low < most[beam]) & (high > least[beam]), axis=1)
            beam, key, low, high = beam[inside], key[inside], low[inside], high[inside]
        return Cells(*map(np.concatenate, zip(*done, strict=True)))

    def quartered(self, beams: np.ndarray, cells: Cells) -> Cells:
        beam, key, cuts, centre, size = cells.at(np.arange(len(cells.beam)).repeat(4))
        quarter = np.arange(len(beam)) % 4
        offsets = np.column_stack([quarter // 2 - 0.5, quarter % 2 - 0.5]) * size / 2
        centre = centre + np.einsum("ca,cax->cx", offsets, self.axes[beams["step"][beam]])
        return Cells(beam, key | quarter << (CUTS - 2 - cuts), cuts + 2, centre, size / 2)
