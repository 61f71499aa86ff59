"""A batch of points, and the paths to them, as the tracer's kernels have them."""

from typing import Annotated, Any, NamedTuple

import numpy as np

from irs_scene.geometry import bvh
from irs_scene.geometry.paths import DEPTH, EVENT, Events2
from irs_scene.jit import Integers, Reals2, inlined
from irs_scene.physics.antennas import MountedAntenna
from irs_scene.physics.slabs import Medium
from irs_scene.vectors import Vec, step

# `amplitude` is for each port, without exp(-jkD). `key` names the chain, whatever the source. `kinds` has a bit for
# each kind of event. The `pivot` is what the source aims at: the image of the receiver, or of the point on an edge.
# A `screened` path exists only if the panels are taken away. One that `mends` is a part of a diffracted ray, with the
# key of the ray that it adds to in phase; `mending` is the ratio by which such parts have changed a path's power.
PATH = np.dtype(
    [
        ("amplitude", "c16", 2),
        ("length", "f8"),
        ("pivot", "f8", 3),
        ("arrival", "f8", 3),
        ("gains", "f8", 2),
        ("key", "i8"),
        ("point", "i8"),
        ("events", "i8"),
        ("mending", "f4"),
        ("kinds", "i1"),
        ("mends", "?"),
        ("screened", "?"),
    ],
    align=True,
)
FAINTEST = 1e-30


class Link(NamedTuple):
    """The wave and its two antennas. The `receiver` has a frame for each point, or one for all."""

    medium: Medium
    source: MountedAntenna
    receiver: MountedAntenna


class Batch(NamedTuple):
    """Points in a hierarchy, and room for their `paths`, with `events` if that is not empty.

    `columns` are the points in the hierarchy's `order`. Decisions are taken for a point a `nudge` away, so that a path
    through the very corner of a room counts once.
    """

    points: Reals2
    nodes: bvh.Nodes
    order: Integers
    columns: Reals2
    nudge: float
    paths: Annotated[np.ndarray, PATH, 1]
    events: Events2


def new_batch(points: np.ndarray, beams: int, with_events: bool) -> Batch:
    nodes, order = bvh.build(points, points, max(48, 8192 // beams))
    columns = np.zeros((3, len(points) + 8))  # A vector instruction may read past the last.
    columns[:, : len(points)] = points.take(order, axis=0).T
    paths = np.empty(len(points) * min(beams, 4) + 64, PATH)
    events, nudge = np.zeros((len(paths) * with_events, DEPTH), EVENT), max(1e-11, 1e-12 * float(np.abs(points).max()))
    return Batch(points, nodes, order, columns, nudge, paths, events)


@inlined
def nudged(batch: Batch, point: Vec) -> Vec:
    return step(point, (0.3713907, 0.6172134, 0.6936271), batch.nudge)


@inlined
def key_of(chain: Any) -> int:
    key = 0
    for j in range(chain.length):
        key = key * 1_000_003 + chain.steps[j] + 500_001
    return key
