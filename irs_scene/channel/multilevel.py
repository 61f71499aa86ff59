"""The multilevel field sum, for large panels onto planes and volumes.

Without the carrier of its centre, the field of a small square of a panel is smooth across a grid of points. So
leaves are summed on a coarse Chebyshev grid, then merged four at a time onto finer ones, as in fast factorised
back-projection. Grid sizes follow from the geometry, and each result is checked against the direct sum.
All lengths here are in wavelengths, in the panel's frame.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from irs_scene.channel import merging
from irs_scene.channel.leaves import LEVEL, MOMENTS, SIDE
from irs_scene.geometry.lattice import Grid
from irs_scene.work import each, serial_algebra

TABLE_BYTES = 300e6
_CHECKS = 24

# Rough costs in nanoseconds: of a leaf's carrier, of one channel's moments in it, of one multiply-add in a matrix
# product, of merging one channel at a node, of using one tabled channel, and of one Python step.
_CARRIER, _MOMENTS, _PRODUCT, _MERGE, _USE, _STEP = 45.0, 45.0, 0.022, 9.0, 25.0, 30e3

Window = tuple[slice, ...]


@dataclass(frozen=True)
class Aperture:
    """A panel's weights as leaves (channel, leaf, part, element).

    No tabled square may look wider than `widest` radians from a point, or have a side longer than `largest`.
    """

    weights: np.ndarray
    shape: tuple[int, int]
    pitch: tuple[float, float]
    widest: float
    largest: float

    def squares(self, level: int) -> tuple[int, int]:
        return -(-self.shape[0] >> level), -(-self.shape[1] >> level)

    def centres(self, level: int, squares: np.ndarray) -> np.ndarray:
        return ((squares + 0.5) * (1 << level) - np.array(self.shape) / 2) * self.pitch


@dataclass(frozen=True)
class Patch:
    """A window of a grid. `nodes` has the size of the grid at each level from the leaves up; none means direct."""

    window: Window
    nodes: tuple[tuple[int, ...], ...]
    cost: float

    @property
    def level(self) -> int:
        return LEVEL + len(self.nodes) - 1


def plan(aperture: Aperture, grid: Grid, wanted: np.ndarray, tolerance: float) -> list[Patch]:
    """Split the `wanted` points of a grid into patches, each with its cheapest method."""

    def best(window: Window, patience: int) -> list[Patch]:
        window = _trimmed(wanted, window)
        if not window:
            return []
        whole, held_back = _cheapest(
            aperture, grid.part(window), window, int(np.count_nonzero(wanted[window])), tolerance
        )
        sizes = [piece.stop - piece.start for piece in window]
        if whole.cost < 100 * _STEP or max(sizes) < 16 or patience <= 0:
            return [whole]
        axis = int(np.argmax(np.linalg.norm(grid.steps, axis=1) * sizes * (np.array(sizes) >= 16)))
        cut = (window[axis].start + window[axis].stop) // 2
        halves = [
            (*window[:axis], piece, *window[axis + 1 :])
            for piece in (slice(window[axis].start, cut), slice(cut, window[axis].stop))
        ]
        # Halves that are held back go on splitting while much is at stake; others get one more try.
        patience -= 0 if held_back and whole.cost > 3000 * _STEP else 1
        parts = [patch for half in halves for patch in best(half, patience)]
        return parts if sum(patch.cost for patch in parts) < 0.9 * whole.cost else [whole]

    return best(tuple(slice(0, count) for count in grid.shape), 2)


def _trimmed(wanted: np.ndarray, window: Window) -> Window:
    inside = wanted[window]
    used = [
        np.flatnonzero(inside.any(axis=tuple(a for a in range(inside.ndim) if a != axis)))
        for axis in range(inside.ndim)
    ]
    if not len(used[0]):
        return ()
    return tuple(
        slice(piece.start + int(u[0]), piece.start + int(u[-1]) + 1) for piece, u in zip(window, used, strict=True)
    )


def _cheapest(aperture: Aperture, grid: Grid, window: Window, wanted: int, tolerance: float) -> tuple[Patch, bool]:
    """The cheapest way to do one patch, and whether memory or nearness to the panel held it back."""
    channels, points = len(aperture.weights), math.prod(grid.shape)
    per_leaf = _CARRIER + channels * _MOMENTS
    choice = Patch(window, (), wanted * aperture.weights.shape[1] * (per_leaf + channels * _USE))
    if wanted < 256:
        return choice, False
    rates, nearest = _bandwidth(aperture, grid)
    lengths = np.linalg.norm(grid.steps, axis=1) * (np.array(grid.shape) - 1)
    digits, cost, cramped, least = math.log(1 / tolerance), 0.0, False, choice.cost
    nodes: list[tuple[int, ...]] = []
    for level in range(LEVEL, max(max(aperture.shape) - 1, SIDE - 1).bit_length() + 1):
        side = max(min(1 << level, count) * pitch for count, pitch in zip(aperture.shape, aperture.pitch, strict=True))
        if side > min(aperture.widest * nearest, aperture.largest):
            cramped = side <= aperture.largest
            break
        phase = rates * ((1 << level) - 1) / 2 * (1 + side / nearest / 2)
        needed = phase + 0.35 * digits ** (2 / 3) * np.cbrt(phase) + digits * (0.3 + lengths / nearest / 8)
        size = tuple(int(min(math.ceil(n), count)) for n, count in zip(needed, grid.shape, strict=True))
        squares = math.prod(aperture.squares(level))
        if nodes:
            children = math.prod(aperture.squares(level - 1))
            cost += children * (channels * (_products(nodes[-1], size) + math.prod(size) * _MERGE) + _STEP)
        else:
            cost += squares * math.prod(size) * per_leaf
        nodes.append(size)
        total = cost + squares * (channels * (_products(size, grid.shape) + wanted * _USE) + 10 * _STEP) + 50 * _STEP
        least = min(least, total)
        if squares * channels * 8 * MOMENTS * points <= TABLE_BYTES and total < choice.cost:
            choice = Patch(window, tuple(nodes), total)
    return choice, least < choice.cost or (cramped and (not choice.nodes or choice.level == LEVEL + len(nodes) - 1))


def _products(old: tuple[int, ...], new: tuple[int, ...]) -> float:
    cost, size = 0.0, math.prod(old)
    for before, after in zip(old, new, strict=True):
        size = size // before * after
        cost += size * (before * _PRODUCT + 0.15) * (before != after)
    return 2 * MOMENTS * cost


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


def _nodes(size: int, count: int) -> np.ndarray:
    """Where `size` nodes lie among the indices of `count` points: on the points, if there are as many."""
    if size >= count:
        return np.arange(count, dtype=float)
    return (1 - np.cos(np.pi * (np.arange(size) + 0.5) / size)) / 2 * (count - 1)


@lru_cache(64)
def _interpolation(old: int, new: int, count: int) -> np.ndarray:
    """The matrix from `old` Chebyshev nodes to `new` ones, by the barycentric formula."""
    gaps = _nodes(new, count)[:, None] - _nodes(old, count)
    terms = (-1) ** np.arange(old) * np.sin(np.pi * (np.arange(old) + 0.5) / old) / np.where(gaps == 0, 1e-30, gaps)
    return (terms / terms.sum(axis=1, keepdims=True)).astype("f4")


def _resample(
    values: np.ndarray,
    old: tuple[int, ...],
    new: tuple[int, ...],
    counts: tuple[int, ...],
    out: np.ndarray | None = None,
) -> np.ndarray:
    """Interpolate the flattened last axis from one grid to another, axis by axis."""
    lead, shape = values.shape[:-1], list(old)
    axes = [axis for axis in range(len(old)) if old[axis] != new[axis]]
    for axis in axes:
        matrix, trailing = _interpolation(old[axis], new[axis], counts[axis]), math.prod(shape[axis + 1 :])
        shape[axis], into = new[axis], out if axis == axes[-1] else None
        if trailing == 1:
            values = np.matmul(
                values.reshape(-1, old[axis]), matrix.T, out=None if into is None else into.reshape(-1, new[axis])
            )
        else:
            target = None if into is None else into.reshape(-1, new[axis], trailing)
            values = np.matmul(matrix, values.reshape(-1, old[axis], trailing), out=target)
    if out is not None and not axes:
        out[...] = values
    return values.reshape(*lead, -1)


def _points(grid: Grid, size: tuple[int, ...]) -> np.ndarray:
    indices = np.meshgrid(*map(_nodes, size, grid.shape), indexing="ij")
    return np.ascontiguousarray(grid.steps.T @ np.reshape(indices, (len(size), -1)) + grid.origin[:, None])


def _square(
    aperture: Aperture, level: int, square: np.ndarray, nodes: tuple, points: list[np.ndarray], counts: tuple
) -> np.ndarray:
    """The moments of one square on the nodes of its level, depth first so that little is held at a time."""
    depth, channels = level - LEVEL, len(aperture.weights)
    below = max(level - 1, LEVEL)
    children = square[None] if depth == 0 else 2 * square + np.array([[0, 0], [0, 1], [1, 0], [1, 1]])
    children = children[np.all(children < aperture.squares(below), axis=1)]
    if depth <= 1:
        leaves = children @ [aperture.squares(LEVEL)[1], 1]
        parts = merging.leaf_moments(
            aperture.weights, leaves, aperture.centres(LEVEL, children), aperture.pitch, points[0]
        )
        if depth == 0:
            return parts[0]
    out, centre = np.zeros((channels, 2, MOMENTS, points[depth].shape[1]), "f4"), aperture.centres(level, square)
    for i, child in enumerate(children):
        part = parts[i] if depth == 1 else _square(aperture, below, child, nodes, points, counts)
        finer = _resample(part, nodes[depth - 1], nodes[depth], counts)
        merging.merge(finer, (child - 2 * square - 0.5) * (1 << below), aperture.pitch, centre, points[depth], out)
    return out


@serial_algebra()
def tabulate(aperture: Aperture, grid: Grid, patch: Patch, tolerance: float) -> tuple[np.ndarray, float] | None:
    """The moments of a patch's top squares at its points, as (i, j, channel, part, moment, point), and their error.

    Grids that fail the check against the direct sum are refined; None if that does not help.
    """
    grid, level, squares = grid.part(patch.window), patch.level, aperture.squares(patch.level)
    count = math.prod(grid.shape)
    table = np.empty((*squares, len(aperture.weights), 2, MOMENTS, count), "f4")
    picks = _picks(grid)
    probes = np.ascontiguousarray((grid.origin + np.column_stack(np.unravel_index(picks, grid.shape)) @ grid.steps).T)
    for growth in (1.0, 1.25, 1.8):
        nodes = tuple(
            tuple(min(math.ceil(n * growth), c) for n, c in zip(size, grid.shape, strict=True)) for size in patch.nodes
        )
        points = [_points(grid, size) for size in nodes]

        def fill(square: tuple[int, ...], nodes: tuple = nodes, points: list = points) -> np.ndarray:
            top = _square(aperture, level, np.array(square), nodes, points, grid.shape)
            _resample(top, nodes[-1], grid.shape, grid.shape, table[square])
            exact = _direct(aperture, level, np.array(square), probes)
            tabled = table[square][:, 0, 0, picks] + 1j * table[square][:, 1, 0, picks]
            return np.array([np.sum(np.abs(tabled - exact) ** 2), np.sum(np.abs(exact) ** 2)])

        wrong, total = np.sum(each(fill, np.ndindex(squares)), axis=0)
        if wrong <= tolerance**2 * total:
            return table, math.sqrt(wrong / total) if total else 0.0
    return None


def _picks(grid: Grid) -> np.ndarray:
    """Where to check: the corners, the point nearest the panel, and a fixed scatter."""
    last = np.array(grid.shape) - 1
    corners = np.array(list(np.ndindex(*[2] * len(last)))) * last
    nearest = np.clip(np.linalg.lstsq(grid.steps.T, -grid.origin, rcond=None)[0], 0, last)
    scattered = np.random.default_rng(0).random((_CHECKS, len(last))) * last
    return np.ravel_multi_index(tuple(np.vstack([corners, nearest, scattered]).round().astype(int).T), grid.shape)


def _direct(aperture: Aperture, level: int, square: np.ndarray, points: np.ndarray) -> np.ndarray:
    """The plain sum (channel, point) of one square, without the carrier of its centre."""
    across = 1 << (level - LEVEL)
    leaves = square * across + np.argwhere(np.ones((across, across), bool))
    leaves = leaves[np.all(leaves < aperture.squares(LEVEL), axis=1)]
    centres = np.vstack([aperture.centres(LEVEL, leaves), aperture.centres(level, square)])
    parts = merging.leaf_moments(
        aperture.weights, leaves @ [aperture.squares(LEVEL)[1], 1], centres, aperture.pitch, points
    )
    distances = np.sqrt(np.sum((points[:2] - centres[:, :, None]) ** 2, axis=1) + points[2] ** 2)
    return np.einsum(
        "lcp,lp->cp", parts[:, :, 0, 0] + 1j * parts[:, :, 1, 0], np.exp(-2j * np.pi * (distances[:-1] - distances[-1]))
    )
