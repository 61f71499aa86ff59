"""Sums over large squares of a panel whose weights are smooth, at a cost that grows with their side, not their area.

On such a square a term is the product of a fast factor for its row, a fast factor for its column, and a slow rest.
The rest is sampled on 18 × 18 nodes, and each node is weighed by its Lagrange polynomials, summed along the square's
two middle lines with their fast factors. Weights are smooth where they prove to be, whatever made them. Shadows,
states and faulty elements are not, and are left to the leaves.

A square's samples are its nodes, then the nodes' places on each of the two lines, then each line's elements.
"""

from functools import lru_cache, partial
from itertools import product
from math import pi
from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from irs_scene.channel.fields import groups, moments
from irs_scene.channel.fields.moments import MOMENTS, reach, shortening
from irs_scene.jit import Reals2, called, inlined, vectorised, widest_vectors
from irs_scene.vectors import Vec, dot, norm, vec
from irs_scene.work import each

FIRST, LAST = 6, 9  # The levels of the squares.
NODES, PADDED = 3 * MOMENTS, 32
_LINES = 384  # Where the lines begin among the samples.
SAMPLES = _LINES + (2 << LAST)
# The nodes are shared out: if the weights' rest needs so many terms, that of the carrier may twist by so many radians.
_TWISTS = {11: 4.0, 7: 7.5}
_KIND = np.dtype([("layout", "i8"), ("length", "i8")])


class Smooth(NamedTuple):
    """A panel's smooth squares. `numbers` gives each (level, i, j) its place among the `squares`, or -1.

    Those are the weights, as (square, channel, real and imaginary, sample). `twists` has what each leaves to the
    carrier, which is zero for a channel that is not smooth. The `kinds` give each square its layout, and the length of
    its lines there. A layout's rows are the samples' `moments.basis` and then the nodes' polynomials.
    """

    numbers: Annotated[np.ndarray, "i8", 3] = np.zeros((0, 0, 0), np.int64)
    squares: Annotated[np.ndarray, "f4", 4] = np.zeros((0, 0, 0, 0), "f4")
    twists: Reals2 = np.zeros((0, 0))
    kinds: Annotated[np.ndarray, _KIND, 1] = np.zeros(0, _KIND)
    layouts: Annotated[np.ndarray, "f4", 3] = np.zeros((0, 0, 0), "f4")

    @property
    def counts(self) -> list[int]:
        """How many squares of each level are smooth in all channels."""
        return [int(self.twists[own[own >= 0]].all(axis=1).sum()) for own in self.numbers]

    @property
    def everywhere(self) -> np.ndarray:
        """For each channel, or for all, whether the whole panel is smooth."""
        whole = self.numbers.size and self.numbers[FIRST].min() >= 0
        return self.twists[self.numbers[FIRST]].all(axis=(0, 1)) if whole else np.zeros(1, bool)


@lru_cache(64)
def _line(count: int, terms: int = NODES) -> tuple[np.ndarray, np.ndarray]:
    """The nodes among `count` elements, and the matrix from them to all, by a polynomial of so many `terms`."""
    size = min(count, NODES)
    nodes = np.arange(size) + np.round((count - size) * np.sin(np.linspace(0, pi / 2, size)) ** 2).astype(int)
    values = chebvander(np.linspace(-1, 1, count), min(size, terms) - 1)
    return nodes, (values @ np.linalg.pinv(values[nodes])).astype("f4")


