"""Sums over large squares of a panel whose weights are smooth, at a cost that grows with their side, not their area.

On such a square a term is the product of a fast factor for its row, a fast factor for its column, and a slow rest.
The rest is sampled on 18 × 18 nodes, and each node is weighed by its Lagrange polynomials, summed along the square's
two middle lines with their fast factors. Weights are smooth where they prove to be, whatever made them. Shadows,
states and faulty elements are not, and are left to the leaves.

A square's samples are its nodes, then the nodes' places on each of the two lines, then each line's elements.
"""

from functools import lru_cache
from itertools import product
from math import pi
from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from irs_scene.channel.fields import groups, moments
from irs_scene.channel.fields.moments import MOMENTS, reach, shortening
from irs_scene.jit import called, inlined, vectorised, widest_vectors
from irs_scene.vectors import Vec, dot, norm, vec

FIRST, LAST = 6, 9  # The levels of the squares.
NODES = 3 * MOMENTS
_LINES = 384  # Where the lines begin among the samples.
SAMPLES = _LINES + (2 << LAST)
# The nodes are shared out: so many terms for the weights' rest, and so many radians for that of the carrier.
_TERMS, _TWIST = 11, 4.0


class Smooth(NamedTuple):
    """A panel's smooth squares. `numbers` gives each (level, i, j) its place among the `squares`, or -1.

    Those are the weights, as (square, channel, real and imaginary, sample). Each has the layout of its `kinds`, whose
    rows are the samples' `moments.basis` and then the nodes' polynomials, and whose lines have one of the `lengths`.
    """

    numbers: Annotated[np.ndarray, "i8", 3] = np.zeros((0, 0, 0), np.int64)
    squares: Annotated[np.ndarray, "f4", 4] = np.zeros((0, 0, 0, 0), "f4")
    kinds: Annotated[np.ndarray, "i8", 2] = np.zeros((0, 2), np.int64)
    layouts: Annotated[np.ndarray, "f4", 3] = np.zeros((0, 0, 0), "f4")


