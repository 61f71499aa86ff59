"""Compiled loops over a panel's elements, for one end of a link: shadows, fields and exact distances."""

from math import pi, sqrt
from typing import Any

import numpy as np

from irs_scene.channel.travel import (
    Aerial,
    Medium,
    departure,
    gain_towards,
    panel_field,
    ripple,
    spreading,
    way_strength,
)
from irs_scene.compiled import kernel
from irs_scene.geometry.paths import Rules
from irs_scene.geometry.shadows import Shadow, Sweep, element, last_image, may_reach, offset, paint, shade
from irs_scene.geometry.world import World
from irs_scene.physics.elements import scatter
from irs_scene.physics.hardware import phasor
from irs_scene.vectors import dot, norm, put, row, scale, sub, unit, vec


@kernel
def next_leg(
    world: World,
    face: Any,
    chains: np.ndarray,
    first: int,
    point: np.ndarray,
    rules: Rules,
    medium: Medium,
    aerial: Aerial,
    shadow: Shadow,
    sweep: Sweep,
    measures: np.ndarray,
) -> tuple[int, int]:
    """The first chain from `first` on that joins `point` to the panel, and the number of its ways.

    `shadow` then holds them, and `measures` their strength and ripple.
    """
    for c in range(first, len(chains)):
        chain, count = chains[c, 1:], chains[c, 0]
        ways = shade(world, face, chain, count, vec(point), rules, shadow, sweep)
        apex = last_image(world.planes, chain, count, vec(point))
        for w in range(ways):
            measures[w, 0] = way_strength(medium, aerial, 0, face, shadow, w, apex)
            measures[w, 1] = ripple(medium, shadow.events[w], shadow.ways[w].events)
        if ways:
            return c, ways
    return len(chains), 0


@kernel
def mark_way(shadow: Shadow, way: int, out: np.ndarray) -> None:
    paint(shadow, way, 0, out.shape[0], 0, out.shape[1], out)


@kernel
def reachable(planes: np.ndarray, face: Any, chain: np.ndarray, points: np.ndarray, out: np.ndarray) -> None:
    """Mark the points that a row of `Stage.leg_chains` may join to the panel."""
    for p in range(len(points)):
        out[p] = may_reach(planes, face, chain[1:], chain[0], row(points, p))


@kernel
def light(
    face: Any,
    medium: Medium,
    aerial: Aerial,
    events: np.ndarray,
    apex: np.ndarray,
    first: int,
    last: int,
    gain: np.ndarray,
    field: np.ndarray,
) -> None:
    """For elements `first` to `last`: √G times the air's loss, and each port's polarisation as it arrives."""
    for i in range(first, last):
        span = sub(element(face, float(i // face.shape[1]), float(i % face.shape[1])), vec(apex))
        distance = norm(span)
        leaving = departure(events, len(events), scale(span, 1 / distance))
        gain[i] = gain_towards(aerial, 0, leaving) * spreading(medium, distance) * distance
        for port in range(aerial.antenna.ports):
            put(field[port, i], panel_field(medium, aerial, port, events, len(events), leaving, face))


@kernel
def spherical_waves(xs: np.ndarray, ys: np.ndarray, antennas: np.ndarray, k: float, out: np.ndarray) -> None:
    """exp(-jkD)/D from each antenna, in the panel's frame, to each element of the lattice `xs` × `ys`."""
    for a in range(len(antennas)):
        for n in range(len(xs)):
            rest = (xs[n] - antennas[a, 0]) ** 2 + antennas[a, 2] ** 2
            for m in range(len(ys)):
                distance = sqrt(rest + (ys[m] - antennas[a, 1]) ** 2)
                out[a, n, m] = phasor(-distance * (k / (2 * pi))) * (1 / max(distance, 1e-12))


@kernel
def respond(
    model: Any,
    face: Any,
    source: np.ndarray,
    sink: np.ndarray,
    e: np.ndarray,
    p: np.ndarray,
    first: int,
    last: int,
    out: np.ndarray,
) -> None:
    """p · f for each port and each of the elements `first` to `last`. `source` and `sink` are in the panel's frame."""
    for i in range(first, last):
        here = offset(face, float(i // face.shape[1]), float(i % face.shape[1]))
        incident = complex(e[i, 0]), complex(e[i, 1]), complex(e[i, 2])
        f = scatter(model, unit(sub(vec(source), here)), unit(sub(vec(sink), here)), incident)
        for port in range(len(p)):
            out[port, i] = dot(row(p[port], i), f)
