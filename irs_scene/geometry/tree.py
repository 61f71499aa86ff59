"""A bounding-volume hierarchy, laid out depth first so that it is walked without a stack."""

from typing import Any

import numpy as np

from irs_scene.compiled import inner, kernel
from irs_scene.vectors import Vec

# A leaf holds `count` things from `first`; an inner node has count 0. `skip` is the node after its subtree.
NODE = np.dtype([("low", "f8", 3), ("high", "f8", 3), ("first", "i4"), ("count", "i4"), ("skip", "i8")])
_BINS = 12


def build(low: np.ndarray, high: np.ndarray, leaf: int) -> tuple[np.ndarray, np.ndarray]:
    """The nodes over the boxes `low` to `high`, and the order in which the leaves hold them."""
    nodes, order = np.zeros(2 * len(low), NODE), np.arange(len(low))
    boxes = np.concatenate([low, -high], axis=1)
    used = _split(boxes, leaf, nodes, order, np.empty((len(low) + 1, 2), np.int64), np.empty((_BINS + 2, 8)))
    return nodes[:used].copy(), order


@kernel
def _split(
    boxes: np.ndarray, leaf: int, nodes: np.ndarray, order: np.ndarray, stack: np.ndarray, bins: np.ndarray
) -> int:
    """Split by the surface-area heuristic. Boxes are (low, -high), so that joining two is a minimum."""
    used, waiting = 0, min(len(order), 1)
    stack[0, 0], stack[0, 1] = 0, len(order)
    while waiting:
        waiting -= 1
        first, last = stack[waiting, 0], stack[waiting, 1]
        node = nodes[used]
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
            node.first, node.count = first, last - first
            continue
        middle = _partition(boxes, order, first, last, axis, start, width, bins) if width > 0 else (first + last) // 2
        stack[waiting, 0], stack[waiting, 1], stack[waiting + 1, 0], stack[waiting + 1, 1] = middle, last, first, middle
        waiting += 2
    for i in range(used - 1, -1, -1):
        nodes[i].skip = i + 1 if nodes[i].count else nodes[nodes[i + 1].skip].skip
    return used


@inner
def _partition(
    boxes: np.ndarray, order: np.ndarray, first: int, last: int, axis: int, start: float, width: float, bins: np.ndarray
) -> int:
    """Rows of `bins` hold a box, a count and a cost; its last two rows gather the boxes from either end."""
    per_bin = _BINS * (1 - 1e-9) / width
    for b in range(_BINS + 2):
        for a in range(8):
            bins[b, a] = np.inf if a < 6 else 0.0
    for i in range(first, last):
        b = int((boxes[order[i], axis] - boxes[order[i], axis + 3] - start) * per_bin)
        for a in range(6):
            bins[b, a] = min(bins[b, a], boxes[order[i], a])
        bins[b, 6] += 1
    for side in range(_BINS, _BINS + 2):
        for j in range(_BINS - 1):
            b = j if side == _BINS else _BINS - 1 - j
            for a in range(6):
                bins[side, a] = min(bins[side, a], bins[b, a])
            bins[side, 6] += bins[b, 6]
            x, y, z = bins[side, 0] + bins[side, 3], bins[side, 1] + bins[side, 4], bins[side, 2] + bins[side, 5]
            bins[b + (side == _BINS), 7] += bins[side, 6] * (x * y + y * z + z * x + 1e-3 * (x + y + z) ** 2)
    cut = 1
    for b in range(2, _BINS):
        if bins[b, 7] < bins[cut, 7]:
            cut = b
    middle = first
    for i in range(first, last):
        if int((boxes[order[i], axis] - boxes[order[i], axis + 3] - start) * per_bin) < cut:
            order[i], order[middle] = order[middle], order[i]
            middle += 1
    return middle


@inner
def reciprocal(v: Vec) -> Vec:
    return 1 / (v[0] if v[0] else 1e-300), 1 / (v[1] if v[1] else 1e-300), 1 / (v[2] if v[2] else 1e-300)


@inner
def meets_segment(node: Any, start: Vec, inverse: Vec) -> bool:
    """Whether the box meets the segment from `start` whose span has the reciprocal `inverse`."""
    x0, x1 = (node.low[0] - start[0]) * inverse[0], (node.high[0] - start[0]) * inverse[0]
    y0, y1 = (node.low[1] - start[1]) * inverse[1], (node.high[1] - start[1]) * inverse[1]
    z0, z1 = (node.low[2] - start[2]) * inverse[2], (node.high[2] - start[2]) * inverse[2]
    enter = max(max(min(x0, x1), min(y0, y1)), max(min(z0, z1), 0.0))
    return enter <= min(min(max(x0, x1), max(y0, y1)), min(max(z0, z1), 1.0))


@inner
def holds(node: Any, p: Vec) -> bool:
    low, high = node.low, node.high
    return low[0] <= p[0] <= high[0] and low[1] <= p[1] <= high[1] and low[2] <= p[2] <= high[2]


@inner
def meets_region(node: Any, sides: np.ndarray, count: int) -> bool:
    """Whether the box may meet the convex region where sides[i, :3] · p + sides[i, 3] ≥ 0 for each i below `count`."""
    for i in range(count):
        reach = sides[i, 3]
        for a in range(3):
            reach += max(sides[i, a] * node.low[a], sides[i, a] * node.high[a])
        if reach < 0:
            return False
    return True
