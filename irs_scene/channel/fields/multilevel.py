"""The multilevel field sum, for large panels onto planes and volumes.

Without the carrier of its centre, the field of a small square of a panel is smooth across a grid of points. So
leaves are summed on a coarse Chebyshev grid, then merged four at a time onto finer ones, as in fast factorised
back-projection (Ulander, Hellsten and Stenström, 2003). Each result is checked against the direct sum.
All lengths here are in wavelengths, in the panel's frame.
"""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from irs_scene.channel.fields.aggregation import Squares, leaf_moments, merge
from irs_scene.channel.fields.moments import LEVEL, MOMENTS
from irs_scene.channel.fields.planning import CACHE_BYTES, CHECKS, Aperture, Patch, Shape
from irs_scene.geometry.lattice import Grid
from irs_scene.work import chunks, each, serial_algebra, spread

_QUARTERS = np.array([[0, 0], [0, 1], [1, 0], [1, 1]])

# The moments of some leaves, by their (i, j), on one set of points.
Leaves = Callable[[np.ndarray], np.ndarray]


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


def _resample(values: np.ndarray, old: Shape, new: Shape, counts: Shape, out: np.ndarray | None = None) -> np.ndarray:
    """Interpolate the flattened last axis from one grid to another, axis by axis, the longest first."""
    lead, shape = values.shape[:-1], list(old)
    axes = [axis for axis in np.argsort(old)[::-1] if old[axis] != new[axis]]
    for axis in axes:
        matrix, trailing = _interpolation(old[axis], new[axis], counts[axis]), math.prod(shape[axis + 1 :])
        shape[axis], into = new[axis], out if axis == axes[-1] else None
        if trailing == 1:
            rows = None if into is None else into.reshape(-1, new[axis])
            values = np.matmul(values.reshape(-1, old[axis]), matrix.T, out=rows)
        else:
            target = None if into is None else into.reshape(-1, new[axis], trailing)
            values = np.matmul(matrix, values.reshape(-1, old[axis], trailing), out=target)
    if out is not None and not axes:
        out[...] = values
    return values.reshape(*lead, -1)


def _points(grid: Grid, size: Shape) -> np.ndarray:
    indices = np.meshgrid(*map(_nodes, size, grid.shape), indexing="ij")
    return np.ascontiguousarray(grid.steps.T @ np.reshape(indices, (len(size), -1)) + grid.origin[:, None])


def _leaves_at(aperture: Aperture, points: np.ndarray) -> Leaves:
    fields = aperture.fields(points) if aperture.fields else None

    def leaves(squares: np.ndarray) -> np.ndarray:
        if fields is not None:
            return fields[squares[:, 0], squares[:, 1]]
        numbers, centres = squares @ [aperture.squares(LEVEL)[1], 1], aperture.centres(LEVEL, squares)
        return leaf_moments(aperture.weights, numbers, Squares(centres, aperture.pitch, points))

    return leaves


