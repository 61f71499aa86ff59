"""A panel's field at one point, through one lit region: adaptive quadrature of Filon's kind.

The panel is quartered until what varies slowly (element pattern, polarisation, antenna, walls, spreading) fits a
quadratic on each square. The fit then weighs the moments of the oscillating carrier over that square, which are
summed here or were worked out before.
"""

from math import acos, atan2, pi, sqrt
from typing import Annotated, Any, NamedTuple

import numpy as np

from irs_scene.channel.fields import groups, moments, smooth
from irs_scene.channel.fields.moments import AREA, BASIS, LEVEL, MOMENTS, SIDE, Leaf, Weights, pitch_of, reach
from irs_scene.channel.fields.smooth import Smooth
from irs_scene.channel.panels.contribution import Terminal, couple, incidence
from irs_scene.channel.rays import ripple
from irs_scene.geometry.penumbra import is_soft, soften
from irs_scene.geometry.shadows import Block, Shadow, count_lit, element, offset
from irs_scene.jit import Complexes3, Flags, Integers, Reals, Reals2, called, inlined, vectorised
from irs_scene.physics.antennas import cell
from irs_scene.physics.elements import MODEL
from irs_scene.physics.hardware import Singles, phasor
from irs_scene.vectors import Vec, abs2, norm, row, scale, step, sub, unit, vec

# No square may look wider than this, in radians, from either end.
WIDEST = 0.3
# Radon's rule of degree five on the square [-1, 1]², as (x, y, weight).
_NODES = np.array(
    [(0, 0, 2 / 7)]
    + [(0, y * sqrt(14 / 15), 5 / 63) for y in (-1, 1)]
    + [(x * sqrt(3 / 5), y * sqrt(1 / 3), 5 / 36) for x in (-1, 1) for y in (-1, 1)]
)
# A square waits its turn knowing whether the one round it was `fitted`, and whether that is lit as a `whole`.
_SQUARE = np.dtype([("level", "i8"), ("i", "i8"), ("j", "i8"), ("fitted", "?"), ("whole", "?")], align=True)


class Excitation(NamedTuple):
    """What falls on a panel, as channels. Channel c has leaves of `weights`, and belongs to wave `waves[c]`.

    Each wave has a `source` in the panel's frame, a `ripple`, slow `fields`, and perhaps a table of a user's
    element pattern over (n, m, θ_r, φ_r). `bend` is the most curvature that a fit may have, relative to its size.
    """

    model: Annotated[Any, MODEL, 0]
    weights: Weights
    waves: Integers
    sources: Reals2
    ripples: Reals
    fields: Annotated[np.ndarray, "c8", 3]
    patterns: Annotated[np.ndarray, "c8", 5]
    bend: float


class StoredMoments(NamedTuple):
    """Moments that need no summing.

    `plain` is the pyramid of the weights alone, for a focus. `table` holds the squares of one `level` at each of
    a batch of points, as (i, j, channel, real and imaginary, moment, point). If it is `weighed` already by the slow
    factors of a clear line of sight, it has ports for moments. Any of these, and of the `smooth` squares, may be empty.

    If there are `leaf_counts` nothing is summed. They count, as (point, level), the leaves in squares that a table
    could serve, with levels from LEVEL - 1, which stands for a leaf that it could not.
    If there are `leaves`, as (point, i, j, channel, port), only the `square` (level, i, j) is summed, as if in clear
    sight. They get the field of each of its leaves, less the carrier of that leaf's centre.
    """

    plain: Annotated[np.ndarray, "c16", 5] = np.zeros((0,) * 5, complex)
    table: Annotated[np.ndarray, "f4", 6] = np.zeros((0,) * 6, "f4")
    level: int = -1
    weighed: bool = False
    smooth: Smooth = Smooth()
    leaf_counts: Reals2 = np.zeros((0, 0))
    leaves: Annotated[np.ndarray, "c16", 5] = np.zeros((0,) * 5, complex)
    square: tuple[int, int, int] = (0, 0, 0)


class Workspace(NamedTuple):
    """Scratch for one thread. Only the `active` channels are summed, and only their waves are `needed`.

    When phases follow the point, `turned` multiplies the weights. If that is empty, they are found from the `aim`.
    """

    stack: Annotated[np.ndarray, _SQUARE, 1]
    basis: Leaf
    samples: Complexes3
    fit: Complexes3
    factors: Leaf
    spare: Leaf
    turns: Singles
    lines: Leaf
    turned: Annotated[np.ndarray, "f4", 3]
    aim: Annotated[Any, groups.AIM, 0]
    active: Flags
    needed: Flags