@lru_cache(64)
def _layout(side: int, tall: int, wide: int) -> tuple[np.ndarray, int]:
    """The layout for `tall` × `wide` elements in a square of this `side`, and the length that it gives each line."""
    length, layout = -(-max(tall, wide) // 64) * 64, np.zeros((MOMENTS + NODES, SAMPLES), "f4")
    places = np.tile(np.array([[tall - 1], [wide - 1]]) // 2, SAMPLES)
    for axis, count in enumerate((tall, wide)):
        nodes, polynomials = _line(count)
        own, start = np.resize(nodes, NODES), _LINES + axis * length
        places[axis, : NODES**2] = np.tile(own, NODES) if axis else np.repeat(own, NODES)
        places[axis, NODES * (NODES + axis) :][:NODES], places[axis, start : start + count] = own, np.arange(count)
        layout[MOMENTS:][: len(nodes), start : start + count] = polynomials.T
    layout[:MOMENTS] = moments.basis(*(places - (side - 1) / 2))
    return layout, length


def _stretches(count: int, side: int) -> list[tuple[slice, int]]:
    """The whole squares along an axis, and the last one if it is cut short: their elements, and how many each has."""
    whole = count // side * side
    return [(slice(0, whole), side)] * (whole > 0) + [(slice(whole, count), count - whole)] * (whole < count)


def _compressed(length: int, tolerance: float, channel: tuple[np.ndarray, float]) -> tuple[np.ndarray, np.ndarray]:
    """The twist that each of a channel's blocks (i, j, n, m) allows, and its samples.

    The `channel` is those blocks, and its mean power. Where it is 60 dB under that, its shape matters less.
    """
    (blocks, mean), (tall, wide) = channel, channel[0].shape[-2:]
    rows, columns, twists = _line(tall)[0], _line(wide)[0], np.zeros(blocks.shape[:2])
    along_n, along_m = (np.exp(1j * np.angle(own)) for own in (blocks[..., wide // 2], blocks[..., tall // 2, :]))
    nodes = blocks[..., rows[:, None], columns] / (along_n[..., rows, None] * along_m[..., None, columns])
    allowed = (tolerance / 10) ** 2 * (_energy(blocks) + 1e-6 * mean * tall * wide)
    for terms, twist in _TWISTS.items():
        down, across = along_n[..., None] * _line(tall, terms)[1], along_m[..., None, :] * _line(wide, terms)[1].T
        twists[_energy(down @ nodes @ across - blocks) <= allowed] = twist
    samples = np.zeros((*twists.shape, SAMPLES), "c8")
    samples[..., : NODES**2].reshape(*twists.shape, NODES, NODES)[..., : len(rows), : len(columns)] = nodes
    samples[..., _LINES:][..., :tall], samples[..., _LINES + length :][..., :wide] = along_n, along_m
    return twists, np.stack([samples.real, samples.imag], axis=2)


def _energy(values: np.ndarray) -> np.ndarray:
    return np.vecdot(values, values).real.sum(axis=-1)


def find_smooth(weights: np.ndarray, tolerance: float) -> Smooth:
    """The squares on which some channel of `weights` (channel, n, m) can be rebuilt to a tenth of the `tolerance`."""
    channels, rows, columns = weights.shape
    numbers = np.full((LAST + 1, -(-rows >> FIRST), -(-columns >> FIRST)), -1)
    means = _energy(weights) / (rows * columns)
    squares, twists, layouts, kinds = [], [], list[np.ndarray](), list[tuple]()
    for level in range(FIRST, min((max(rows, columns) - 1).bit_length(), LAST) + 1):
        side = 1 << level
        for (n, tall), (m, wide) in product(_stretches(rows, side), _stretches(columns, side)):
            layout, length = _layout(side, tall, wide)
            blocks = weights[:, n, m].reshape(channels, (n.stop - n.start) // tall, tall, -1, wide)
            found = each(partial(_compressed, length, tolerance), zip(blocks.swapaxes(2, 3), means, strict=True))
            allowed, samples = (np.stack(own, axis=2) for own in zip(*found, strict=True))
            i, j = np.nonzero(allowed.any(axis=2))
            numbers[level, i + n.start // side, j + m.start // side] = len(kinds) + np.arange(len(i))
            kinds += [(len(layouts), length)] * len(i)
            squares.append(samples[i, j])
            twists.append(allowed[i, j])
            layouts.append(layout[None])
        if numbers[level].max() < 0:
            break
    if not kinds:
        return Smooth()
    described = np.concatenate(twists), np.array(kinds, _KIND)
    return Smooth(numbers, moments.joined(squares), *described, moments.joined(layouts))


@inlined
def _twist(r: Vec, x: float, y: float) -> tuple[float, float]:
    """The part of the path from `r` to the corner (x, y) that is neither its row's nor its column's, and its doubt."""
    square = dot(r, r)
    return x * y * r[0] * r[1] / (square * norm(r)), x * y * (x + y) / square


@inlined
def allowed_twist(smooth: Smooth, number: int, active: np.ndarray) -> float:
    """The least that a square leaves to the carrier in any of the `active` channels."""
    least = np.inf if number >= 0 else 0.0
    for channel in range(len(active) * (number >= 0)):
        least = min(least, smooth.twists[number, channel]) if active[channel] else least
    return least


@called
def is_gentle(lattice: Any, k: float, image: Vec, aim: Any, turned: bool, block: tuple, most: float) -> bool:
    """Whether the carrier of an `image`, less that of the `aim` if it is `turned`, twists by less than the `most`."""
    n0, n1, m0, m1 = block
    n, m, per_metre = (n0 + n1 - 1) / 2, (m0 + m1 - 1) / 2, k / (2 * pi)
    x, y = (n - n0) * lattice.pitch[0] * per_metre, (m - m0) * lattice.pitch[1] * per_metre
    twist, doubt = _twist(reach(lattice, k, image, n, m), x, y)
    if turned:
        other, more = _twist(reach(lattice, k, vec(aim.focus), n, m), x, y)
        twist, doubt = twist - other, doubt + more
    return 2 * pi * (abs(twist) + doubt) < most and (not turned or groups.alike(lattice, k, aim, block))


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


@vectorised
def _outer(lines: np.ndarray, out: np.ndarray) -> None:
    """The product of the two lines at each node. Rows are written longer than they are, to fill whole vectors."""
    widest_vectors()
    for i in range(NODES):
        a, b, real, imag = lines[0, i], lines[1, i], out[0, i * NODES :], out[1, i * NODES :]
        for j in range(PADDED):
            real[j], imag[j] = a * lines[2, j] - b * lines[3, j], a * lines[3, j] + b * lines[2, j]


@inlined
def square_moments(
    smooth: Smooth, number: int, channel: int, factors: np.ndarray, lines: np.ndarray, spare: np.ndarray
) -> tuple:
    """The six moments of a square's weights times `factors`. The last two arrays are scratch."""
    weights, layout = smooth.squares[number, channel], smooth.layouts[smooth.kinds[number].layout]
    length = smooth.kinds[number].length
    for axis in range(2):
        start = _LINES + axis * length
        for first in range(0, NODES, MOMENTS):
            sums = moments.moments(weights, factors, layout[MOMENTS + first :], start, start + length)
            for j in range(MOMENTS):
                at = NODES * (NODES + axis) + first + j
                own = sums[j] * complex(factors[0, at], -factors[1, at])
                lines[2 * axis, first + j], lines[2 * axis + 1, first + j] = own.real, own.imag
    _outer(lines, spare)
    moments.multiply(spare, weights, False, _LINES)
    return moments.moments(spare, factors, layout, 0, _LINES)
