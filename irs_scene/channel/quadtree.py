"""A panel's field at one point, by one way.

The panel is quartered until what varies slowly (element pattern, polarisation, antenna, walls, spreading) fits a
quadratic on each square. The fit then weighs the squares' moments, which are summed here or were worked out before.
"""

from math import acos, atan2, pi, sqrt
from typing import Any, NamedTuple

import numpy as np

from irs_scene.channel.leaves import AREA, LEVEL, MOMENTS, SIDE, carrier, moments, multiply, shifted
from irs_scene.channel.travel import Aerial, Medium, departure, gain_towards, panel_field, ripple, spreading
from irs_scene.compiled import apart, inner
from irs_scene.geometry.shadows import Shadow, coverage, element, offset, paint
from irs_scene.physics.antennas import cell
from irs_scene.physics.elements import scatter
from irs_scene.physics.hardware import phasor
from irs_scene.vectors import Vec, abs2, dot, into, norm, row, scale, step, sub, unit, vec

# No square may look wider than this, in radians, from either end.
WIDEST = 0.3
# Radon's rule of degree five on the square [-1, 1]², as (x, y, weight).
_NODES = np.array(
    [(0, 0, 2 / 7)]
    + [(0, y * sqrt(14 / 15), 5 / 63) for y in (-1, 1)]
    + [(x * sqrt(3 / 5), y * sqrt(1 / 3), 5 / 36) for x in (-1, 1) for y in (-1, 1)]
)


class Feed(NamedTuple):
    """What falls on a panel, as channels. Channel c has leaves of `weights`, and belongs to wave `waves[c]`.

    Each wave has a `source` in the panel's frame, a `ripple`, slow `fields`, and perhaps a table of a user's
    element pattern over (n, m, θ_r, φ_r). `bend` is the most curvature that a fit may have, relative to its size.
    """

    model: Any
    weights: np.ndarray
    waves: np.ndarray
    sources: np.ndarray
    ripples: np.ndarray
    fields: np.ndarray
    patterns: np.ndarray
    bend: float


class Known(NamedTuple):
    """Moments that need no summing.

    `plain` is the pyramid of the weights alone, for a focus. `table` holds the squares of one `level` at each of
    a batch of points, as (i, j, channel, real and imaginary, moment, point). Either may be empty.
    If there is a `census` nothing is summed. It counts, as (point, level), the leaves in the squares that are wholly
    lit and fit a quadratic, with levels from LEVEL - 1, which stands for a leaf that does not.
    """

    plain: np.ndarray
    table: np.ndarray
    level: int
    census: np.ndarray


class Bench(NamedTuple):
    """Scratch for one thread. `turned` multiplies the weights when phases follow the point."""

    stack: np.ndarray
    samples: np.ndarray
    fit: np.ndarray
    factors: np.ndarray
    mask: np.ndarray
    turned: np.ndarray
    active: np.ndarray


def new_bench(feed: Feed, ports: int, turning: bool) -> Bench:
    waves, leaves = len(feed.sources), feed.weights.shape[1]
    return Bench(
        np.empty((128, 5), np.int64),
        np.empty((waves, ports, len(_NODES)), complex),
        np.empty((waves, ports, MOMENTS), complex),
        np.empty((2, AREA), "f4"),
        np.empty((SIDE, SIDE), bool),
        np.zeros((leaves * turning, 2, AREA), "f4"),
        np.ones(len(feed.weights), bool),
    )


@apart
def _pattern(table: np.ndarray, n: float, m: float, u_r: Vec) -> complex:
    """Interpolate a user's pattern; n and m are shares of the panel's sides."""
    theta, phi = acos(min(u_r[2], 1.0)) / (pi / 2), (atan2(u_r[1], u_r[0]) + pi) / (2 * pi)
    (i, s), (j, t) = cell(n * (table.shape[0] - 1), table.shape[0]), cell(m * (table.shape[1] - 1), table.shape[1])
    (a, u), (b, v) = (
        cell(theta * (table.shape[2] - 1), table.shape[2]),
        cell(phi * (table.shape[3] - 1), table.shape[3]),
    )
    total = 0j
    for corner in range(16):
        di, dj, da, db = corner & 1, corner >> 1 & 1, corner >> 2 & 1, corner >> 3
        share = (s if di else 1 - s) * (t if dj else 1 - t) * (u if da else 1 - u) * (v if db else 1 - v)
        total += share * table[i + di, j + dj, a + da, b + db]
    return total


