"""The compiled steps of the multilevel sum. Points are (xyz, point), in the panel's frame and in wavelengths."""

from typing import Annotated, NamedTuple

import numpy as np

from irs_scene.channel.fields.moments import (
    AREA,
    BASIS,
    MOMENTS,
    Leaf,
    Weights,
    aligned,
    carrier,
    moments,
    shifted,
    shortening,
)
from irs_scene.jit import Integers, Reals2, kernel, vectorised, widest_vectors
from irs_scene.physics.hardware import cis

_BLOCK = 512


Moments = Annotated[np.ndarray, "f4", 5]  # (square, channel, real and imaginary, moment or port, point)


class Squares(NamedTuple):
    """Squares of a panel with elements `pitch` apart, by their `centres`, and the `points` at which they are seen."""

    centres: Reals2
    pitch: tuple[float, float]
    points: Reals2


def leaf_moments(weights: np.ndarray, leaves: np.ndarray, squares: Squares) -> np.ndarray:
    """The moments of `leaves`, without the carrier of each one's centre."""
    out = np.empty((len(leaves), len(weights), 2, MOMENTS, squares.points.shape[1]), "f4")
    sum_leaves(weights, leaves, squares, aligned((2, AREA)), out)
    return out


@kernel
def sum_leaves(weights: Weights, leaves: Integers, squares: Squares, factors: Leaf, out: Moments) -> None:
    centres, pitch, points = squares
    for i in range(len(leaves)):
        for p in range(points.shape[1]):
            carrier((points[0, p] - centres[i, 0], points[1, p] - centres[i, 1], points[2, p]), pitch, factors)
            for c in range(len(weights)):
                summed = moments(weights[c, leaves[i]], factors, BASIS, 0, AREA)
                for j in range(MOMENTS):
                    out[i, c, 0, j, p], out[i, c, 1, j, p] = summed[j].real, summed[j].imag


def merge(children: np.ndarray, shifts: np.ndarray, parents: np.ndarray, squares: Squares, out: np.ndarray) -> None:
    """Add each child's moments to those of its parent in `out`, from whose centre it lies `shifts` elements away."""
    merge_squares(children, shifts, np.ascontiguousarray(parents), squares, np.empty((2, _BLOCK), "f4"), out)


@kernel
def merge_squares(
    children: Moments, shifts: Reals2, parents: Integers, squares: Squares, phases: Leaf, out: Moments
) -> None:
    for i in range(len(children)):
        _merge_one(children[i], shifts[i], squares, parents[i], phases, out[parents[i]])


@vectorised
def _merge_one(
    child: np.ndarray, shift: np.ndarray, squares: Squares, parent: int, phases: np.ndarray, out: np.ndarray
) -> None:
    widest_vectors()
    centre, pitch, points = squares.centres[parent], squares.pitch, squares.points
    x, y = np.float32(shift[0]), np.float32(shift[1])
    far_x, far_y = np.float32(shift[0] * pitch[0]), np.float32(shift[1] * pitch[1])
    for first in range(0, points.shape[1], _BLOCK):
        last = min(first + _BLOCK, points.shape[1])
        xs, ys, zs = points[0, first:last], points[1, first:last], points[2, first:last]
        for p in range(last - first):
            r_x, r_y, r_z = np.float32(xs[p] - centre[0]), np.float32(ys[p] - centre[1]), np.float32(zs[p])
            phases[0, p], phases[1, p] = cis(
                shortening(far_x, far_y, r_x, r_y, np.sqrt(r_x * r_x + r_y * r_y + r_z * r_z))
            )
        for c in range(len(child)):
            for part in range(2 * (child.shape[2] == MOMENTS)):
                _shift(child[c, part], first, last, x, y)
            for j in range(child.shape[2]):
                a, b = child[c, 0, j, first:last], child[c, 1, j, first:last]
                real, imag = out[c, 0, j, first:last], out[c, 1, j, first:last]
                for p in range(last - first):
                    real[p] += a[p] * phases[0, p] - b[p] * phases[1, p]
                for p in range(last - first):
                    imag[p] += a[p] * phases[1, p] + b[p] * phases[0, p]


@vectorised
def _shift(m: np.ndarray, first: int, last: int, x: np.float32, y: np.float32) -> None:
    m0, m1, m2 = m[0, first:last], m[1, first:last], m[2, first:last]
    m3, m4, m5 = m[3, first:last], m[4, first:last], m[5, first:last]
    for p in range(last - first):
        _, m1[p], m2[p], m3[p], m4[p], m5[p] = shifted((m0[p], m1[p], m2[p], m3[p], m4[p], m5[p]), x, y)
