"""The compiled field sum: a panel's routes to a batch of points, with phases that are fixed or follow the point."""

from math import floor, pi, sin
from typing import Any, NamedTuple

import numpy as np

from irs_scene.channel.leaves import AREA, SIDE
from irs_scene.channel.quadtree import Feed, Known, leaf_carrier, new_bench, sum_way
from irs_scene.channel.travel import Aerial, Medium, way_strength
from irs_scene.compiled import apart, inner, kernel
from irs_scene.geometry.paths import Rules
from irs_scene.geometry.shadows import last_image, new_shadow, new_sweep, offset, paint, shade
from irs_scene.geometry.world import World
from irs_scene.physics.hardware import Hardware, drive, phasor
from irs_scene.vectors import Vec, add, dot, into, norm, row, sub, unit, vec

FIXED, FOCUS, DRIVEN_FOCUS, DRIVEN_STEER = range(4)


class Follow(NamedTuple):
    """How phases follow the point.

    With FOCUS the weights already hold the phases for the source, whose image is `aim`; `strengths` are the
    channels' summed amplitudes, and a route is left out if it is sure to be under `faintest` times the focused one.
    With the DRIVEN modes `turns` are the phases for the source, and `amplitudes` its light, for the `hardware`.
    Points are in the panel's frame.
    """

    mode: int
    aim: np.ndarray
    position: np.ndarray
    strengths: np.ndarray
    faintest: float
    hardware: Hardware
    turns: np.ndarray
    amplitudes: np.ndarray


def new_scratch(face: Any, chains: int, feed: Feed, ports: int, follow: Follow) -> tuple:
    """Scratch for one thread."""
    driven, bench = len(follow.turns), new_bench(feed, ports, follow.mode != FIXED)
    spare = (
        np.empty(driven),
        np.empty(driven),
        np.empty(driven, complex),
        np.empty(len(follow.hardware.lookup), complex),
    )
    lit = np.empty(face["shape"] * [driven > 0, 1], bool)
    return new_shadow(face), new_sweep(face), bench, np.empty((chains, 2)), lit, spare


@kernel
def sum_routes(
    world: World,
    face: Any,
    chains: np.ndarray,
    rules: Rules,
    medium: Medium,
    aerial: Aerial,
    feed: Feed,
    known: Known,
    follow: Follow,
    points: np.ndarray,
    picks: np.ndarray,
    scratch: tuple,
    reached: np.ndarray,
    out: np.ndarray,
) -> int:
    """For each of the `picks` among `points` and each chain that reaches it, a row of `out` (channel, port).

    `reached` gets each row's point. Returns the number of rows.
    """
    count = 0
    for p in picks:
        ends = aerial, p, row(points, p)
        count = _point(world, face, chains, rules, medium, ends, feed, known, follow, scratch, reached, out, count)
    return count


@inner
def _point(
    world: World,
    face: Any,
    chains: np.ndarray,
    rules: Rules,
    medium: Medium,
    ends: tuple,
    feed: Feed,
    known: Known,
    follow: Follow,
    scratch: tuple,
    reached: np.ndarray,
    out: np.ndarray,
    count: int,
) -> int:
    """When phases follow the point, a first pass over the chains finds the strongest leg, and a second sums them."""
    (aerial, p, point), (shadow, sweep, bench, legs, lit, spare) = ends, scratch
    best, focus, turned, held, ways = -1, point, False, -1, 0
    for turn in range(len(chains) if follow.mode == FIXED else 0, 2 * len(chains)):
        c = turn % len(chains)
        chain, length, summing = chains[c, 1:], chains[c, 0], turn >= len(chains)
        if summing and follow.mode != FIXED and legs[c, 0] == 0:
            continue
        apex = last_image(world.planes, chain, length, point)
        focused = follow.mode == FOCUS and c == best
        if (
            summing
            and follow.mode == FOCUS
            and not _worth(face, medium.k, feed, follow, legs, c, best, apex, focus, bench.active)
        ):
            continue
        if held != c:
            held, ways = c, shade(world, face, chain, length, point, rules, shadow, sweep)
        if not summing:
            legs[c, 0] = legs[c, 1] = 0
            for w in range(ways):
                legs[c, 0] += way_strength(medium, aerial, p, face, shadow, w, apex)
                legs[c, 1] += shadow.ways[w].elements
            if legs[c, 0] > (0.0 if best < 0 else legs[best, 0]):
                best, focus = c, apex
                for n in range(len(lit)):
                    for m in range(lit.shape[1]):
                        lit[n, m] = False
                for w in range(ways):
                    paint(shadow, w, 0, len(lit), 0, lit.shape[1], lit)
            continue
        if ways == 0:
            continue
        if follow.mode != FIXED and not focused and not turned:
            turned = True
            if follow.mode == FOCUS:
                _turn_to_focus(face, medium.k, focus, bench.turned)
            else:
                _drive(face, medium.k, follow, focus, lit, spare, bench.turned)
        for channel in range(out.shape[1]):
            for port in range(out.shape[2]):
                out[count, channel, port] = 0
        for w in range(ways):
            sum_way(face, feed, known, medium, aerial, p, shadow, w, apex, (focused, turned), bench, out[count])
        reached[count] = p
        count += 1
    return count