@inner
def _sample(face: Any, feed: Feed, view: tuple, n: float, m: float, samples: np.ndarray, slot: int) -> None:
    """Put the slow factor of each wave and port at element (n, m) in samples[:, :, slot]."""
    medium, aerial, index, events, count, apex = view
    span = sub(element(face, n, m), apex)
    distance = norm(span)
    arrival = scale(span, 1 / distance)
    leaving, u_r, here = departure(events, count, arrival), into(face.frame, scale(arrival, -1.0)), offset(face, n, m)
    level = gain_towards(aerial, index, leaving) * spreading(medium, distance)
    first = second = panel_field(medium, aerial, 0, events, count, leaving, face)
    if aerial.antenna.ports > 1:
        second = panel_field(medium, aerial, 1, events, count, leaving, face)
    (i, s), (j, t), columns = cell(n, face.shape[0]), cell(m, face.shape[1]), face.shape[1]
    at, down, right = i * columns + j, columns * (face.shape[0] > 1), 1 * (columns > 1)
    for v in range(len(feed.sources)):
        field = feed.fields[v]
        e = step(scale(row(field, at), (1 - s) * (1 - t)), row(field, at + right), (1 - s) * t)
        e = step(step(e, row(field, at + down), s * (1 - t)), row(field, at + down + right), s * t)
        f = scatter(feed.model, unit(sub(row(feed.sources, v), here)), u_r, e)
        samples[v, 0, slot] = dot(first, f) * level
        if aerial.antenna.ports > 1:
            samples[v, 1, slot] = dot(second, f) * level
        if len(feed.patterns):
            pattern = _pattern(feed.patterns[v], n / max(face.shape[0] - 1, 1), m / max(columns - 1, 1), u_r)
            for port in range(aerial.antenna.ports):
                samples[v, port, slot] *= pattern


@inner
def _fit(face: Any, feed: Feed, view: tuple, block: tuple, bench: Bench) -> bool:
    """Fit the slow factors about the middle of a block from seven nodes. False if a quadratic will not do."""
    medium, aerial, _, events, count, apex = view
    n, m = (block[0] + block[1] - 1) / 2, (block[2] + block[3] - 1) / 2
    h_n, h_m = max(n - block[0], 1e-2), max(m - block[2], 1e-2)
    size = max((block[1] - block[0]) * face.pitch[0], (block[3] - block[2]) * face.pitch[1])
    distance = norm(sub(element(face, n, m), apex))
    if size * max(ripple(medium, events, count), 1 / WIDEST) > distance:
        return False
    for v in range(len(feed.sources)):
        if size * max(feed.ripples[v], 1 / WIDEST) > norm(sub(row(feed.sources, v), offset(face, n, m))):
            return False
    for slot in range(len(_NODES)):
        _sample(face, feed, view, n + _NODES[slot, 0] * h_n, m + _NODES[slot, 1] * h_m, bench.samples, slot)
    # Where the factor is 60 dB under its peak, as behind a horn, its shape does not matter.
    floor = 1e-6 * aerial.antenna.gain / distance**2
    for v in range(len(feed.sources)):
        largest, curved = floor, 0.0
        for port in range(aerial.antenna.ports):
            c0 = c1 = c2 = c3 = c4 = c5 = 0j
            for slot in range(len(_NODES)):
                x, y, value = _NODES[slot, 0], _NODES[slot, 1], bench.samples[v, port, slot] * _NODES[slot, 2]
                c0, c1, c2, c4 = c0 + value, c1 + value * (3 * x), c2 + value * (3 * y), c4 + value * (9 * x * y)
                c3, c5 = c3 + value * (11.25 * x * x - 3.75), c5 + value * (11.25 * y * y - 3.75)
            largest = max(largest, abs2(c0) + abs2(c1) + abs2(c2))
            curved = max(curved, abs2(c3) + abs2(c4) + abs2(c5))
            fit = bench.fit[v, port]
            fit[0], fit[1], fit[2] = c0 - (c3 + c5) * (1 / 3), c1 * (1 / h_n), c2 * (1 / h_m)
            fit[3], fit[4], fit[5] = c3 * (1 / h_n**2), c4 * (1 / (h_n * h_m)), c5 * (1 / h_m**2)
        if curved > feed.bend**2 * largest:
            return False
    return True


