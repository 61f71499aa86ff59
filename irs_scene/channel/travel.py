"""What happens to a polarised wave between an antenna and a point: shared by rays, panel legs, links and maps."""

from math import exp, sqrt
from typing import Any, NamedTuple

import numpy as np

from irs_scene.compiled import apart, inner
from irs_scene.geometry.paths import REFLECTION, TRANSMISSION
from irs_scene.geometry.shadows import Shadow, element
from irs_scene.physics.antennas import amplitude, polarization
from irs_scene.physics.slabs import interact
from irs_scene.vectors import Vec, as_complex, dot, into, mirror, norm, power, row, scale, sub, vec


class Medium(NamedTuple):
    """The wavenumber, the air's absorption in 1/m, and each surface's slab, all at one frequency."""

    k: float
    kappa: float
    slabs: np.ndarray


class Aerial(NamedTuple):
    """An antenna with its table, and one frame, or one for each of the points at which it stands."""

    antenna: Any
    table: np.ndarray
    frames: np.ndarray


@inner
def gain_towards(aerial: Aerial, index: int, direction: Vec) -> float:
    """√G of the antenna at point `index`."""
    return amplitude(aerial.antenna, aerial.table, aerial.frames[index if len(aerial.frames) > 1 else 0], direction)


@inner
def spreading(medium: Medium, distance: float) -> float:
    """How amplitude falls with distance: exp(-κD/2)/D."""
    return exp(-medium.kappa * distance / 2) / distance


@inner
def carry(medium: Medium, events: np.ndarray, first: int, last: int, field: Vec, direction: Vec) -> tuple[Vec, Vec]:
    """The field and its direction after reflections and transmissions. Each event notes the power left."""
    for i in range(first, last):
        event, normal = events[i], vec(events[i].normal)
        through = event.kind == TRANSMISSION
        field = interact(medium.slabs[event.surface], event.thickness, medium.k, field, direction, normal, through)
        direction = direction if through else mirror(direction, normal)
        event.gain = power(field)
    return field, direction


@inner
def departure(events: np.ndarray, count: int, arrival: Vec) -> Vec:
    """The direction in which a ray left, given that in which it arrives after `count` events."""
    for i in range(count - 1, -1, -1):
        if events[i].kind == REFLECTION:
            arrival = mirror(arrival, vec(events[i].normal))
    return arrival


@inner
def panel_field(
    medium: Medium, aerial: Aerial, port: int, events: np.ndarray, count: int, leaving: Vec, face: Any
) -> Vec:
    """An antenna's unit polarisation as it reaches a panel, in the panel's frame.

    Slabs are reciprocal, so this is e for a transmitter and p for a receiver alike.
    """
    field = as_complex(polarization(aerial.antenna, port, leaving))
    return into(face.frame, carry(medium, events, 0, count, field, leaving)[0])


@apart
def way_strength(medium: Medium, aerial: Aerial, index: int, face: Any, shadow: Shadow, w: int, apex: Vec) -> float:
    """The amplitude that one way brings to a panel, summed over its elements: what ranks the legs of a link."""
    way = shadow.ways[w]
    span = sub(element(face, way.middle[0], way.middle[1]), apex)
    arrival = scale(span, 1 / norm(span))
    leaving = departure(shadow.events[w], way.events, arrival)
    total = 0.0
    for port in range(aerial.antenna.ports):
        total += power(panel_field(medium, aerial, port, shadow.events[w], way.events, leaving, face))
    slant = max(-dot(arrival, row(face.frame, 2)), 0.0)
    return way.elements * gain_towards(aerial, index, leaving) * sqrt(total * slant) * spreading(medium, norm(span))


@inner
def ripple(medium: Medium, events: np.ndarray, count: int) -> float:
    """A bound on how fast the slabs of a way turn the phase, in radians per radian of direction.

    The echo of a slab's back face counts by the cube root of its size, for a quadratic fit leaves the third order.
    """
    total = 0.0
    for i in range(count):
        eta, turns = medium.slabs[events[i].surface].eta, medium.k * events[i].thickness
        nepers = turns * abs(eta.imag) / sqrt(abs(eta))
        if events[i].kind == TRANSMISSION:
            total += turns / 2
        elif nepers < 8:
            total += turns * min(1.44 * exp(-nepers / 3), 1.0)
    return total