@apart
def _worth(
    face: Any,
    k: float,
    feed: Feed,
    follow: Follow,
    legs: np.ndarray,
    c: int,
    best: int,
    apex: Vec,
    focus: Vec,
    active: np.ndarray,
) -> bool:
    """Mark the channels whose route by leg `c` might matter beside the focused one, and say if there are any.

    A row of elements whose phase steps all stay δ away from a whole turn sums to at most about 1/sin(δ/2).
    """
    sink, target = into(face.frame, sub(apex, vec(face.centre))), into(face.frame, sub(focus, vec(face.centre)))
    loudest, some = 0.0, False
    for channel in range(len(active)):
        loudest = max(loudest, follow.strengths[channel])
    for channel in range(len(active)):
        source, most = row(feed.sources, feed.waves[channel]), legs[c, 1]
        for axis in range(2 * (c != best)):
            low, high = np.inf, -np.inf
            for corner in range(5):
                n, m = (corner % 2, corner // 2) if corner < 4 else (0.5, 0.5)
                here = offset(face, n * (face.shape[0] - 1.0), m * (face.shape[1] - 1.0))
                actual = add(unit(sub(source, here)), unit(sub(sink, here)))
                slope = sub(actual, add(unit(sub(vec(follow.aim), here)), unit(sub(target, here))))
                turns = (slope[1] if axis else slope[0]) * face.pitch[axis] * k / (2 * pi)
                low, high = min(low, turns), max(high, turns)
            gap = min(low - floor(low), floor(low) + 1 - high)
            if gap > 0:
                most = min(most, face.shape[1 - axis] / sin(pi * min(gap, 0.5)))
        bound = follow.strengths[channel] * legs[c, 0] * most / legs[c, 1]
        active[channel] = c == best or bound > follow.faintest * loudest * legs[best, 0]
        some = some or active[channel]
    return some


@apart
def _turn_to_focus(face: Any, k: float, focus: Vec, turned: np.ndarray) -> None:
    """exp(+jkD) from each element to the focus."""
    wide = -(-face.shape[1] // SIDE)
    for leaf in range(len(turned)):
        out = turned[leaf]
        common = phasor(leaf_carrier(face, k, focus, leaf // wide, leaf % wide, out))
        cos, sine = np.float32(common.real), np.float32(common.imag)
        for e in range(AREA):
            out[0, e], out[1, e] = cos * out[0, e] + sine * out[1, e], sine * out[0, e] - cos * out[1, e]


@apart
def _drive(face: Any, k: float, follow: Follow, focus: Vec, lit: np.ndarray, spare: tuple, turned: np.ndarray) -> None:
    """The states that the hardware takes when it aims at `focus`."""
    turns, weights, states, bins = spare
    target, columns = into(face.frame, sub(focus, vec(face.centre))), face.shape[1]
    heading = unit(sub(target, vec(follow.position)))
    for n in range(face.shape[0]):
        for m in range(columns):
            here, i = offset(face, float(n), float(m)), n * columns + m
            distance = norm(sub(target, here))
            path = distance if follow.mode == DRIVEN_FOCUS else -dot(sub(here, vec(follow.position)), heading)
            turns[i], weights[i] = follow.turns[i] + path * (k / (2 * pi)), follow.amplitudes[i] * lit[n, m] / distance
    drive(follow.hardware, turns, weights, bins, states)
    for n in range(face.shape[0]):
        for m in range(columns):
            leaf, e = n // SIDE * -(-columns // SIDE) + m // SIDE, n % SIDE * SIDE + m % SIDE
            turned[leaf, 0, e], turned[leaf, 1, e] = states[n * columns + m].real, states[n * columns + m].imag
