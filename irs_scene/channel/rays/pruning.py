"""Leaving weak deep paths out of a power sum, with a bound on all that is left out.

Each point has an allowance, a share of the power that has reached it so far. Before a deep path is sought, its power
is bounded from its length and its angles alone. If that is a small part of the allowance, it is charged instead.
"""

from typing import Any, NamedTuple

import numpy as np

from irs_scene.channel.setup import CompiledScene
from irs_scene.geometry.world import World
from irs_scene.jit import Integers, Reals2, inlined, vectorised, widest_vectors
from irs_scene.physics.slabs import NO_WALL, coefficients
from irs_scene.vectors import Vec, column, dot, mirror, norm, padded, put_column, unit, vec

# A path is deep if it has so many reflections. One may take at most a `PART` of what is left of the allowance.
DEEP = 4
PART = 1 / 16
_ANGLES = 64


class Pruning(NamedTuple):
    """The `share` of a point's power that may be left out.

    `most` bounds the power that a face reflects, by steps of the cosine. `rows` has each plane's row of it.
    """

    share: float
    most: Reals2
    rows: Integers


NO_PRUNING = Pruning(0.0, np.ones((1, 1)), np.zeros(0, np.int64))


def pruning_for(setup: CompiledScene, share: float) -> Pruning:
    """Paths that add in phase are all kept, and so are those that a diffracted ray may add to."""
    if not share or setup.propagation.depth < DEEP or setup.propagation.coherent or len(setup.edges):
        return NO_PRUNING
    world, slabs = setup.world, setup.medium.slabs
    etas, kinds = np.unique(slabs["etas"][:, 0], return_inverse=True)
    # A half-space reflects TE no less than TM, and more the lower the cosine. A trace of loss lets its far side go.
    faces = [
        [coefficients(eta - 1e-9j, 1e18, i / _ANGLES, False, NO_WALL)[0] for i in range(_ANGLES + 1)] for eta in etas
    ]
    front, own = np.abs(np.reshape(faces, (-1, _ANGLES + 1)))[kinds], world.surfaces[: len(slabs)]
    echo = np.exp(-2 * own["opacity"] * own["thickness"])[:, None]
    most = np.minimum(front * (1 + echo) / np.maximum(1 - front**2 * echo, 1e-9), 1) ** 2
    most[(slabs["layers"] > 1) | (slabs["etas"][:, 0].real < 1)] = 1
    most[world.triangles["surface"][world.triangles["backed"]]] = 1
    rows = np.where(
        world.planes["patches"] == 1, world.triangles["surface"][world.members[world.planes["first"]]], len(most)
    )
    return Pruning(share, np.vstack([most, most.max(axis=0, initial=0)]), rows.astype(np.int64))


@inlined
def most_reflected(world: World, pruning: Pruning, chain: Any, size: int, waves: Any) -> None:
    """Bound the share of `power` that a chain of mirrors passes on to each of `size` unfolded paths.

    Their spans are given as the `direction` of `waves`, and their `length` and the direction `leaving` are found too.
    """
    _start(size, waves)
    for j in range(chain.length - 1, -1, -1):
        _bound(pruning.most[pruning.rows[chain.steps[j]]], vec(world.planes[chain.steps[j]].normal), size, waves)


@vectorised
def _start(size: int, waves: Any) -> None:
    widest_vectors()
    for i in range(padded(size)):
        span = column(waves.direction, i)
        waves.length[i], waves.power[i] = norm(span), 1.0
        put_column(waves.leaving, i, unit(span))


@vectorised
def _bound(most: np.ndarray, normal: Vec, size: int, waves: Any) -> None:
    widest_vectors()
    for i in range(padded(size)):
        arrival = column(waves.leaving, i)
        waves.rough[i] = abs(dot(arrival, normal))
        put_column(waves.leaving, i, mirror(arrival, normal))
    for i in range(np.uint64(size)):
        waves.power[i] *= most[np.uint32(_ANGLES * waves.rough[i])]