@lru_cache(64)
def _line(count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The nodes among `count` elements, and the matrices from them to all: exact, and with only `_TERMS` terms."""
    size = min(count, NODES)
    nodes = np.arange(size) + np.round((count - size) * np.sin(np.linspace(0, pi / 2, size)) ** 2).astype(int)
    terms = chebvander(np.linspace(-1, 1, count), size - 1)
    exact, few = (terms[:, :some] @ np.linalg.pinv(terms[nodes, :some]) for some in (size, _TERMS))
    return nodes, exact.astype("f4"), few.astype("c8")


@lru_cache(64)
def _layout(side: int, tall: int, wide: int) -> tuple[np.ndarray, int]:
    """The layout for `tall` × `wide` elements in a square of this `side`, and the length that it gives each line."""
    length, layout = -(-max(tall, wide) // 64) * 64, np.zeros((MOMENTS + NODES, SAMPLES), "f4")
    places = np.tile(np.array([[tall - 1], [wide - 1]]) // 2, SAMPLES)
    for axis, count in enumerate((tall, wide)):
        nodes, exact, _ = _line(count)
        own, start = np.resize(nodes, NODES), _LINES + axis * length
        places[axis, : NODES**2] = np.tile(own, NODES) if axis else np.repeat(own, NODES)
        places[axis, NODES * (NODES + axis) :][:NODES], places[axis, start : start + count] = own, np.arange(count)
        layout[MOMENTS:][: len(nodes), start : start + count] = exact.T
    layout[:MOMENTS] = moments.basis(*(places - (side - 1) / 2))
    return layout, length


def _stretches(count: int, side: int) -> list[tuple[slice, int]]:
    """The whole squares along an axis, and the last one if it is cut short: their elements, and how many each has."""
    whole = count // side * side
    return [(slice(0, whole), side)] * (whole > 0) + [(slice(whole, count), count - whole)] * (whole < count)


def _compressed(blocks: np.ndarray, length: int, tolerance: float, floors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Which of some `blocks` (i, j, channel, n, m) are smooth, and their samples."""
    tall, wide = blocks.shape[-2:]
    (rows, _, down), (columns, _, across) = _line(tall), _line(wide)
    along_n, along_m = (np.exp(1j * np.angle(own)) for own in (blocks[..., wide // 2], blocks[..., tall // 2, :]))
    nodes = blocks[..., rows[:, None], columns] / (along_n[..., rows, None] * along_m[..., None, columns])
    rebuilt = (along_n[..., None] * down @ nodes) @ (across.T * along_m[..., None, :])
    rebuilt -= blocks
    wrong, total = (np.vecdot(own, own).real.sum(axis=-1) for own in (rebuilt, blocks))
    samples = np.zeros((*blocks.shape[:3], SAMPLES), "c8")
    samples[..., : NODES**2].reshape(*blocks.shape[:3], NODES, NODES)[..., : len(rows), : len(columns)] = nodes
    samples[..., _LINES:][..., :tall], samples[..., _LINES + length :][..., :wide] = along_n, along_m
    good = np.all(wrong <= (tolerance / 10) ** 2 * (total + floors * tall * wide), axis=2)
    return good, np.stack([samples[good].real, samples[good].imag], axis=2)


def find_smooth(weights: np.ndarray, tolerance: float) -> Smooth:
    """The squares on which all channels of `weights` (channel, n, m) can be rebuilt to a tenth of the `tolerance`."""
    channels, rows, columns = weights.shape
    numbers = np.full((LAST + 1, -(-rows >> FIRST), -(-columns >> FIRST)), -1)
    floors = 1e-6 * np.vecdot(weights, weights).real.sum(axis=1) / (rows * columns)
    squares, layouts, kinds = [], [], list[tuple[int, int]]()
    for level in range(FIRST, min((max(rows, columns) - 1).bit_length(), LAST) + 1):
        side = 1 << level
        for (n, tall), (m, wide) in product(_stretches(rows, side), _stretches(columns, side)):
            layout, length = _layout(side, tall, wide)
            blocks = weights[:, n, m].reshape(channels, (n.stop - n.start) // tall, tall, -1, wide)
            good, samples = _compressed(blocks.transpose(1, 3, 0, 2, 4), length, tolerance, floors)
            i, j = np.nonzero(good)
            numbers[level, i + n.start // side, j + m.start // side] = len(kinds) + np.arange(len(i))
            kinds += [(len(layouts), length)] * len(i)
            squares.append(samples)
            layouts.append(layout[None])
        if numbers[level].max() < 0:
            break
    return Smooth(numbers, moments.joined(squares), np.array(kinds), moments.joined(layouts)) if kinds else Smooth()


@inlined
def _twist(r: Vec, x: float, y: float) -> tuple[float, float]:
    """The part of the path from `r` to the corner (x, y) that is neither its row's nor its column's, and its doubt."""
    square = dot(r, r)
    return x * y * r[0] * r[1] / (square * norm(r)), x * y * (x + y) / square


@called
def is_gentle(lattice: Any, k: float, image: Vec, aim: Any, turned: bool, block: tuple) -> bool:
    """Whether the nodes of a block suffice for the carrier of an `image`, less that of the `aim` if it is `turned`."""
    n0, n1, m0, m1 = block
    n, m, per_metre = (n0 + n1 - 1) / 2, (m0 + m1 - 1) / 2, k / (2 * pi)
    x, y = (n - n0) * lattice.pitch[0] * per_metre, (m - m0) * lattice.pitch[1] * per_metre
    twist, doubt = _twist(reach(lattice, k, image, n, m), x, y)
    if turned:
        other, more = _twist(reach(lattice, k, vec(aim.focus), n, m), x, y)
        twist, doubt = twist - other, doubt + more
    return 2 * pi * (abs(twist) + doubt) < _TWIST and (not turned or groups.alike(lattice, k, aim, block))


@vectorised
def _shorten(r: Vec, pitch: tuple, places: np.ndarray, count: int, less: bool, turns: np.ndarray) -> None:
    """Make `turns` how much nearer each sample is to `r` than the centre is, or make them `less` by that."""
    widest_vectors()
    r_x, r_y, distance = np.float32(r[0]), np.float32(r[1]), np.float32(norm(r))
    d_x, d_y, kept, sign = np.float32(pitch[0]), np.float32(pitch[1]), np.float32(less), np.float32(1 - 2 * less)
    for i in range(count):
        turns[i] = kept * turns[i] + sign * shortening(places[1, i] * d_x, places[2, i] * d_y, r_x, r_y, distance)


@inlined
def sample(
    lattice: Any, k: float, image: Vec, aim: Any, turned: bool, at: tuple, turns: np.ndarray, factors: np.ndarray
) -> float:
    """Fill `factors` with the carrier at a square's samples, and return its turns at the centre, which they lack.

    The square is `at` a centre (n, m), with a layout and its length.
    """
    n, m, layout, length = at
    pitch, count, common = moments.pitch_of(lattice, k), _LINES + 2 * length, 0.0
    for less in range(1 + turned):
        r = reach(lattice, k, vec(aim.focus) if less else image, n, m)
        _shorten(r, pitch, layout, count, less > 0, turns)
        common += norm(r) if less else -norm(r)
    for axis in range(2 * turned):
        start = _LINES + axis * length
        groups.share(lattice, k, aim, axis, (n, m), layout, (start, start + length), turns)
    moments.phasors(turns, np.float32(0), count, factors)
    return common


@inlined
def square_moments(
    smooth: Smooth, number: int, channel: int, factors: np.ndarray, lines: np.ndarray, spare: np.ndarray
) -> tuple:
    """The six moments of a square's weights times `factors`. The last two arrays are scratch."""
    weights, layout = smooth.squares[number, channel], smooth.layouts[smooth.kinds[number, 0]]
    length = smooth.kinds[number, 1]
    for axis in range(2):
        start = _LINES + axis * length
        for first in range(0, NODES, MOMENTS):
            sums = moments.moments(weights, factors, layout[MOMENTS + first :], start, start + length)
            for j in range(MOMENTS):
                at = NODES * (NODES + axis) + first + j
                lines[axis, first + j] = sums[j] * complex(factors[0, at], -factors[1, at])
    for i in range(NODES):
        for j in range(NODES):
            both = lines[0, i] * lines[1, j]
            spare[0, i * NODES + j], spare[1, i * NODES + j] = both.real, both.imag
    moments.multiply(spare, weights, False, _LINES)
    return moments.moments(spare, factors, layout, 0, _LINES)
