"""The phase that a small group of elements shares, in closed form, for panels that are aimed at each point in turn.

Across such a group the wanted phase is a ramp. Its sum has the phase of the group's middle, or the opposite one where
the ramp's array factor is negative. Shadows and tapers within a group are left out of that choice.
"""

from math import floor, inf, pi
from typing import Any

import numpy as np

from irs_scene.channel.fields.moments import pitch_of, reach
from irs_scene.geometry.lattice import Lattice
from irs_scene.jit import called, inlined, vectorised, widest_vectors
from irs_scene.vectors import Vec, add, unit, vec

# A panel is aimed from a `source` to a `focus`, both in its frame.
AIM = np.dtype([("source", "f8", 3), ("focus", "f8", 3), ("group", "i8", 2)])
# The formula is for ends beyond so many times a group's width² / λ, and for a field worth a strip of so many groups.
_NEAREST, _FEWEST = 50, 100
# Under this share of the full field a point is in a null, where tapers decide.
_NULL = 0.02
# A panel of up to so many elements is set group by group, which costs it little.
SMALL = 10_000
# Across a square, the phase between the ends of a group may change by so many radians from that on its middle line.
_DRIFT = 0.03
_ONE, _HALF = np.float32(1), np.float32(0.5)


def too_near(lattice: Lattice, group: tuple[int, int], k: float, points: np.ndarray) -> np.ndarray:
    """The points from which the phase across a group is too curved to pass for a ramp."""
    gaps = np.maximum(np.abs(lattice.local(points)) - np.append(lattice.extent / 2, 0), 0)
    return np.linalg.norm(gaps, axis=1) < _NEAREST * np.multiply(group, lattice.pitch).max() ** 2 * k / (2 * pi)


def fewest_elements(group: tuple[int, int], lit: np.ndarray) -> tuple[float, float]:
    """How many elements a point's field must be worth, for the groups on the edge of a shadow to count little.

    The first number is for a point that sees the whole panel, which its source lights with the amplitudes `lit`.
    """
    strip = _FEWEST * max(size * across * (size > 1) for size, across in zip(group, lit.shape[::-1], strict=True))
    if not lit.any():
        return inf, inf
    fewest = max(float(strip * lit.size * np.vdot(lit, lit) / lit.sum() ** 2), _NULL * lit.size)
    shaded = any(np.abs(np.diff(lit, axis=axis)).max(initial=0) > 0.1 * lit.max() for axis in range(2))
    return fewest if shaded else _NULL * lit.size, fewest


@inlined
def _cosine(r: tuple, x: np.float32, y: np.float32) -> np.float32:
    return (r[0] - x) / np.sqrt((r[0] - x) * (r[0] - x) + (r[1] - y) * (r[1] - y) + r[2] * r[2])


@inlined
def _singles(r: Vec, axis: int) -> tuple:
    return np.float32(r[axis]), np.float32(r[1 - axis]), np.float32(r[2])


@vectorised
def share(
    lattice: Any, k: float, aim: Any, axis: int, centre: tuple, basis: np.ndarray, some: tuple, turns: np.ndarray
) -> None:
    """Add to `some` of the `turns` what groups along an `axis` do to the phases of elements about a `centre`."""
    widest_vectors()
    source = _singles(reach(lattice, k, vec(aim.source), centre[0], centre[1]), axis)
    focus = _singles(reach(lattice, k, vec(aim.focus), centre[0], centre[1]), axis)
    pitch, along, across = pitch_of(lattice, k), basis[1 + axis], basis[2 - axis]
    d_x, d_y, middle = np.float32(pitch[axis]), np.float32(pitch[1 - axis]), np.float32(centre[axis])
    group, count = np.float32(aim.group[axis]), np.float32(lattice.shape[axis])
    for i in range(np.uint64(some[0]), np.uint64(some[1] * (aim.group[axis] > 1))):
        first = np.floor((middle + along[i] + _HALF) / group) * group
        size = min(group, count - first)
        x, y = first + (size - _ONE) * _HALF - middle, across[i] * d_y
        ramp = -d_x * (_cosine(source, x * d_x, y) + _cosine(focus, x * d_x, y))
        turns[i] += ramp * (x - along[i]) + _HALF * (np.floor(size * ramp) + np.floor(ramp))


@called
def alike(lattice: Any, k: float, aim: Any, block: tuple) -> bool:
    """Whether all the rows of a block have much the same groups as its middle one, and so have its columns."""
    pitch = pitch_of(lattice, k)
    for axis in range(2):
        group, lobe, before = aim.group[axis], 0, 0.0
        for corner in range(4 * (group > 1)):
            i, j = (corner & 1, corner >> 1) if axis else (corner >> 1, corner & 1)
            n, m = block[i] - 0.5, block[2 + j] - 0.5
            both = add(unit(reach(lattice, k, vec(aim.source), n, m)), unit(reach(lattice, k, vec(aim.focus), n, m)))
            ramp = both[axis] * pitch[axis]
            if corner and floor(group * ramp) - floor(ramp) != lobe:
                return False
            if corner & 1 and pi * (group - 1) * abs(ramp - before) > _DRIFT:
                return False
            lobe, before = floor(group * ramp) - floor(ramp), ramp
    return True
