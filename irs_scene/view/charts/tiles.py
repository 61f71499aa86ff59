"""The shapes that a placement's sites and cells take in a plan, so that none reaches through a wall."""

from itertools import product
from typing import NamedTuple

import numpy as np

from irs_scene.geometry.frames import frame, normalized
from irs_scene.geometry.rays import Rays

_SQUARE = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
_CLEAR = 0.02  # Rays start so far in front of a site.
_SAMPLES = 12


def on_walls(normals: np.ndarray) -> np.ndarray:
    return np.abs(normals[:, 2]) <= 0.5


def _free(rays: Rays, starts: np.ndarray, directions: np.ndarray, most: float) -> np.ndarray:
    """How far it is to the next surface, up to `most`."""
    return np.minimum(rays.first_hit(starts, starts + most * directions)[1], most)


def squares(rays: Rays, positions: np.ndarray, normals: np.ndarray, side: float) -> np.ndarray:
    """A square round each site, as (site, corner, xyz). Sideways it ends where its surface does, or at a wall."""
    axes, starts = frame(normals)[:, :2], positions + _CLEAR * normals
    reach, steps = np.full((len(positions), 2, 2), side / 2), np.arange(_SAMPLES + 1) / _SAMPLES * side / 2
    for axis, end in product((0, 1), (0, 1)):
        along = axes[:, axis] * (2 * end - 1)
        probes = starts[:, None] + steps[:, None] * along[:, None]
        backed = rays.blocked(probes, probes - 5 * _CLEAR * normals[:, None]).reshape(probes.shape[:2])
        ends = np.where(backed[:, 0], steps[np.maximum(backed.cumprod(axis=1).sum(axis=1) - 1, 1)], side / 2)
        level = ~on_walls(normals) | (axis == 0)
        reach[level, axis, end] = np.minimum(ends, _free(rays, starts, along, side / 2))[level]
    return positions[:, None] + (_SQUARE * reach[:, (0, 1), (_SQUARE + 1) // 2]) @ axes


class Bands(NamedTuple):
    """Walls in a plan: the heights from `foot` to `top` become a band of some `depth`, on the side that each faces."""

    rays: Rays
    foot: float
    top: float
    depth: float

    def in_plan(self, points: np.ndarray, positions: np.ndarray, normals: np.ndarray) -> np.ndarray:
        """Points (site, corner, xyz) of the sites. Bands keep to their half of a passage, and are mitred in corners."""
        ahead = normalized(normals * [1, 1, 0]) * on_walls(normals)[:, None]
        along, starts, mitre = np.cross([0, 0, 1], ahead), positions + _CLEAR * normals, 3 * self.depth
        shares = np.clip((points[..., 2] - self.foot) / max(self.top - self.foot, 1e-9), 0, 1)
        depths = shares * 0.45 * _free(self.rays, starts, ahead, self.depth / 0.45)[:, None]
        aside, shift = np.einsum("scx,sx->sc", points - positions[:, None], along), np.zeros(shares.shape)
        for sign in (1, -1):
            gaps = _free(self.rays, starts, sign * along, mitre + np.abs(aside).max(initial=0))[:, None] - sign * aside
            shift -= sign * np.clip(1 - gaps / mitre, 0, 1)
        return (points + depths[..., None] * (ahead[:, None] + shift[..., None] * along[:, None]))[..., :2]


def quarters(rays: Rays, points: np.ndarray, counted: np.ndarray) -> np.ndarray:
    """For each quarter of each cell of a grid, the flat index of the cell that colours it.

    A cell whose centre lies in a wall is not `counted`. Its quarters go to the neighbours that they can see.
    """
    index = np.arange(counted.size).reshape(counted.shape)
    owners, steps = index.repeat(2, axis=0).repeat(2, axis=1), points[[1, 0], [0, 1]] - points[0, 0]
    for corner, towards in product(_SQUARE, ((1, 1), (0, 1), (1, 0))):  # The nearest neighbours come last, and win.
        cells = np.argwhere(~counted)
        others = tuple(np.clip(cells + corner * towards, 0, np.array(counted.shape) - 1).T)
        seen = counted[others] & ~rays.blocked(points[~counted] + corner @ steps / 4, points[others])
        owners[tuple((2 * cells[seen] + (corner > 0)).T)] = index[others][seen]
    return owners