@inner
def _weigh(fit: np.ndarray, m: tuple, x: float, y: float, phase: complex, out: np.ndarray) -> None:
    """Add the fit's sum over a square whose moments are about a point (x, y) from the fit's own centre."""
    m = shifted(m, x, y)
    for port in range(len(out)):
        c = fit[port]
        out[port] += phase * (c[0] * m[0] + c[1] * m[1] + c[2] * m[2] + c[3] * m[3] + c[4] * m[4] + c[5] * m[5])


@inner
def reach(face: Any, k: float, apex: Vec, n: float, m: float) -> Vec:
    """From element (n, m) to `apex`, in the panel's frame and in wavelengths."""
    return scale(sub(into(face.frame, sub(apex, vec(face.centre))), offset(face, n, m)), k / (2 * pi))


@inner
def leaf_carrier(face: Any, k: float, apex: Vec, i: int, j: int, out: np.ndarray) -> float:
    r = reach(face, k, apex, i * SIDE + (SIDE - 1) / 2, j * SIDE + (SIDE - 1) / 2)
    return carrier(r, (face.pitch[0] * k / (2 * pi), face.pitch[1] * k / (2 * pi)), out)


@apart
def _leaf(
    face: Any, view: tuple, shadow: Shadow, way: int, block: tuple, whole: bool, mode: tuple, bench: Bench
) -> complex:
    """Fill `factors` for the leaf round `block`, zero outside the block and the way. Returns their common phase."""
    (n0, n1, m0, m1), (focused, turned), factors = block, mode, bench.factors
    i, j, phase = n0 >> LEVEL, m0 >> LEVEL, 1 + 0j
    if focused:
        for e in range(AREA):
            factors[0, e], factors[1, e] = 1, 0
    else:
        phase = phasor(-leaf_carrier(face, view[0].k, view[5], i, j, factors))
        if turned:
            multiply(factors, bench.turned[i * -(-face.shape[1] // SIDE) + j])
    if not whole:
        mask = bench.mask
        for e in range(AREA):
            mask[e >> LEVEL, e & (SIDE - 1)] = False
        paint(shadow, way, n0, n1, m0, m1, mask[n0 - i * SIDE :, m0 - j * SIDE :])
        for e in range(AREA):
            if not mask[e >> LEVEL, e & (SIDE - 1)]:
                factors[0, e] = factors[1, e] = 0
    return phase


@apart
def sum_way(
    face: Any,
    feed: Feed,
    known: Known,
    medium: Medium,
    aerial: Aerial,
    index: int,
    shadow: Shadow,
    way: int,
    apex: Vec,
    mode: tuple[bool, bool],
    bench: Bench,
    out: np.ndarray,
) -> None:
    """Add to out[channel, port] the sum over one way's elements, for the point `index` whose image is `apex`.

    `mode` says whether the panel is focused on this very image, and whether `bench.turned` applies.
    """
    rows, columns, stack, focused = face.shape[0], face.shape[1], bench.stack, mode[0]
    view = medium, aerial, index, shadow.events[way], shadow.ways[way].events, apex
    top = LEVEL
    while 1 << top < max(rows, columns):
        top += 1
    stack[0, 0], stack[0, 1], stack[0, 2], stack[0, 3], stack[0, 4] = top, 0, 0, 0, 0
    waiting, n_fit, m_fit = 1, 0.0, 0.0
    while waiting:
        waiting -= 1
        level, i, j = stack[waiting, 0], stack[waiting, 1], stack[waiting, 2]
        fitted, whole, side = stack[waiting, 3] > 0, stack[waiting, 4] > 0, 1 << level
        n0, n1, m0, m1 = block = i * side, min(i * side + side, rows), j * side, min(j * side + side, columns)
        if not whole:
            lit = coverage(shadow, way, n0, n1, m0, m1)
            if lit == 0:
                continue
            whole = lit == (n1 - n0) * (m1 - m0)
        if not fitted:
            fitted, n_fit, m_fit = _fit(face, feed, view, block, bench), (n0 + n1 - 1) / 2, (m0 + m1 - 1) / 2
        n, m, leaf = n0 + (side - 1) / 2, m0 + (side - 1) / 2, (n0 >> LEVEL) * -(-columns // SIDE) + (m0 >> LEVEL)
        if len(known.census) and ((fitted and whole) or level == LEVEL):
            known.census[index, (level - LEVEL + 1) * (fitted and whole)] += (n1 - n0) * (m1 - m0) / AREA
        elif fitted and whole and focused and level >= LEVEL:
            for c in range(len(out)):
                p = known.plain[c, level - LEVEL, i, j]
                _weigh(
                    bench.fit[feed.waves[c]], (p[0], p[1], p[2], p[3], p[4], p[5]), n - n_fit, m - m_fit, 1 + 0j, out[c]
                )
        elif fitted and whole and level == known.level:
            phase = phasor(-norm(reach(face, medium.k, apex, n, m)))
            for c in range(len(out)):
                a, b, t = known.table[i, j, c, 0], known.table[i, j, c, 1], index
                tabled = (
                    complex(a[0, t], b[0, t]) + 0j,
                    complex(a[1, t], b[1, t]) + 0j,
                    complex(a[2, t], b[2, t]) + 0j,
                    complex(a[3, t], b[3, t]) + 0j,
                    complex(a[4, t], b[4, t]) + 0j,
                    complex(a[5, t], b[5, t]) + 0j,
                )
                _weigh(bench.fit[feed.waves[c]], tabled, n - n_fit, m - m_fit, phase, out[c])
        elif fitted and level <= LEVEL:
            phase = _leaf(face, view, shadow, way, block, whole and level == LEVEL, mode, bench)
            n, m = n0 - n0 % SIDE + (SIDE - 1) / 2, m0 - m0 % SIDE + (SIDE - 1) / 2
            for c in range(len(out)):
                if bench.active[c]:
                    s = moments(feed.weights[c, leaf], bench.factors)
                    summed = s[0] + 0j, s[1] + 0j, s[2] + 0j, s[3] + 0j, s[4] + 0j, s[5] + 0j
                    _weigh(bench.fit[feed.waves[c]], summed, n - n_fit, m - m_fit, phase, out[c])
        elif level <= 2:
            phase = _leaf(face, view, shadow, way, block, whole, mode, bench)
            _one_by_one(face, feed, view, block, leaf, phase, bench, out)
        else:
            for child in range(4):
                a_, b_ = 2 * i + child // 2, 2 * j + child % 2
                if a_ << (level - 1) < rows and b_ << (level - 1) < columns:
                    entry = stack[waiting]
                    entry[0], entry[1], entry[2], entry[3], entry[4] = level - 1, a_, b_, fitted, whole
                    waiting += 1


@apart
def _one_by_one(
    face: Any, feed: Feed, view: tuple, block: tuple, leaf: int, phase: complex, bench: Bench, out: np.ndarray
) -> None:
    """Sum a small block with each element's own slow factor."""
    for n in range(block[0], block[1]):
        for m in range(block[2], block[3]):
            e = n % SIDE * SIDE + m % SIDE
            factor = phase * complex(bench.factors[0, e], bench.factors[1, e])
            if factor != 0:
                _sample(face, feed, view, float(n), float(m), bench.samples, 0)
                for c in range(len(out)):
                    weight = (
                        factor * complex(feed.weights[c, leaf, 0, e], feed.weights[c, leaf, 1, e]) * bench.active[c]
                    )
                    for port in range(out.shape[1]):
                        out[c, port] += weight * bench.samples[feed.waves[c], port, 0]