class Route(NamedTuple):
    """To the `end` of a route, whose image is `seen` in the panel's frame, through one `region` of a shadow.

    It is `focused` if the panel is focused on this very image, and `turned` if the workspace's phases apply.
    """

    end: Terminal
    seen: Vec
    region: int
    focused: bool
    turned: bool


def new_workspace(source: Excitation, ports: int, turning: bool) -> Workspace:
    samples, fit = (np.empty((len(source.sources), ports, size), complex) for size in (len(_NODES), MOMENTS))
    factors, spare = moments.aligned((2, 2, smooth.SAMPLES))
    scratch = factors, spare, moments.aligned((smooth.SAMPLES,)), moments.aligned((4, smooth.PADDED))
    flags = np.ones(len(source.weights), bool), np.ones(len(source.sources), bool)
    turned = moments.aligned((source.weights.shape[1] * turning, 2, AREA))
    return Workspace(np.empty(128, _SQUARE), BASIS, samples, fit, *scratch, turned, np.zeros(1, groups.AIM)[0], *flags)


@called
def _pattern(table: np.ndarray, n: float, m: float, u_r: Vec) -> complex:
    """Interpolate a user's pattern; n and m are shares of the panel's sides."""
    theta, phi = acos(min(u_r[2], 1.0)) / (pi / 2), (atan2(u_r[1], u_r[0]) + pi) / (2 * pi)
    (i, s), (j, t) = cell(n * (table.shape[0] - 1), table.shape[0]), cell(m * (table.shape[1] - 1), table.shape[1])
    a, u = cell(theta * (table.shape[2] - 1), table.shape[2])
    b, v = cell(phi * (table.shape[3] - 1), table.shape[3])
    total = 0j
    for corner in range(16):
        di, dj, da, db = corner & 1, corner >> 1 & 1, corner >> 2 & 1, corner >> 3
        share = (s if di else 1 - s) * (t if dj else 1 - t) * (u if da else 1 - u) * (v if db else 1 - v)
        total += share * table[i + di, j + dj, a + da, b + db]
    return total


@called
def _sample(lattice: Any, source: Excitation, end: Terminal, square: tuple, count: int, work: Workspace) -> None:
    """Fill `samples` with each wave's and port's slow factor at the first `count` nodes of a `square`.

    That is given by its middle (n, m) and its two half sides. The first node is the middle.
    """
    rows, columns = lattice.shape[0], lattice.shape[1]
    for slot in range(count):
        n, m = square[0] + _NODES[slot, 0] * square[2], square[1] + _NODES[slot, 1] * square[3]
        outgoing, here = incidence(lattice, end, n, m), offset(lattice, n, m)
        (i, s), (j, t), u_r = cell(n, rows), cell(m, columns), outgoing.direction
        at, down, right = i * columns + j, columns * (rows > 1), 1 * (columns > 1)
        for v in range(len(source.sources)):
            if not work.needed[v]:
                continue
            field = source.fields[v]
            e = step(scale(row(field, at), (1 - s) * (1 - t)), row(field, at + right), (1 - s) * t)
            e = step(step(e, row(field, at + down), s * (1 - t)), row(field, at + down + right), s * t)
            first, second = couple(source.model, unit(sub(row(source.sources, v), here)), e, outgoing)
            if len(source.patterns) and min(source.sources[v, 2], u_r[2]) >= 0:
                pattern = _pattern(source.patterns[v], n / max(rows - 1, 1), m / max(columns - 1, 1), u_r)
                first, second = first * pattern, second * pattern
            work.samples[v, -1, slot], work.samples[v, 0, slot] = second, first


