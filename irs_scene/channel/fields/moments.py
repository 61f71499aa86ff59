"""The inner loops of every field sum, on leaves of 16 × 16 elements.

They run in float32, with lengths in wavelengths. A plain float32 distance would lose the phase at 300 GHz, so each
element gets only its path *difference* from the leaf's centre, (|p|² - 2 r·p)/(D + D₀), with D₀ in float64.

What varies slowly across a panel stays out of the loops: they return the six moments
Σ w e^(-jkΔ) {1, x, y, x², xy, y²}, in elements from the centre, and the caller weighs these by a quadratic fit.
"""

from math import pi, prod, sqrt
from typing import Annotated, Any

import numpy as np

from irs_scene.geometry.shadows import offset
from irs_scene.jit import inlined, vectorised, widest_vectors
from irs_scene.physics.hardware import cis
from irs_scene.vectors import Vec, dot, scale, sub

LEVEL = 4
SIDE = 1 << LEVEL
AREA = SIDE * SIDE
MOMENTS = 6
Leaf = Annotated[np.ndarray, "f4", 2]  # (real and imaginary, element)
Weights = Annotated[np.ndarray, "f4", 4]  # (channel, leaf, real and imaginary, element)


def aligned(shape: tuple[int, ...]) -> np.ndarray:
    """A float32 array of zeros that starts on a cache line. Vectors that straddle two load at half speed."""
    memory = np.zeros(prod(shape) + 16, "f4")
    return memory[-memory.ctypes.data % 64 // 4 :][: prod(shape)].reshape(shape)


def joined(parts: list[np.ndarray]) -> np.ndarray:
    """The parts end to end, and `aligned`."""
    return np.concatenate(parts, out=aligned((sum(map(len, parts)), *parts[0].shape[1:])))


def basis(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    return np.array([np.ones_like(x), x, y, x * x, x * y, y * y], "f4")


BASIS = joined([basis(*np.mgrid[:SIDE, :SIDE].reshape(2, AREA) - (SIDE - 1) / 2)])
_ROOT = tuple(np.array([-1 / 2, 1 / 8, -1 / 16, 5 / 128], "f4"))
_ZERO, _TWO, _TINY = np.float32(0), np.float32(2), np.float32(1e-20)


def by_leaves(values: np.ndarray, dtype: str) -> np.ndarray:
    """(…, n, m) as (…, leaf, element), padded with zeros."""
    *lead, rows, columns = values.shape
    tall, wide = -(-rows // SIDE), -(-columns // SIDE)
    padded = np.zeros((*lead, tall * SIDE, wide * SIDE), dtype)
    padded[..., :rows, :columns] = values
    return padded.reshape(*lead, tall, SIDE, wide, SIDE).swapaxes(-3, -2).reshape(*lead, tall * wide, AREA)


def to_leaves(channels: list[np.ndarray], factors: np.ndarray) -> np.ndarray:
    """Flat complex `channels` times `factors` (n, m), as float32 (channel, leaf, real and imaginary, element)."""
    leaves = aligned((len(channels), prod(-(-count // SIDE) for count in factors.shape), 2, AREA))
    for out, channel in zip(leaves, channels, strict=True):
        values = by_leaves(channel.reshape(factors.shape) * factors, "c8")
        out[:, 0], out[:, 1] = values.real, values.imag
    return leaves


def from_leaves(leaves: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    """What `to_leaves` made, as complex (channel, n, m)."""
    tall, wide = -(-shape[0] // SIDE), -(-shape[1] // SIDE)
    values = np.empty((len(leaves), tall, SIDE, wide, SIDE), "c8")
    values.real, values.imag = leaves.reshape(-1, tall, wide, 2, SIDE, SIDE).transpose(3, 0, 1, 4, 2, 5)
    return values.reshape(-1, tall * SIDE, wide * SIDE)[:, : shape[0], : shape[1]]


@inlined
def reach(lattice: Any, k: float, point: Vec, n: float, m: float) -> Vec:
    """From element (n, m) to a `point` in the panel's frame, in wavelengths."""
    return scale(sub(point, offset(lattice, n, m)), k / (2 * pi))


@inlined
def pitch_of(lattice: Any, k: float) -> tuple[float, float]:
    """In wavelengths."""
    return lattice.pitch[0] * k / (2 * pi), lattice.pitch[1] * k / (2 * pi)


@inlined
def shortening(x: np.float32, y: np.float32, r_x: np.float32, r_y: np.float32, distance: np.float32) -> np.float32:
    """How much nearer (x, y, 0) is than the origin to a point r at `distance` from the origin."""
    excess = x * (x - _TWO * r_x) + y * (y - _TWO * r_y)
    return -excess / (np.sqrt(abs(distance * distance + excess) + _TINY) + distance)


@vectorised
def carrier(r: Vec, pitch: tuple[float, float], out: np.ndarray) -> float:
    """Fill `out` with e^(-jkΔ) for a point at `r` from the leaf's centre, and return that centre's distance."""
    widest_vectors()
    exact = sqrt(dot(r, r))
    r_x, r_y, distance = np.float32(r[0]), np.float32(r[1]), np.float32(exact)
    d_x, d_y = np.float32(pitch[0]), np.float32(pitch[1])
    # Far from the leaf, four terms of D₀(1 - √(1 + u)) are right to 1e-5 wavelengths, and need no root or division.
    size = SIDE * sqrt(pitch[0] ** 2 + pitch[1] ** 2)
    if size**5 < 3e-4 * exact**4 and 10 * size < exact:
        inverse = np.float32(1 / exact)
        a, b, c, d = -_TWO * r_x * d_x * inverse, -_TWO * r_y * d_y * inverse, d_x * d_x * inverse, d_y * d_y * inverse
        for i in range(AREA):
            excess = BASIS[1, i] * (a + c * BASIS[1, i]) + BASIS[2, i] * (b + d * BASIS[2, i])
            u = excess * inverse
            out[0, i], out[1, i] = cis(excess * (_ROOT[0] + u * (_ROOT[1] + u * (_ROOT[2] + u * _ROOT[3]))))
        return exact
    for i in range(AREA):
        out[0, i], out[1, i] = cis(shortening(BASIS[1, i] * d_x, BASIS[2, i] * d_y, r_x, r_y, distance))
    return exact


@vectorised
def phasors(turns: np.ndarray, common: np.float32, count: int, out: np.ndarray) -> None:
    widest_vectors()
    for i in range(count):
        out[0, i], out[1, i] = cis(turns[i] + common)


@vectorised
def multiply(values: np.ndarray, by: np.ndarray, conjugated: bool, count: int) -> None:
    widest_vectors()
    sign = np.float32(-1 if conjugated else 1)
    for i in range(count):
        real, imag, sine = values[0, i], values[1, i], sign * by[1, i]
        values[0, i], values[1, i] = real * by[0, i] - imag * sine, real * sine + imag * by[0, i]


@vectorised
def moments(weights: np.ndarray, factors: np.ndarray, rows: np.ndarray, start: int, stop: int) -> tuple:
    """The sums from `start` to `stop` of weights · factors, times each of six `rows`, such as a `basis`."""
    widest_vectors()
    a0 = a1 = a2 = a3 = a4 = a5 = b0 = b1 = b2 = b3 = b4 = b5 = _ZERO
    for i in range(np.uint64(start), np.uint64(stop)):
        a = weights[0, i] * factors[0, i] - weights[1, i] * factors[1, i]
        b = weights[0, i] * factors[1, i] + weights[1, i] * factors[0, i]
        a0, a1, a2 = a0 + a * rows[0, i], a1 + a * rows[1, i], a2 + a * rows[2, i]
        a3, a4, a5 = a3 + a * rows[3, i], a4 + a * rows[4, i], a5 + a * rows[5, i]
        b0, b1, b2 = b0 + b * rows[0, i], b1 + b * rows[1, i], b2 + b * rows[2, i]
        b3, b4, b5 = b3 + b * rows[3, i], b4 + b * rows[4, i], b5 + b * rows[5, i]
    return complex(a0, b0), complex(a1, b1), complex(a2, b2), complex(a3, b3), complex(a4, b4), complex(a5, b5)


@inlined
def shifted(m: tuple, x: Any, y: Any) -> tuple:
    """Moments about a new centre, from which the old one lies at (x, y)."""
    along_x, along_y = m[1] + x * m[0], m[2] + y * m[0]
    return (
        m[0],
        along_x,
        along_y,
        m[3] + x * (m[1] + along_x),
        m[4] + x * m[2] + y * along_x,
        m[5] + y * (m[2] + along_y),
    )


def pyramid(weights: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    """The plain moments of every square of the quadtree from the leaves up: (channel, level, i, j, moment)."""
    tall, wide = -(-shape[0] // SIDE), -(-shape[1] // SIDE)
    parts = (weights @ BASIS.T).astype(float)
    level = (parts[:, :, 0] + 1j * parts[:, :, 1]).reshape(len(weights), tall, wide, MOMENTS)
    levels = np.zeros((len(weights), (max(tall, wide) - 1).bit_length() + 1, tall + 1, wide + 1, MOMENTS), complex)
    levels[:, 0, :tall, :wide] = level
    for above in range(1, levels.shape[1]):
        tall, wide, half = -(-tall // 2), -(-wide // 2), (SIDE << above) / 4
        for i, j in np.ndindex(2, 2):
            child = np.moveaxis(levels[:, above - 1, i : 2 * tall : 2, j : 2 * wide : 2], -1, 0)
            moved = shifted(tuple(child), (2 * i - 1) * half, (2 * j - 1) * half)
            levels[:, above, :tall, :wide] += np.stack(moved, -1)
    return levels
