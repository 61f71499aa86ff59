"""The waves along a packet of rays, carried side by side so that the loops become vector instructions."""

from typing import Any, NamedTuple

import numpy as np

from irs_scene.channel.rays.batches import Link
from irs_scene.channel.rays.propagation import carry, departure, spreading
from irs_scene.geometry.packets import SIZE, Packet
from irs_scene.geometry.paths import TRANSMISSION
from irs_scene.jit import called, inlined, widest_vectors
from irs_scene.physics.antennas import polarization
from irs_scene.physics.slabs import NO_WALL, Medium, coefficients, meet_wall, unscattered
from irs_scene.vectors import Vec, as_complex, column, dot, mirror, norm, padded, power, put_column, scale, step, vec

# Each ray has a column. Its field has a `real` and an `imaginary` part, as have `eta` and each port's `amplitude`,
# which leaves out the antennas' gains. If it `meets` a plain slab next, that has the `normal`, `eta` and so on.
WAVES = np.dtype(
    [
        *[(name, "f8", (3, SIZE)) for name in ("direction", "leaving", "real", "imaginary", "normal")],
        ("amplitude", "f8", (2, 2, SIZE)),
        ("eta", "f8", (2, SIZE)),
        *[(name, "f8", SIZE) for name in ("length", "power", "cosine", "k_thickness", "rough")],
        *[(name, "i8", SIZE) for name in ("meets", "through")],
    ]
)


class _Polarised(NamedTuple):
    """What `polarization` needs of an antenna. Were that in memory, short loops would not be vector instructions."""

    axis: Vec
    polarization: int


@inlined
def _field(waves: Any, i: int) -> Vec:
    a, b = column(waves.real, i), column(waves.imaginary, i)
    return complex(a[0], b[0]), complex(a[1], b[1]), complex(a[2], b[2])


@inlined
def _put_field(waves: Any, i: int, field: Vec) -> None:
    put_column(waves.real, i, (field[0].real, field[1].real, field[2].real))
    put_column(waves.imaginary, i, (field[0].imag, field[1].imag, field[2].imag))


@inlined
def carry_packet(link: Link, packet: Packet, size: int, noted: bool, waves: Any) -> None:
    """Carry a wave along each of the `size` rays that arrive, whose unfolded spans are given as their `direction`.

    A wall of layers is met by one ray at a time, and so is every wall if each event is to have its gain `noted`.
    """
    rays, medium, most = packet.rays, link.medium, 0
    events, count = packet.events[rays.row[rays.order[0]]], rays.events[rays.order[0]]
    x, y = departure(events, count, (1.0, 0.0, 0.0)), departure(events, count, (0.0, 1.0, 0.0))
    z, source, receiver = departure(events, count, (0.0, 0.0, 1.0)), link.source.model, link.receiver.model
    _send(_Polarised(vec(source.axis), source.polarization), (x, y, z), size, waves)
    for r in rays.order[:size]:
        most = max(most, rays.events[r])
    for j in range(most):
        for i in range(padded(size)):
            waves.meets[i] = False
        for i in range(size):
            if j >= rays.events[rays.order[i]]:
                continue
            events, direction = packet.events[rays.row[rays.order[i]]], column(waves.direction, i)
            event, slab, through = events[j], medium.slabs[events[j].surfaces[0]], events[j].kind == TRANSMISSION
            if noted or event.layers > 1 or slab.layers > 1:
                field, direction = carry(medium, events, j, j + 1, _field(waves, i), direction)
                _put_field(waves, i, field)
                put_column(waves.direction, i, direction)
                continue
            waves.meets[i], waves.through[i] = True, through
            waves.eta[0, i], waves.eta[1, i] = slab.etas[0].real, slab.etas[0].imag
            waves.k_thickness[i], waves.rough[i] = medium.k * event.thicknesses[0], 1.0
            put_column(waves.normal, i, vec(event.normal))
            if (slab.roughness or slab.scattering) and not through:
                waves.rough[i] = unscattered(slab, medium.k, abs(dot(direction, vec(event.normal))))
        _meet(size, waves)
    _receive(medium, _Polarised(vec(receiver.axis), receiver.polarization), receiver.ports, size, waves)


@called
def _send(antenna: _Polarised, axes: tuple[Vec, Vec, Vec], size: int, waves: Any) -> None:
    """Start unit waves. `axes` are the directions in which rays leave that arrive along x, y and z."""
    widest_vectors()
    for i in range(padded(size)):
        span = column(waves.direction, i)
        waves.length[i] = length = norm(span)
        leaving = scale(step(step(scale(axes[0], span[0]), axes[1], span[1]), axes[2], span[2]), 1 / length)
        put_column(waves.leaving, i, leaving)
        put_column(waves.direction, i, leaving)
        _put_field(waves, i, as_complex(polarization(antenna, 0, leaving)))


@called
def _meet(size: int, waves: Any) -> None:
    widest_vectors()
    for i in range(padded(size)):
        field, direction, normal = _field(waves, i), column(waves.direction, i), column(waves.normal, i)
        through, meets, eta = waves.through[i] != 0, waves.meets[i] != 0, complex(waves.eta[0, i], waves.eta[1, i])
        wall = coefficients(eta, waves.k_thickness[i], abs(dot(direction, normal)), through, NO_WALL)
        after = meet_wall(wall, waves.rough[i], field, direction, normal, through)
        _put_field(waves, i, after if meets else field)
        put_column(waves.direction, i, mirror(direction, normal) if meets and not through else direction)


@called
def _receive(medium: Medium, antenna: _Polarised, ports: int, size: int, waves: Any) -> None:
    widest_vectors()
    for i in range(padded(size)):
        real, imaginary = column(waves.real, i), column(waves.imaginary, i)
        back = scale(column(waves.direction, i), -1.0)
        level, waves.power[i] = spreading(medium, waves.length[i]) / (2 * medium.k), power(_field(waves, i))
        for port in range(2):
            along = scale(polarization(antenna, port, back), level if port < ports else 0.0)
            waves.amplitude[port, 0, i], waves.amplitude[port, 1, i] = dot(real, along), dot(imaginary, along)
