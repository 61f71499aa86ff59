"""Where the multilevel sum pays, up to which level, and on how many nodes.

Grid sizes follow from the geometry. The level follows from a count at a sample of the points, since a tabled square
serves only where it is wholly lit and its slow factors fit a quadratic. Lengths are in wavelengths.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from irs_scene.channel.fields.moments import LEVEL, MOMENTS, SIDE
from irs_scene.channel.fields.quadtree import WIDEST
from irs_scene.channel.fields.smooth import FIRST, LAST
from irs_scene.geometry.lattice import Grid, spaced

TABLE_BYTES, CACHE_BYTES = 300e6, 700_000
_SAMPLES, CHECKS = 1024, 24

# Rough costs in nanoseconds: of a leaf's carrier, of one channel's moments in it, of using one tabled channel, and of
# one point's fits; of one multiply-add in a matrix product, of merging one moment at a node, of starting those two for
# one moment, and of one Python step.
_CARRIER, _MOMENTS, _USE, _FITS = 90.0, 90.0, 25.0, 1000.0
_PRODUCT, _MERGE, _CALLS, _STEP = 0.035, 1.2, 4000.0, 60e3

Shape = tuple[int, ...]
Window = tuple[slice, ...]


@dataclass(frozen=True)
class Aperture:
    """A panel's weights as leaves (channel, leaf, part, element), and how many squares of each level are `smooth`.

    With `ports`, a table holds the field at each port, not six moments, and so the points need no fits. `fields` then
    takes points (xyz, point) to each leaf's field there, as (i, j, channel, part, port, point).
    """

    weights: np.ndarray
    shape: tuple[int, int]
    pitch: tuple[float, float]
    smooth: list[int]
    ports: int = 0
    fields: Callable[[np.ndarray], np.ndarray] | None = None

    @property
    def top(self) -> int:
        """The level of the square that holds the whole panel."""
        return (max(*self.shape, SIDE) - 1).bit_length()

    @cached_property
    def leaf_costs(self) -> np.ndarray:
        """What it costs to sum a leaf at one point, in a square of each level from LEVEL - 1."""
        channels, leaves = self.weights.shape[:2]
        costs = np.full(self.top - LEVEL + 2, _CARRIER + channels * (_MOMENTS + _USE))
        for level in range(FIRST, min(self.top + 1, len(self.smooth), LAST)):
            squares, above = math.prod(self.squares(level)), costs[level - LEVEL + 1 :]
            own = (2 + (1 << level) / 80) * costs[0] * squares / leaves
            above += (own - above) * self.smooth[level] / squares
        return costs

    def squares(self, level: int) -> tuple[int, int]:
        return -(-self.shape[0] >> level), -(-self.shape[1] >> level)

    def centres(self, level: int, squares: np.ndarray) -> np.ndarray:
        return ((squares + 0.5) * (1 << level) - np.array(self.shape) / 2) * self.pitch


@dataclass(frozen=True)
class Patch:
    """A window of a grid. `nodes` has the size of the grid at each level from the leaves up; none means direct."""

    window: Window
    nodes: tuple[Shape, ...]
    cost: float

    @property
    def level(self) -> int:
        return LEVEL + len(self.nodes) - 1


class Workload:
    """What a grid's points ask of a panel. `count` gives `StoredMoments.leaf_counts` at some flat indices.

    A point is `likely` to be reached if it is `wanted` and a sample beside it is reached. `unserved` is the number of
    leaves at the samples that no table could serve.
    """

    def __init__(self, wanted: np.ndarray, count: Callable[[np.ndarray], np.ndarray]) -> None:
        stride = max((wanted.size / _SAMPLES) ** (1 / max(sum(n > 1 for n in wanted.shape), 1)), 4)
        axes = [spaced(n, math.ceil(n / stride) + 1) for n in wanted.shape]
        picks = np.ravel_multi_index(np.ix_(*axes), wanted.shape)
        self._counts = count(picks.ravel()).reshape(*picks.shape, -1)
        places = [np.interp(range(n), axis, range(len(axis))) for n, axis in zip(wanted.shape, axes, strict=True)]
        self._nearest = [place.round().astype(int) for place in places]
        likely = self._counts.any(axis=-1)
        for axis, place in enumerate(places):
            likely = likely.take(np.floor(place).astype(int), axis) | likely.take(np.ceil(place).astype(int), axis)
        self.likely, self.unserved = likely & wanted, self._counts[..., 0].sum()

    def within(self, window: Window) -> np.ndarray:
        """The leaf counts, summed over all the points of a window."""
        counts = self._counts
        for nearest, span in zip(self._nearest, window, strict=True):
            counts = np.tensordot(np.bincount(nearest[span], minlength=len(counts)), counts, 1)
        return counts


def plan(aperture: Aperture, grid: Grid, workload: Workload, tolerance: float) -> list[Patch]:
    """The patches of a grid that are cheaper by the multilevel sum than by the direct one."""

    stake = max(3000 * _STEP, 50e3 * aperture.weights.shape[1])  # Each patch goes over all the leaves.

    def best(window: Window, patience: int) -> list[Patch]:
        window = _trimmed(workload.likely, window)
        if not window:
            return []
        whole, held_back = _cheapest(aperture, grid.part(window), window, workload.within(window), tolerance)
        sizes = [span.stop - span.start for span in window]
        if whole.cost < 100 * _STEP or max(sizes) < 16 or patience <= 0:
            return [whole]
        axis = int(np.argmax(np.linalg.norm(grid.steps, axis=1) * sizes * (np.array(sizes) >= 16)))
        cut = (window[axis].start + window[axis].stop) // 2
        spans = slice(window[axis].start, cut), slice(cut, window[axis].stop)
        halves = [(*window[:axis], span, *window[axis + 1 :]) for span in spans]
        # Halves that are held back go on splitting while much is at stake; others get one more try.
        patience -= 0 if held_back and whole.cost > stake else 1
        parts = [patch for half in halves for patch in best(half, patience)]
        return parts if sum(patch.cost for patch in parts) < 0.9 * whole.cost else [whole]

    return [patch for patch in best(tuple(slice(0, count) for count in grid.shape), 2) if patch.nodes]


def _trimmed(wanted: np.ndarray, window: Window) -> Window:
    inside, axes = wanted[window], set(range(wanted.ndim))
    used = [np.flatnonzero(inside.any(axis=tuple(axes - {axis}))).tolist() for axis in sorted(axes)]
    return tuple(slice(span.start + u[0], span.start + u[-1] + 1) for span, u in zip(window, used, strict=True) if u)


def _cheapest(
    aperture: Aperture, grid: Grid, window: Window, counts: np.ndarray, tolerance: float
) -> tuple[Patch, bool]:
    """The cheapest way to do one patch, and whether memory or nearness to the panel held it back."""
    channels, points = len(aperture.weights), math.prod(grid.shape)
    per_leaf, direct = _CARRIER + channels * _MOMENTS, counts * aperture.leaf_costs
    values, saved = channels * (aperture.ports or MOMENTS), _FITS * counts.sum() / aperture.weights.shape[1]
    choice = Patch(window, (), direct.sum() + saved * bool(aperture.ports))
    if points < 256 or choice.cost < 50 * _STEP:
        return choice, False
    rates, nearest = _bandwidth(aperture, grid)
    lengths = np.linalg.norm(grid.steps, axis=1) * (np.array(grid.shape) - 1)
    digits, cost, cramped, least = math.log(1 / tolerance), 0.0, False, choice.cost
    nodes: list[Shape] = []
    for level in range(LEVEL, aperture.top + 1):
        side = max(min(1 << level, count) * pitch for count, pitch in zip(aperture.shape, aperture.pitch, strict=True))
        if side > WIDEST * nearest:
            cramped = True
            break
        phase = rates * ((1 << level) - 1) / 2 * (1 + side / nearest / 2)
        needed = phase + 0.35 * digits ** (2 / 3) * np.cbrt(phase) + digits * (0.3 + lengths / nearest / 8)
        size = tuple(math.ceil(n) if n < 0.75 * count else count for n, count in zip(needed, grid.shape, strict=True))
        squares = math.prod(aperture.squares(level))
        if nodes:
            children = math.prod(aperture.squares(level - 1))
            steps = 2 * min(8 * values * math.prod(size) / CACHE_BYTES, 1)
            each = _products(nodes[-1], size) + math.prod(size) * _MERGE + _CALLS
            cost += children * (values * each + steps * _STEP)
        else:
            cost += squares * (math.prod(size) + 2 * CHECKS) * per_leaf
        nodes.append(size)
        total = cost + squares * (values * _products(size, grid.shape) + 5 * len(nodes) * _STEP) + 50 * _STEP
        served = counts[level - LEVEL + 1 :].sum() * squares / aperture.weights.shape[1]
        total += direct[: level - LEVEL + 1].sum() + served * channels * _USE
        least = min(least, total)
        listed = aperture.weights.shape[1] * math.prod(nodes[0]) * bool(aperture.ports)
        if 8 * values * (squares * points + listed) <= TABLE_BYTES and total < choice.cost:
            choice = Patch(window, tuple(nodes), total)
    return choice, least < choice.cost or (cramped and (not choice.nodes or choice.level == LEVEL + len(nodes) - 1))


def _products(old: Shape, new: Shape) -> float:
    cost, size = 0.0, math.prod(old)
    for before, after in sorted(zip(old, new, strict=True), reverse=True):
        size = size // before * after
        cost += size * (before * _PRODUCT + 0.15) * (before != after)
    return 2 * cost


def _bandwidth(aperture: Aperture, grid: Grid) -> tuple[np.ndarray, float]:
    """For each axis of the grid, how fast the phase of an element one step from a square's centre can turn.

    That is in radians per radian of the Chebyshev angle, so it is the number of nodes that the element needs.
    Also the least distance between the grid and the panel.
    """
    halves = grid.steps * (np.array(grid.shape)[:, None] - 1) / 2
    angles = np.linspace(0, np.pi, 17 if len(grid.shape) < 3 else 9)
    ts = np.stack(np.meshgrid(*[np.cos(angles)] * len(grid.shape), indexing="ij"), -1).reshape(-1, len(grid.shape))
    points = grid.origin + (ts + 1) @ halves
    extent = np.append(np.array(aperture.shape) * aperture.pitch / 2, 0)
    gaps = np.linalg.norm(points - np.clip(points, -extent, extent), axis=1)
    foot = np.clip(np.linalg.lstsq(halves.T, -grid.origin - halves.sum(axis=0), rcond=None)[0], -1, 1)
    ts, points = np.vstack([ts, foot]), np.vstack([points, grid.origin + (foot + 1) @ halves])
    nearest = min(gaps.min(), np.linalg.norm(points[-1] - np.clip(points[-1], -extent, extent)))
    spans = points[None] - np.array([[0, 0, 0], [-1, -1, 0], [-1, 1, 0], [1, -1, 0], [1, 1, 0]])[:, None] * extent
    distances = np.maximum(np.linalg.norm(spans, axis=-1, keepdims=True), 1e-9)
    directions = spans / distances
    turning = (halves - (directions @ halves.T)[..., None] * directions[:, :, None]) / distances[..., None]
    rates = 2 * np.pi * (np.abs(turning[..., :2]) @ aperture.pitch) * np.sqrt(np.maximum(1 - ts**2, 0))
    return rates.max(axis=(0, 1)), max(float(nearest), 1e-9)
