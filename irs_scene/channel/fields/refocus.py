"""The compiled steps for phases that follow the point: setting the hardware, and leaving out faint stray routes."""

from math import atan2, exp, floor, pi, sqrt
from typing import Annotated, Any, NamedTuple

import numpy as np

from irs_scene.channel.fields.moments import AREA, BASIS, SIDE, phasors, pitch_of, reach, shortening
from irs_scene.channel.fields.quadtree import Excitation, Workspace, expose
from irs_scene.geometry.shadows import Shadow, offset
from irs_scene.jit import Complexes, Flags, Reals, Reals2, called, inlined, vectorised, widest_vectors
from irs_scene.physics.hardware import Driven, Hardware, Numbers, Singles, continuous, drive, state_of
from irs_scene.vectors import Vec, add, dot, norm, row, step, sub, unit, vec

FIXED, FOCUS, CLOSED_FORM, DRIVEN = range(4)
# To steer is to focus so many wavelengths away. Any farther, and float64 would lose the phase.
_FAR = 2.0**34
# The longest chord of Cornu's spiral: no stretch of Σ exp(jπ b n²) round one stationary point exceeds this over √b.
_CHORD = 1.35


class Refocus(NamedTuple):
    """How phases follow the point. Points are in the panel's frame, and elements in the order of the leaves.

    The panel is aimed from `aim`, and if it `steers`, with plane waves about its `position`. `strengths` are the
    channels' summed amplitudes, and a route is left out if it is under `faintest` times the one that is served, by the
    `leading` channels.

    With FOCUS, and with the CLOSED_FORM for steering and small groups, the weights hold the phases for the source.
    A channel may be `smooth` all over. A point is only marked `deferred` if it gets the worth of less than the `fewest`
    elements: the first number if its leg has no shadow, else the second.
    When DRIVEN, `turns` are those phases, and `amplitudes` the source's own, for the `hardware`, which has
    `harmonics`, `groups` and `classes`, and takes each point's entry of `rests`, if there are any. `cells` has the
    states at one angle of incidence after another, and `angles` says where each element's begin.
    """

    mode: int = FIXED
    steers: bool = False
    aim: Reals = np.zeros(3)
    position: Reals = np.zeros(3)
    strengths: Reals = np.zeros(0)
    leading: Flags = np.zeros(0, bool)
    faintest: float = 0.0
    smooth: Flags = np.zeros(0, bool)
    fewest: tuple[float, float] = (0.0, 0.0)
    deferred: Flags = np.zeros(0, bool)
    hardware: Hardware = continuous()
    harmonics: Reals2 = np.ones((1, 2))
    groups: Numbers = np.zeros(0, "u4")
    classes: Numbers = np.zeros(0, "u4")
    turns: Singles = np.zeros(0, "f4")
    amplitudes: Singles = np.zeros(0, "f4")
    rests: Complexes = np.zeros(0, complex)
    cells: Annotated[np.ndarray, "c8", 1] = np.zeros(0, "c8")
    angles: Numbers = np.zeros(0, "u4")


@inlined
def focus_for(refocus: Refocus, k: float, point: Vec) -> Vec:
    """Where the panel focuses when it is aimed at a `point`."""
    position = vec(refocus.position)
    return step(position, unit(sub(point, position)), _FAR * 2 * pi / k) if refocus.steers else point


@inlined
def worth_summing(
    lattice: Any, k: float, source: Excitation, refocus: Refocus, leg: Any, image: Vec, bar: tuple, work: Workspace
) -> bool:
    """Mark the channels whose route by a leg might count, and say if there are any.

    `bar` has the leg's turn in `sum_routes`, and the least that a route must bring.
    Each harmonic of the states makes a beam of its own.
    """
    (turn, least), some, group = bar, False, refocus.hardware.group
    for v in range(len(work.needed)):
        work.needed[v] = False
    for channel in range(len(work.active) if leg.strength > 0 else 0):
        full, active = refocus.strengths[channel] * leg.strength, least == 0
        if turn == 0 or (turn == 1 and refocus.leading[channel]):
            active = turn == 0 and refocus.leading[channel]
        elif not active and full * refocus.harmonics[0, 1] > least:
            actual = _steps(lattice, k, row(source.sources, source.waves[channel]), image)
            wanted = _steps(lattice, k, vec(work.aim.source), vec(work.aim.focus))
            for h in range(len(refocus.harmonics)):
                order, size = refocus.harmonics[h, 0], refocus.harmonics[h, 1] * full
                if active or size <= least:
                    break
                ends_n, along_n = _most(actual[0], wanted[0], order, lattice.shape[0], group[0])
                ends_m, along_m = _most(actual[1], wanted[1], order, lattice.shape[1], group[1])
                most = min(along_n * lattice.shape[1], along_m * lattice.shape[0])
                # With no shadow, what the ends of the lines leave cancels along the panel's edges.
                if refocus.smooth[channel] and leg.core == lattice.shape[0] * lattice.shape[1]:
                    most = min(most, min(ends_n * along_m, ends_m * along_n))
                active = size * most > least * leg.elements
        work.active[channel] = active
        work.needed[source.waves[channel]] |= active
        some = some or active
    return some