def _moments(
    aperture: Aperture, level: int, squares: np.ndarray, grids: tuple, leaves: Leaves, counts: tuple
) -> np.ndarray:
    """The moments of some squares on the nodes of their level, a few at a time so that the work stays in the cache.

    `grids` has the size of each level's grid, and its points.
    """
    if level == LEVEL:
        return leaves(squares)
    (nodes, points), depth, centres = grids, level - LEVEL, aperture.centres(level, squares)
    out = np.zeros((len(squares), len(aperture.weights), 2, aperture.ports or MOMENTS, points[depth].shape[1]), "f4")
    children = 2 * squares[:, None] + _QUARTERS
    parents, quarters = np.nonzero(np.all(children < aperture.squares(level - 1), axis=2))
    children, shifts = children[parents, quarters], (_QUARTERS[quarters] - 0.5) * (1 << (level - 1))

    def refined(some: slice) -> np.ndarray:
        coarse = _moments(aperture, level - 1, children[some], grids, leaves, counts)
        return _resample(coarse, nodes[depth - 1], nodes[depth], counts)

    parts = chunks(len(parents), CACHE_BYTES // out[0].nbytes)
    for some, finer in zip(parts, spread(refined, parts), strict=True):
        merge(finer, shifts[some], parents[some], Squares(centres, aperture.pitch, points[depth]), out)
    return out


@serial_algebra()
def tabulate(aperture: Aperture, grid: Grid, patch: Patch, tolerance: float) -> tuple[np.ndarray, float] | None:
    """The moments of a patch's top squares at its points, as (i, j, channel, part, moment, point), and their error.

    Grids that fail the check against the direct sum are refined; None if that does not help.
    """
    grid, level, squares = grid.part(patch.window), patch.level, aperture.squares(patch.level)
    count = math.prod(grid.shape)
    table = np.empty((*squares, len(aperture.weights), 2, aperture.ports or MOMENTS, count), "f4")
    picks = _picks(grid)
    probes = np.ascontiguousarray((grid.origin + np.column_stack(np.unravel_index(picks, grid.shape)) @ grid.steps).T)
    every, probed = list(np.ndindex(squares)), _leaves_at(aperture, probes)
    # A few squares go first, so that little is lost if the grids prove too coarse.
    trial = every[:: max(len(every) // 3, 1)] if len(every) > 8 else []
    for growth in (1.0, 1.15, 1.4, 1.8):
        nodes = tuple(map(tuple, np.minimum(np.ceil(np.array(patch.nodes) * growth), grid.shape).astype(int).tolist()))
        points = [_points(grid, size) for size in nodes]
        leaves = _leaves_at(aperture, points[0])

        def fill(square: Shape, grids: tuple = (nodes, points), leaves: Leaves = leaves) -> np.ndarray:
            top = _moments(aperture, level, np.array([square]), grids, leaves, grid.shape)[0]
            _resample(top, grids[0][-1], grid.shape, grid.shape, table[square])
            exact, own = _direct(aperture, level, np.array(square), probes, probed), table[square][..., picks]
            tabled = own[:, 0, : exact.shape[1]] + 1j * own[:, 1, : exact.shape[1]]
            return np.array([np.sum(np.abs(tabled - exact) ** 2), np.sum(np.abs(exact) ** 2)])

        wrong, total = sums = sum(each(fill, trial), np.zeros(2))
        if wrong <= 0.7 * tolerance**2 * total:
            wrong, total = sum(each(fill, [square for square in every if square not in trial]), sums)
            if wrong <= tolerance**2 * total:
                return table, math.sqrt(wrong / total) if total else 0.0
    return None


def _picks(grid: Grid) -> np.ndarray:
    """Where to check: the corners, the point nearest the panel, and a fixed scatter."""
    last = np.array(grid.shape) - 1
    corners = np.array(list(np.ndindex(*[2] * len(last)))) * last
    nearest = np.clip(np.linalg.lstsq(grid.steps.T, -grid.origin, rcond=None)[0], 0, last)
    scattered = np.random.default_rng(0).random((CHECKS, len(last))) * last
    return np.ravel_multi_index(tuple(np.vstack([corners, nearest, scattered]).round().astype(int).T), grid.shape)


def _direct(aperture: Aperture, level: int, square: np.ndarray, points: np.ndarray, probed: Leaves) -> np.ndarray:
    """The plain sum (channel, port or first moment, point) of one square, without the carrier of its centre."""
    across = 1 << (level - LEVEL)
    leaves = square * across + np.argwhere(np.ones((across, across), bool))
    leaves = leaves[np.all(leaves < aperture.squares(LEVEL), axis=1)]
    centres = np.vstack([aperture.centres(LEVEL, leaves), aperture.centres(level, square)])
    parts = probed(leaves)[:, :, :, : aperture.ports or 1]
    distances = np.sqrt(np.sum((points[:2] - centres[:, :, None]) ** 2, axis=1) + points[2] ** 2)
    carriers = np.exp(-2j * np.pi * (distances[:-1] - distances[-1]))
    return np.einsum("lcmp,lp->cmp", parts[:, :, 0] + 1j * parts[:, :, 1], carriers)
