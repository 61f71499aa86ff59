"""What happens to a polarised wave on its way. Rays and the legs of panels share it, in links and maps alike."""

from math import exp, sqrt

import numpy as np

from irs_scene.geometry.paths import REFLECTION, TRANSMISSION
from irs_scene.jit import called, inlined
from irs_scene.physics.exponentials import damping
from irs_scene.physics.slabs import NO_WALL, Medium, interact, stack
from irs_scene.vectors import Vec, mirror, power, vec


@inlined
def spreading(medium: Medium, distance: float) -> float:
    """How amplitude falls with distance: exp(-κD/2)/D."""
    return damping(medium.kappa * distance / 2) / distance


@inlined
def carry(medium: Medium, events: np.ndarray, first: int, last: int, field: Vec, direction: Vec) -> tuple[Vec, Vec]:
    """The field and its direction after reflections and transmissions. Each event notes the power left."""
    for i in range(first, last):
        event, normal = events[i], vec(events[i].normal)
        through, behind = event.kind == TRANSMISSION, NO_WALL
        for j in range(event.layers - 1, 0, -1):
            slab = medium.slabs[event.surfaces[j]]
            behind = stack(slab, event.thicknesses[j], medium.k, direction, normal, through, behind)
        slab = medium.slabs[event.surfaces[0]]
        field = interact(slab, event.thicknesses[0], medium.k, field, direction, normal, through, behind)
        direction = direction if through else mirror(direction, normal)
        event.gain = power(field)
    return field, direction


@inlined
def departure(events: np.ndarray, count: int, arrival: Vec) -> Vec:
    """The direction in which a ray left, given that in which it arrives after `count` events."""
    for i in range(count - 1, -1, -1):
        if events[i].kind == REFLECTION:
            arrival = mirror(arrival, vec(events[i].normal))
    return arrival


@called
def ripple(medium: Medium, events: np.ndarray, count: int) -> float:
    """A bound on how fast the slabs on a path turn the phase, in radians per radian of direction.

    The echo of a slab's back face counts by the cube root of its size, for a quadratic fit leaves the third order.
    Among several layers a wave may go to and fro, so there each counts double.
    """
    total = 0.0
    for i in range(count):
        event = events[i]
        for j in range(event.layers):
            slab = medium.slabs[event.surfaces[j]]
            for layer in range(slab.layers):
                eta = slab.etas[layer]
                turns = medium.k * (slab.thicknesses[layer] if slab.layers > 1 else event.thicknesses[j])
                nepers = turns * abs(eta.imag) / sqrt(abs(eta))
                echo = min(1.44 * exp(-nepers / 3), 1.0) if nepers < 8 else 0.0
                total += turns * (0.5 if event.kind == TRANSMISSION else echo) * min(event.layers * slab.layers, 2)
    return total