@called
def _fit(lattice: Any, source: Excitation, end: Terminal, block: Block, work: Workspace) -> bool:
    """Fit the slow factors about the middle of a block from seven nodes. False if a quadratic will not do."""
    n, m = (block[0] + block[1] - 1) / 2, (block[2] + block[3] - 1) / 2
    samples, fits = work.samples, work.fit
    h_n, h_m = max(n - block[0], 1e-2), max(m - block[2], 1e-2)
    size = max((block[1] - block[0]) * lattice.pitch[0], (block[3] - block[2]) * lattice.pitch[1])
    distance = norm(sub(element(lattice, n, m), end.image))
    if size * max(ripple(end.medium, end.events, end.depth), 1 / WIDEST) > distance:
        return False
    for v in range(len(source.sources)):
        away = norm(sub(row(source.sources, v), offset(lattice, n, m)))
        if work.needed[v] and size * max(source.ripples[v], 1 / WIDEST) > away:
            return False
    _sample(lattice, source, end, (n, m, h_n, h_m), len(_NODES), work)
    # Where the factor is 60 dB under its peak, as behind a horn, its shape does not matter.
    floor = 1e-6 * end.antenna.model.gain / distance**2
    for v in range(len(source.sources)):
        largest, curved = floor, 0.0
        for port in range(samples.shape[1] * work.needed[v]):
            c0 = c1 = c2 = c3 = c4 = c5 = 0j
            for slot in range(len(_NODES)):
                x, y, value = _NODES[slot, 0], _NODES[slot, 1], samples[v, port, slot] * _NODES[slot, 2]
                c0, c1, c2, c4 = c0 + value, c1 + value * (3 * x), c2 + value * (3 * y), c4 + value * (9 * x * y)
                c3, c5 = c3 + value * (11.25 * x * x - 3.75), c5 + value * (11.25 * y * y - 3.75)
            largest = max(largest, abs2(c0) + abs2(c1) + abs2(c2))
            curved = max(curved, abs2(c3) + abs2(c4) + abs2(c5))
            fit = fits[v, port]
            fit[0], fit[1], fit[2] = c0 - (c3 + c5) * (1 / 3), c1 * (1 / h_n), c2 * (1 / h_m)
            fit[3], fit[4], fit[5] = c3 * (1 / h_n**2), c4 * (1 / (h_n * h_m)), c5 * (1 / h_m**2)
        if curved > source.bend**2 * largest:
            return False
    return True


@inlined
def _weigh(fit: np.ndarray, m: tuple, x: float, y: float, phase: complex, out: np.ndarray) -> None:
    """Add the fit's sum over a square whose moments are about a point (x, y) from the fit's own centre."""
    m = moments.shifted(m, x, y)
    for port in range(len(out)):
        c = fit[port]
        out[port] += phase * (c[0] * m[0] + c[1] * m[1] + c[2] * m[2] + c[3] * m[3] + c[4] * m[4] + c[5] * m[5])


