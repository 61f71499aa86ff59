"""The waves along a packet of rays, carried side by side so that the loops become vector instructions."""

from typing import Any

import numpy as np

from irs_scene.channel.rays.propagation import carry, departure, spreading
from irs_scene.geometry.packets import SIZE, Packet
from irs_scene.geometry.paths import TRANSMISSION
from irs_scene.jit import inlined, vectorised, widest_vectors
from irs_scene.physics.antennas import polarization
from irs_scene.physics.slabs import NO_WALL, Medium, coefficients, meet_wall, unscattered
from irs_scene.vectors import Vec, as_complex, column, dot, mirror, norm, padded, power, put_column, scale, step, vec

# Each ray has a column. Those that `meet` a plain slab next have its `normal`, its `eta` and so on.
WAVES = np.dtype(
    [
        *[(name, "f8", (3, SIZE)) for name in ("direction", "leaving", "normal")],
        *[(name, "f8", (3, SIZE)) for name in ("real", "imaginary")],
        ("amplitude", "f8", (2, 2, SIZE)),
        ("eta", "f8", (2, SIZE)),
        *[(name, "f8", SIZE) for name in ("length", "power", "k_thickness", "rough")],
        *[(name, "i8", SIZE) for name in ("meets", "through")],
    ]
)


@inlined
def _field(waves: Any, i: int) -> Vec:
    a, b = column(waves.real, i), column(waves.imaginary, i)
    return complex(a[0], b[0]), complex(a[1], b[1]), complex(a[2], b[2])


@inlined
def _put_field(waves: Any, i: int, field: Vec) -> None:
    put_column(waves.real, i, (field[0].real, field[1].real, field[2].real))
    put_column(waves.imaginary, i, (field[0].imag, field[1].imag, field[2].imag))


@inlined
def carry_packet(
    medium: Medium, source: Any, receiver: Any, packet: Packet, size: int, noted: bool, waves: Any
) -> None:
    rays, most = packet.rays, 0
    events, count = packet.events[rays.row[rays.order[0]]], rays.events[rays.order[0]]
    axes = departure(events, count, (1.0, 0.0, 0.0)), departure(events, count, (0.0, 1.0, 0.0))
    _send(source, (axes[0], axes[1], departure(events, count, (0.0, 0.0, 1.0))), size, waves)
    for i in range(size):
        most = max(most, rays.events[rays.order[i]])
    for i in range(size, np.int64(padded(size))):
        waves.meets[i] = False
    for j in range(most):
        for i in range(size):
            own = packet.events[rays.row[rays.order[i]]]
            waves.meets[i] = False
            if j >= rays.events[rays.order[i]]:
                continue
            event, direction = own[j], column(waves.direction, i)
            slab, through = medium.slabs[event.surfaces[0]], event.kind == TRANSMISSION
            if noted or event.layers > 1 or slab.layers > 1:
                field, direction = carry(medium, own, j, j + 1, _field(waves, i), direction)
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
    for port in range(receiver.ports):
        _receive(medium, receiver, port, size, waves)


@vectorised
def _send(antenna: Any, axes: tuple[Vec, Vec, Vec], size: int, waves: Any) -> None:
    widest_vectors()
    for i in range(padded(size)):
        span = column(waves.direction, i)
        waves.length[i] = length = norm(span)
        leaving = scale(step(step(scale(axes[0], span[0]), axes[1], span[1]), axes[2], span[2]), 1 / length)
        put_column(waves.leaving, i, leaving)
        put_column(waves.direction, i, leaving)
        _put_field(waves, i, as_complex(polarization(antenna, 0, leaving)))


@vectorised
def _meet(size: int, waves: Any) -> None:
    widest_vectors()
    for i in range(padded(size)):
        field, direction, normal = _field(waves, i), column(waves.direction, i), column(waves.normal, i)
        through, meets = waves.through[i] != 0, waves.meets[i] != 0
        wall = coefficients(
            complex(waves.eta[0, i], waves.eta[1, i]),
            waves.k_thickness[i],
            abs(dot(direction, normal)),
            through,
            NO_WALL,
        )
        after = meet_wall(wall, waves.rough[i], field, direction, normal, through)
        _put_field(waves, i, after if meets else field)
        put_column(waves.direction, i, mirror(direction, normal) if meets and not through else direction)


@vectorised
def _receive(medium: Medium, antenna: Any, port: int, size: int, waves: Any) -> None:
    widest_vectors()
    for i in range(padded(size)):
        field, back = _field(waves, i), scale(column(waves.direction, i), -1.0)
        level = spreading(medium, waves.length[i]) / (2 * medium.k)
        along = polarization(antenna, port, back)
        waves.amplitude[port, 0, i] = level * dot(column(waves.real, i), along)
        waves.amplitude[port, 1, i], waves.power[i] = level * dot(column(waves.imaginary, i), along), power(field)
