"""A bounding-volume hierarchy, split by the binned surface-area heuristic (Wald, 2007).

Its nodes lie depth first, and each knows the node after its subtree, so that a search needs no stack.
"""

from typing import Annotated, Any

import numpy as np

from irs_scene.geometry.shapes import extents
from irs_scene.jit import Integers, Reals2, called, inlined, kernel
from irs_scene.vectors import Vec, sub

# A leaf holds `count` things from `first`; an inner node has count 0. `skip` is the node after its subtree.
NODE = np.dtype([("low", "f8", 3), ("high", "f8", 3), ("first", "i4"), ("count", "i4"), ("skip", "i8")])
Nodes = Annotated[np.ndarray, NODE, 1]
# A box is (low, -high), so that joining two is a minimum.
_BIN = np.dtype([("box", "f8", 6), ("count", "f8"), ("cost", "f8")])
_BINS = 12
Box = tuple[Vec, Vec]


def build(low: np.ndarray, high: np.ndarray, leaf: int) -> tuple[np.ndarray, np.ndarray]:
    """The nodes over the boxes `low` to `high`, and the order in which the leaves hold them."""
    nodes, order = np.zeros(2 * len(low), NODE), np.arange(len(low))
    boxes = np.concatenate([low, -high], axis=1)
    used = split_nodes(boxes, leaf, nodes, order, np.empty(len(low) + 1, np.int64), np.empty(_BINS + 2, _BIN))
    return nodes[:used], order


def around(corners: np.ndarray, margin: float) -> tuple[np.ndarray, np.ndarray]:
    """The same for triangles, with a `margin` round each."""
    low, high = extents(corners)
    return build(low - margin, high + margin, 2)


@kernel
def split_nodes(
    boxes: Reals2, leaf: int, nodes: Nodes, order: Integers, ends: Integers, bins: Annotated[np.ndarray, _BIN, 1]
) -> int:
    """Fill `nodes`, and return their number. `ends` is a stack of where the ranges that wait end."""
    used, first, waiting, ends[0] = 0, 0, min(len(order), 1), len(order)
    while waiting:
        last, node = ends[waiting - 1], nodes[used]
        used += 1
        axis, start, width = 0, 0.0, -1.0
        for a in range(3):
            low = high = least = most = np.inf
            for i in range(first, last):
                low, high = min(low, boxes[order[i], a]), min(high, boxes[order[i], a + 3])
                middle = boxes[order[i], a] - boxes[order[i], a + 3]
                least, most = min(least, middle), min(most, -middle)
            node.low[a], node.high[a] = low, -high
            if -most - least > width:
                axis, start, width = a, least, -most - least
        if last - first <= leaf:
            node.first, node.count, first, waiting = first, last - first, last, waiting - 1
        else:
            cut = _partition(boxes, order[first:last], axis, start, width, bins) if width > 0 else (last - first) // 2
            ends[waiting], waiting = first + cut, waiting + 1
    for i in range(used - 1, -1, -1):
        nodes[i].skip = i + 1 if nodes[i].count else nodes[nodes[i + 1].skip].skip
    return used


@called
def _partition(boxes: np.ndarray, order: np.ndarray, axis: int, start: float, width: float, bins: np.ndarray) -> int:
    """Sort `order` to either side of the cheapest cut. The last two `bins` gather the others from either end."""
    per_bin = _BINS * (1 - 1e-9) / width
    for b in range(_BINS + 2):
        bins[b].count = bins[b].cost = 0.0
        for a in range(6):
            bins[b].box[a] = np.inf
    for i in range(len(order)):
        own = bins[int((boxes[order[i], axis] - boxes[order[i], axis + 3] - start) * per_bin)]
        for a in range(6):
            own.box[a] = min(own.box[a], boxes[order[i], a])
        own.count += 1
    for side in range(2):
        box = bins[_BINS + side].box
        for j in range(_BINS - 1):
            b = _BINS - 1 - j if side else j
            for a in range(6):
                box[a] = min(box[a], bins[b].box[a])
            bins[_BINS + side].count += bins[b].count
            x, y, z = box[0] + box[3], box[1] + box[4], box[2] + box[5]
            bins[b + 1 - side].cost += bins[_BINS + side].count * (x * y + y * z + z * x + 1e-3 * (x + y + z) ** 2)
    cut, middle = 1, 0
    for b in range(2, _BINS):
        cut = b if bins[b].cost < bins[cut].cost else cut
    for i in range(len(order)):
        if int((boxes[order[i], axis] - boxes[order[i], axis + 3] - start) * per_bin) < cut:
            order[i], order[middle] = order[middle], order[i]
            middle += 1
    return middle


@inlined
def reciprocal(v: Vec) -> Vec:
    return 1 / (v[0] if v[0] else 1e-300), 1 / (v[1] if v[1] else 1e-300), 1 / (v[2] if v[2] else 1e-300)


@inlined
def meets_segment(node: Any, start: Vec, inverse: Vec) -> bool:
    """Whether the box meets the segment from `start` whose span has the reciprocal `inverse`."""
    x0, x1 = (node.low[0] - start[0]) * inverse[0], (node.high[0] - start[0]) * inverse[0]
    y0, y1 = (node.low[1] - start[1]) * inverse[1], (node.high[1] - start[1]) * inverse[1]
    z0, z1 = (node.low[2] - start[2]) * inverse[2], (node.high[2] - start[2]) * inverse[2]
    enter = max(max(min(x0, x1), min(y0, y1)), max(min(z0, z1), 0.0))
    return enter <= min(min(max(x0, x1), max(y0, y1)), min(max(z0, z1), 1.0))


@inlined
def shaft_rates(one: Box, other: Box) -> Box:
    return reciprocal(sub(other[0], one[0])), reciprocal(sub(one[1], other[1]))


@inlined
def meets_shaft(node: Any, one: Box, rates: Box) -> bool:
    """Whether the box meets any segment from `one` box to another, given their `shaft_rates`."""
    enter, leave = 0.0, 1.0
    for a in range(3):
        up, down = (node.high[a] - one[0][a]) * rates[0][a], (one[1][a] - node.low[a]) * rates[1][a]
        enter = max(enter, max(up if rates[0][a] < 0 else 0.0, down if rates[1][a] < 0 else 0.0))
        leave = min(leave, min(up if rates[0][a] > 0 else 1.0, down if rates[1][a] > 0 else 1.0))
    return enter <= leave


@inlined
def holds(node: Any, p: Vec) -> bool:
    low, high = node.low, node.high
    return low[0] <= p[0] <= high[0] and low[1] <= p[1] <= high[1] and low[2] <= p[2] <= high[2]


@inlined
def meets_frustum(node: Any, sides: np.ndarray, count: int) -> bool:
    """Whether the box may meet the frustum of `count` sides."""
    for i in range(count):
        reach, inward = sides[i].offset, sides[i].inward
        for a in range(3):
            reach += max(inward[a] * node.low[a], inward[a] * node.high[a])
        if reach < 0:
            return False
    return True
