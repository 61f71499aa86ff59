"""Tables of whole fields, for a grid in clear sight of a panel.

There the slow factors are as smooth across the grid as the sums are. So they are applied at the leaves, on the coarsest
nodes: the multilevel sum then carries one value for each port, not six moments, and the points need no fits.
"""

from collections.abc import Callable

import numpy as np

from irs_scene.channel.fields.moments import LEVEL
from irs_scene.channel.fields.quadtree import StoredMoments
from irs_scene.geometry.frames import normalized
from irs_scene.geometry.lattice import Grid, Lattice
from irs_scene.physics.antennas import ISOTROPIC, MountedAntenna
from irs_scene.work import each

# A square of this level is summed at all the points in turn, so that its weights stay in the cache.
_LISTED = 7


def is_steady(lattice: Lattice, grid: Grid, antenna: MountedAntenna) -> bool:
    """Whether the slow factors are smooth all over a grid.

    They are for an isotropic antenna, if the grid keeps away from the panel's plane and from the polarisation's pole.
    """
    shares = np.array(list(np.ndindex(*[17] * len(grid.shape)))) / 16
    points = grid.origin + shares * (np.array(grid.shape) - 1) @ grid.steps
    directions, pole = normalized(points[:, None] - lattice.corners), normalized(antenna.model["axis"])
    away = (directions @ lattice.normal).min() > 0.1 and np.abs(directions @ pole).max() < 0.98
    return bool(away and antenna.model["kind"] == ISOTROPIC)


def leaf_fields(lattice: Lattice, shape: tuple[int, int, int], run: Callable[[StoredMoments], object]) -> np.ndarray:
    """Each leaf's field as `Aperture.fields` gives it, from a `run` over so many (points, channels, ports)."""
    (points, channels, ports), across = shape, 1 << (_LISTED - LEVEL)
    tall, wide = (-(-count >> _LISTED) for count in lattice.shape)
    out = np.empty((tall, across, wide, across, channels, 2, ports, points), "f4")

    def job(square: tuple[int, ...]) -> None:
        (i, j), leaves = square, np.zeros((points, across, across, channels, ports), complex)
        run(StoredMoments(leaves=leaves, square=(_LISTED, i, j)))
        out[i, :, j] = leaves[..., None].view(float).transpose(1, 2, 3, 5, 4, 0)

    each(job, np.ndindex(tall, wide))
    return out.reshape(tall * across, wide * across, *out.shape[4:])