@called
def _steps(lattice: Any, k: float, one: Vec, other: Vec) -> tuple:
    """The turns of phase from one element to the next on a route between two points.

    For each axis they are taken at the start and end of the first line of elements, of the last, and at the centre.
    """
    x, y, _ = offset(lattice, 0.0, 0.0)
    a, b = _slope(one, other, x, y), _slope(one, other, -x, y)
    c, d = _slope(one, other, x, -y), _slope(one, other, -x, -y)
    e, (n, m) = _slope(one, other, 0.0, 0.0), pitch_of(lattice, k)
    return (a[0] * n, b[0] * n, c[0] * n, d[0] * n, e[0] * n), (a[1] * m, c[1] * m, b[1] * m, d[1] * m, e[1] * m)


@inlined
def _slope(one: Vec, other: Vec, x: float, y: float) -> Vec:
    return add(unit(sub(one, (x, y, 0.0))), unit(sub(other, (x, y, 0.0))))


@called
def _most(actual: tuple, wanted: tuple, order: float, count: int, group: int) -> tuple[float, float]:
    """About the most that any stretch of a line of `count` elements adds up to, with `_steps` of phase as given.

    If all steps stay δ away from a whole turn, only its ends count, with 1/sin(δ/2); that bound is returned first.
    If they change steadily, it is also no more than a Fresnel integral for each whole turn that they pass.
    """
    a, b = group * (actual[0] - order * wanted[0]), group * (actual[1] - order * wanted[1])
    c, d = group * (actual[2] - order * wanted[2]), group * (actual[3] - order * wanted[3])
    middle = group * (actual[4] - order * wanted[4])
    low, high = min(min(min(a, b), min(c, d)), middle), max(max(max(a, b), max(c, d)), middle)
    gap = min(low - floor(low), floor(low) + 1 - high)
    ends = most = min(np.float64(count), group / (pi * gap * (1 - gap))) if gap > 0 else np.float64(count)
    if (b - a) * (d - c) > 0:
        most = min(most, _CHORD * sqrt(count * group / min(abs(b - a), abs(d - c))) * (1 + high - low))
    return ends, most


@called
def set_hardware(
    lattice: Any,
    k: float,
    refocus: Refocus,
    target: tuple[int, Vec],
    shadow: Shadow,
    regions: int,
    driven: Driven,
    work: Workspace,
    penumbra: Any,
) -> None:
    """Fill `turned` with the states for a `target`: a point's number, and its image, which casts the `shadow`."""
    (p, focus), rows, columns, seen = target, lattice.shape[0], lattice.shape[1], work.factors[0]
    wide, rest = -(-columns // SIDE), refocus.rests[p] if len(refocus.rests) else 0j
    for leaf in range(len(work.turned)):
        n, m = leaf // wide * SIDE, leaf % wide * SIDE
        for e in range(AREA):
            seen[e] = shadow.rows[0] < 0
        for r in range(0 if shadow.rows[0] < 0 else regions):
            expose(shadow, r, (n, min(n + SIDE, rows), m, min(m + SIDE, columns)), penumbra, work.spare)
            passed = np.float32(exp(-2 * shadow.regions[r].opacity))
            for e in range(AREA):
                seen[e] += passed * (work.spare[0, e] * work.spare[0, e] + work.spare[1, e] * work.spare[1, e])
        _aim_leaf(lattice, k, refocus, focus, (leaf, n + (SIDE - 1) / 2, m + (SIDE - 1) / 2), seen, driven)
    common = drive(refocus.hardware, rest, driven)
    for leaf in range(len(work.turned)):
        if len(refocus.cells):
            _look_up(refocus, driven.places[leaf * AREA :], refocus.angles[leaf * AREA :], common, work.turned[leaf])
        else:
            turn = np.float32(atan2(rest.imag, rest.real) / (2 * pi))
            phasors(driven.turns[leaf * AREA :], turn, AREA, work.turned[leaf])


@vectorised
def _aim_leaf(lattice: Any, k: float, refocus: Refocus, focus: Vec, at: tuple, seen: np.ndarray, out: Driven) -> None:
    """The wanted phases and the amplitudes `at` a leaf's number and middle, where the share `seen` of power arrives."""
    widest_vectors()
    (leaf, n, m), per_metre = at, k / (2 * pi)
    own, amplitudes = refocus.turns[leaf * AREA :], refocus.amplitudes[leaf * AREA :]
    turns, weights, r = out.turns[leaf * AREA :], out.weights[leaf * AREA :], reach(lattice, k, focus, n, m)
    r_x, r_y, distance = np.float32(r[0]), np.float32(r[1]), np.float32(norm(r))
    d_x, d_y = np.float32(lattice.pitch[0] * per_metre), np.float32(lattice.pitch[1] * per_metre)
    heading, focusing = unit(sub(focus, vec(refocus.position))), not refocus.steers
    middle = norm(r) if focusing else -dot(sub(offset(lattice, n, m), vec(refocus.position)), heading) * per_metre
    common, u_x, u_y = np.float32(middle - floor(middle)), np.float32(heading[0]), np.float32(heading[1])
    for e in range(AREA):
        x, y = BASIS[1, e] * d_x, BASIS[2, e] * d_y
        nearer = shortening(x, y, r_x, r_y, distance)
        turns[e] = own[e] + common - (nearer if focusing else x * u_x + y * u_y)
        weights[e] = amplitudes[e] * np.sqrt(seen[e]) / max(distance - nearer, np.float32(1e-3))


@called
def _look_up(refocus: Refocus, places: np.ndarray, angles: np.ndarray, common: int, out: np.ndarray) -> None:
    lookup, cells = refocus.hardware.lookup, refocus.cells
    for e in range(AREA):
        state = cells[np.uint64(angles[e] + state_of(lookup, places[e], common))]
        out[0, e], out[1, e] = state.real, state.imag
