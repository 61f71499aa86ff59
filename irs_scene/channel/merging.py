"""The compiled steps of the multilevel sum. Points are (xyz, point), in the panel's frame and in wavelengths."""

import numpy as np

from irs_scene.channel.leaves import AREA, MOMENTS, carrier, cis, moments, shifted, shortening
from irs_scene.compiled import kernel, vectorised, widest_vectors

_BLOCK = 512


def leaf_moments(
    weights: np.ndarray, leaves: np.ndarray, centres: np.ndarray, pitch: tuple[float, float], points: np.ndarray
) -> np.ndarray:
    """The moments (leaf, channel, real and imaginary, moment, point), without the carrier of each leaf's centre."""
    out = np.empty((len(leaves), len(weights), 2, MOMENTS, points.shape[1]), "f4")
    _leaf_moments(weights, leaves, centres, pitch, points, np.empty((2, AREA), "f4"), out)
    return out


@kernel
def _leaf_moments(
    weights: np.ndarray,
    leaves: np.ndarray,
    centres: np.ndarray,
    pitch: tuple[float, float],
    points: np.ndarray,
    factors: np.ndarray,
    out: np.ndarray,
) -> None:
    for i in range(len(leaves)):
        for p in range(points.shape[1]):
            carrier((points[0, p] - centres[i, 0], points[1, p] - centres[i, 1], points[2, p]), pitch, factors)
            for c in range(len(weights)):
                summed = moments(weights[c, leaves[i]], factors)
                for j in range(MOMENTS):
                    out[i, c, 0, j, p], out[i, c, 1, j, p] = summed[j].real, summed[j].imag


def merge(
    children: np.ndarray,
    shifts: np.ndarray,
    parents: np.ndarray,
    pitch: tuple[float, float],
    centres: np.ndarray,
    points: np.ndarray,
    out: np.ndarray,
) -> None:
    """Add each child's moments to those of its parent in `out`, from whose centre it lies `shifts` elements away."""
    _merge(children, shifts, np.ascontiguousarray(parents), pitch, centres, points, np.empty((2, _BLOCK), "f4"), out)


@kernel
def _merge(
    children: np.ndarray,
    shifts: np.ndarray,
    parents: np.ndarray,
    pitch: tuple[float, float],
    centres: np.ndarray,
    points: np.ndarray,
    phases: np.ndarray,
    out: np.ndarray,
) -> None:
    for i in range(len(children)):
        _merge_one(children[i], shifts[i], pitch, centres[parents[i]], points, phases, out[parents[i]])


@vectorised
def _merge_one(
    child: np.ndarray,
    shift: np.ndarray,
    pitch: tuple[float, float],
    centre: np.ndarray,
    points: np.ndarray,
    phases: np.ndarray,
    out: np.ndarray,
) -> None:
    widest_vectors()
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
            for part in range(2):
                _shift(child[c, part], first, last, x, y)
            for j in range(MOMENTS):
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