@inlined
def leaf_of(lattice: Any, n: int, m: int) -> int:
    return (n >> LEVEL) * -(-lattice.shape[1] // SIDE) + (m >> LEVEL)


@called
def expose(shadow: Shadow, region: int, block: Block, penumbra: Any, out: np.ndarray) -> None:
    """Fill the leaf round `block` with a region's exposure, which is zero outside the block."""
    (n0, n1, m0, m1), whole, real, imag = block, shadow.rows[0] < 0, out[0], out[1]
    for e in range(AREA):
        real[e] = imag[e] = 0
    for n in range(n0, n1):
        lit = np.int64(-1 if whole else 0)
        for i in range(shadow.rows[n], -1 if whole else shadow.rows[n + 1]):
            run = shadow.runs[i]
            start, stop = max(run.start, m0), min(run.stop, m1)
            if run.region == region and stop > start:
                lit |= (1 << (stop - m0)) - (1 << (start - m0))
        lit, line = (lit & ((1 << (m1 - m0)) - 1)) << (m0 & (SIDE - 1)), real[(n & (SIDE - 1)) * SIDE :]
        for e in range(SIDE):
            line[e] = (lit >> e) & 1
    if penumbra is not None:
        for n in range(n0, n1 if is_soft(penumbra, region, block) else n0):
            for m in range(m0, m1):
                e = (n & (SIDE - 1)) * SIDE + (m & (SIDE - 1))
                own = soften(penumbra, region, n, m, np.float64(real[e]))
                real[e], imag[e] = own.real, own.imag


@inlined
def _leaf(
    lattice: Any, route: Route, shadow: Shadow, block: Block, whole: bool, work: Workspace, penumbra: Any
) -> float:
    """Fill `factors` for the leaf round `block`, times the region's exposure there. Returns their common turns."""
    (n0, _, m0, _), factors, k, aim = block, work.factors, route.end.medium.k, work.aim
    if route.focused:
        expose(shadow, route.region, block, penumbra, factors)
        return 0.0
    n, m, pitch = n0 - n0 % SIDE + (SIDE - 1) / 2, m0 - m0 % SIDE + (SIDE - 1) / 2, pitch_of(lattice, k)
    turns = -moments.carrier(reach(lattice, k, route.seen, n, m), pitch, factors)
    if route.turned and len(work.turned):
        moments.multiply(factors, work.turned[leaf_of(lattice, n0, m0)], False, AREA)
    elif route.turned:
        turns += moments.carrier(reach(lattice, k, vec(aim.focus), n, m), pitch, work.spare)
        moments.multiply(factors, work.spare, True, AREA)
        if aim.group[0] * aim.group[1] > 1:
            for e in range(AREA):
                work.turns[e] = 0
            for axis in range(2):
                groups.share(lattice, k, aim, axis, (n, m), work.basis, (0, AREA), work.turns)
            moments.phasors(work.turns, np.float32(0), AREA, work.spare)
            moments.multiply(factors, work.spare, False, AREA)
    if not whole:
        expose(shadow, route.region, block, penumbra, work.spare)
        moments.multiply(factors, work.spare, False, AREA)
    return turns


@inlined  # Passing so many records to a call would take a third of the time of a large map.
def sum_region(
    lattice: Any,
    source: Excitation,
    stored: StoredMoments,
    route: Route,
    shadow: Shadow,
    work: Workspace,
    out: np.ndarray,
    penumbra: Any,
    terms: Any,
) -> None:
    """Add to out[channel, port] the sum over the elements of one lit region; or to `terms`, each element apart.

    A square is summed whole if it is in the table, has plain moments, is a leaf or is smooth. Others are quartered.
    """
    rows, columns, stack, end, top = lattice.shape[0], lattice.shape[1], work.stack, route.end, LEVEL
    while 1 << top < max(rows, columns):
        top += 1
    stack[0].level, stack[0].i, stack[0].j = stored.square if len(stored.leaves) else (top, 0, 0)
    stack[0].fitted = stack[0].whole = False
    waiting, n_fit, m_fit, k, clear = 1, 0.0, 0.0, end.medium.k, stored.weighed and end.depth == 0
    squares, highest = stored.smooth, stored.level if stored.level > 0 else top
    highest = min(highest, len(squares.numbers) - 1)
    while waiting:
        waiting -= 1
        square = stack[waiting]
        level, i, j, fitted, whole = square.level, square.i, square.j, square.fitted, square.whole
        side = 1 << level
        n0, n1, m0, m1 = block = i * side, min(i * side + side, rows), j * side, min(j * side + side, columns)
        if not whole:
            lit = count_lit(shadow, route.region, block)
            soft = is_soft(penumbra, route.region, block)
            if lit == 0 and not soft:
                continue
            whole = lit == (n1 - n0) * (m1 - m0) and not soft
        if not fitted and not (clear and level > stored.level - whole):  # A weighed table needs no fit.
            fitted = _fit(lattice, source, end, block, work)
            n_fit, m_fit = (n0 + n1 - 1) / 2, (m0 + m1 - 1) / 2
        n, m = n0 - n0 % SIDE + (max(side, SIDE) - 1) / 2, m0 - m0 % SIDE + (max(side, SIDE) - 1) / 2
        servable, leaf, number, turns = whole and (clear if stored.weighed else fitted), -1, -1, 0.0
        tabled, plain = servable and level == stored.level, servable and route.focused and level >= LEVEL
        if len(stored.leaf_counts):
            if servable or level == LEVEL:
                stored.leaf_counts[end.point, (level - LEVEL + 1) * servable] += (n1 - n0) * (m1 - m0) / AREA
                continue
        elif tabled:
            turns = -norm(reach(lattice, k, route.seen, n, m))
        elif not plain and level <= (LEVEL if fitted else 2):
            turns = _leaf(lattice, route, shadow, block, whole and level == LEVEL, work, penumbra)
            leaf = leaf_of(lattice, n0, m0)
        elif terms is not None:
            pass  # So that what follows is not compiled.
        elif not plain and fitted and whole and smooth.FIRST <= level <= highest:
            number = squares.numbers[level, i, j]
            most = smooth.allowed_twist(squares, number, work.active)
            if most and smooth.is_gentle(lattice, k, route.seen, work.aim, route.turned, block, most):
                at = n, m, squares.layouts[squares.kinds[number].layout], squares.kinds[number].length
                turns = smooth.sample(lattice, k, route.seen, work.aim, route.turned, at, work.turns, work.factors)
            else:
                number = -1
        if tabled or plain or max(leaf, number) >= 0:
            phase, into, last = 1 + 0j, out, stored.leaves.shape[1] - 1
            if len(stored.leaves):
                into = stored.leaves[end.point, (n0 >> LEVEL) & last, (m0 >> LEVEL) & last]
            else:
                phase = phasor(turns)
            if tabled and clear:
                for c in range(len(out)):
                    for port in range(out.shape[1]):
                        out[c, port] += phase * _at(stored.table[i, j, c], port, end.point)
            elif not fitted:
                _one_by_one(lattice, source, end, block, phase, work, into, terms)
            elif terms is not None:
                _list_block(lattice, source, block, phase, (n_fit, m_fit), work, terms)
            else:
                for c in range(len(out)):
                    if not work.active[c]:
                        continue
                    if tabled:
                        t, q = stored.table[i, j, c], end.point
                        summed = _at(t, 0, q), _at(t, 1, q), _at(t, 2, q), _at(t, 3, q), _at(t, 4, q), _at(t, 5, q)
                    elif plain:
                        p = stored.plain[c, level - LEVEL, i, j]
                        summed = p[0], p[1], p[2], p[3], p[4], p[5]
                    else:
                        if leaf >= 0:
                            s = moments.moments(source.weights[c, leaf], work.factors, work.basis, 0, AREA)
                        else:
                            s = smooth.square_moments(squares, number, c, work.factors, work.lines, work.spare)
                        summed = s[0] + 0j, s[1] + 0j, s[2] + 0j, s[3] + 0j, s[4] + 0j, s[5] + 0j
                    _weigh(work.fit[source.waves[c]], summed, n - n_fit, m - m_fit, phase, into[c])
        else:
            for child in range(4):
                square = stack[waiting]
                square.level, square.i, square.j = level - 1, 2 * i + child // 2, 2 * j + child % 2
                square.fitted, square.whole = fitted, whole
                waiting += square.i << (level - 1) < rows and square.j << (level - 1) < columns


@inlined
def _at(table: np.ndarray, moment: int, point: int) -> complex:
    return complex(table[0, moment, point], table[1, moment, point]) + 0j


@called
def _one_by_one(
    lattice: Any,
    source: Excitation,
    end: Terminal,
    block: Block,
    phase: complex,
    work: Workspace,
    out: np.ndarray,
    terms: Any,
) -> None:
    """Sum a small block with each element's own slow factor."""
    leaf = leaf_of(lattice, block[0], block[2])
    for n in range(block[0], block[1]):
        for m in range(block[2], block[3]):
            e = n % SIDE * SIDE + m % SIDE
            factor = phase * complex(work.factors[0, e], work.factors[1, e])
            if factor != 0:
                _sample(lattice, source, end, (float(n), float(m), 0.0, 0.0), 1, work)
                for c in range(len(out)):
                    weight = complex(source.weights[c, leaf, 0, e], source.weights[c, leaf, 1, e])
                    for port in range(out.shape[1] * work.active[c]):
                        term = factor * weight * work.samples[source.waves[c], port, 0]
                        if terms is None:
                            out[c, port] += term
                        else:
                            terms[c, port, n * lattice.shape[1] + m] += term


@vectorised
def _list_block(
    lattice: Any, source: Excitation, block: Block, phase: complex, centre: tuple, work: Workspace, terms: np.ndarray
) -> None:
    """Add the term of each element of a block within a leaf, with its slow factor from the fit about `centre`."""
    (n0, n1, m0, m1), factors, start = block, work.factors, np.float32(block[2] - centre[1])
    for c in range(terms.shape[0]):
        weights = source.weights[c, leaf_of(lattice, n0, m0)]
        for port in range(terms.shape[1]):
            fit = work.fit[source.waves[c], port]
            for n in range(n0, n1):
                x, first, out = n - centre[0], n % SIDE * SIDE + m0 % SIDE, terms[c, port, n * lattice.shape[1] + m0 :]
                level = np.complex64(phase * (fit[0] + x * (fit[1] + x * fit[3])))
                slope, curve = np.complex64(phase * (fit[2] + x * fit[4])), np.complex64(phase * fit[5])
                for i in range(m1 - m0):
                    e, y = first + i, start + np.float32(i)
                    own = complex(weights[0, e], weights[1, e]) * complex(factors[0, e], factors[1, e])
                    out[i] += own * (level + y * (slope + y * curve))
