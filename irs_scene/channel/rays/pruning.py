"""Leaving weak deep paths out of a power sum, with a bound on all that is left out.

Each point has an allowance, a share of the power that has reached it so far. Before a deep path is sought, its power
is bounded from its length and its angles alone. If that is a small part of the allowance, it is charged instead.
"""

from typing import Any, NamedTuple

import numpy as np

from irs_scene.channel.rays.batches import Batch, Link
from irs_scene.channel.setup import CompiledScene
from irs_scene.geometry.packets import SIZE
from irs_scene.geometry.world import World
from irs_scene.jit import Integers, Reals2, called, widest_vectors
from irs_scene.physics.antennas import gain_towards
from irs_scene.physics.slabs import NO_WALL, coefficients
from irs_scene.vectors import Vec, column, dot, mirror, norm, padded, put_column, scale, sub, unit, vec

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


@called
def spare(
    world: World,
    link: Link,
    pruning: Pruning,
    chain: Any,
    apex: Vec,
    batch: Batch,
    places: np.ndarray,
    waves: Any,
    allowed: np.ndarray,
) -> int:
    """Charge the paths from the image `apex` that are too weak to be sought. Keep and count the others' `places`."""
    kept = 0
    for start in range(0, len(places), SIZE):
        size = min(len(places) - start, SIZE)
        for i in range(size):
            span = sub(column(batch.columns, places[start + i]), apex)
            waves.length[i], waves.power[i] = norm(span), 1.0
            put_column(waves.direction, i, unit(span))
            put_column(waves.leaving, i, unit(span))
        for j in range(chain.length - 1, -1, -1):
            _bound(pruning.most[pruning.rows[chain.steps[j]]], vec(world.planes[chain.steps[j]].normal), size, waves)
        for i in range(size):
            p, leaving = batch.order[places[start + i]], column(waves.leaving, i)
            back = scale(column(waves.direction, i), -1.0)
            gains = gain_towards(link.source, 0, leaving, leaving) * gain_towards(link.receiver, p, back, back)
            most = waves.power[i] * (gains / (2 * link.medium.k * waves.length[i])) ** 2
            spared = most < PART * allowed[p]
            allowed[p] -= most if spared else 0.0
            places[kept] = places[start + i]
            kept += not spared
    return kept


@called
def _bound(most: np.ndarray, normal: Vec, size: int, waves: Any) -> None:
    """Take the direction `leaving` back over a mirror, and scale the `power` by the `most` that this reflects."""
    widest_vectors()
    for i in range(padded(size)):
        arrival = column(waves.leaving, i)
        waves.cosine[i] = abs(dot(arrival, normal))
        put_column(waves.leaving, i, mirror(arrival, normal))
    for i in range(np.uint64(size)):
        waves.power[i] *= most[np.uint32(_ANGLES * waves.cosine[i])]
