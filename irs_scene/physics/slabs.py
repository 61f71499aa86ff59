"""Reflection from and transmission through a wall of one or more slabs: Recommendation ITU-R P.2040, section 2.2.2."""

from collections.abc import Sequence
from math import exp, sqrt
from typing import Annotated, Any, NamedTuple

import numpy as np

from irs_scene import limits
from irs_scene.jit import called, inlined
from irs_scene.physics.exponentials import damping, delay
from irs_scene.vectors import Vec, abs2, cross, dot, mirror, scale, step, vec

# A slab has one or more `layers`, and `thickness` in all. The first is on the side that faces towards `front`.
SLAB = np.dtype(
    [
        ("thickness", "f8"),
        ("roughness", "f8"),
        ("scattering", "f8"),
        ("layers", "i8"),
        ("front", "f8", 3),
        ("etas", "c16", limits.LAYERS),
        ("thicknesses", "f8", limits.LAYERS),
    ]
)
# The coefficients of a wall in air: R for TE and TM, then T for TE and TM.
Wall = tuple[complex, complex, complex, complex]
NO_WALL = (0j, 0j, 1 + 0j, 1 + 0j)


class Medium(NamedTuple):
    """The wavenumber, the air's absorption in 1/m, and each surface's slab, all at one frequency."""

    k: float
    kappa: float
    slabs: Annotated[np.ndarray, SLAB, 1]


def new_slab(etas: Sequence[complex], thicknesses: Sequence[float], roughness: float) -> Any:
    slab = np.zeros(1, SLAB)[0]
    slab["layers"], slab["thickness"], slab["roughness"] = len(etas), sum(thicknesses), roughness
    slab["etas"][: len(etas)], slab["thicknesses"][: len(etas)] = etas, thicknesses
    return slab


def decay(slabs: np.ndarray, wavenumber: float) -> np.ndarray:
    """Nepers of amplitude lost per metre inside each slab, on average, at normal incidence; obliquely it is more."""
    return -wavenumber * np.sum(np.sqrt(slabs["etas"]).imag * slabs["thicknesses"], axis=1) / slabs["thickness"]


@inlined
def _ratio(a: complex, b: complex) -> complex:
    return a * b.conjugate() * (1 / max(abs2(b), 1e-300))


@inlined
def _airy(r: complex, g: complex, reflected: complex, passed: complex) -> tuple[complex, complex]:
    """R and T of a layer before a wall with those two. Alone, it has r(1 - g²)/(1 - r²g²) and (1 - r²)g/(1 - r²g²)."""
    front, echo = 1 - r * reflected, (reflected - r) * (g * g)
    scaled = _ratio(1 + 0j, front + r * echo)
    return (r * front + echo) * scaled, passed * (1 - r * r) * g * scaled


@inlined
def coefficients(eta: complex, k_thickness: float, cos_angle: float, through: bool, behind: Wall) -> Wall:
    """One layer laid on the wall `behind` it. Unless the wave goes `through`, only R is wanted.

    This equals the product of the layers' characteristic matrices, but cannot overflow in metal.
    """
    square = eta - (1 - cos_angle * cos_angle)
    real = sqrt((sqrt(abs2(square)) + square.real) / 2)
    s = complex(real, square.imag / max(2 * real, 1e-300))
    te, tm = _ratio(cos_angle - s, cos_angle + s), _ratio(eta * cos_angle - s, eta * cos_angle + s)
    if not through and k_thickness * s.imag < -18:
        return te, tm, 0j, 0j
    g = damping(-k_thickness * s.imag) * delay(k_thickness * s.real)
    (r_te, t_te), (r_tm, t_tm) = _airy(te, g, behind[0], behind[2]), _airy(tm, g, behind[1], behind[3])
    return r_te, r_tm, t_te, t_tm


@inlined
def stack(slab: Any, thickness: float, k: float, direction: Vec, normal: Vec, through: bool, behind: Wall) -> Wall:
    """A slab laid on the wall `behind` it. One of several layers keeps their thicknesses, whatever `thickness` is."""
    along, last = dot(direction, normal), slab.layers - 1
    from_front = last == 0 or along * dot(normal, vec(slab.front)) < 0
    for i in range(slab.layers):
        j = last - i if from_front else i
        behind = coefficients(
            slab.etas[j], k * (slab.thicknesses[j] if last else thickness), abs(along), through, behind
        )
    return behind


@inlined
def specular(k_roughness: float, cos_angle: float) -> float:
    """The share of a reflection's amplitude that a rough surface keeps."""
    return exp(-2 * (k_roughness * cos_angle) ** 2)


@inlined
def unscattered(slab: Any, k: float, cos_angle: float) -> float:
    """ρ √(1 - S²): the share of the smooth slab's reflected amplitude that stays specular."""
    return (specular(k * slab.roughness, cos_angle) if slab.roughness else 1.0) * sqrt(1 - slab.scattering**2)


@called
def interact(
    slab: Any, thickness: float, k: float, field: Vec, direction: Vec, normal: Vec, through: bool, behind: Wall
) -> Vec:
    """The field after it has passed `through` a slab and the wall `behind` it, or been reflected by them.

    The normal's sense does not matter.
    """
    wall = stack(slab, thickness, k, direction, normal, through, behind)
    rough = 1.0 if through else unscattered(slab, k, abs(dot(direction, normal)))
    return meet_wall(wall, rough, field, direction, normal, through)


@inlined
def meet_wall(wall: Wall, rough: float, field: Vec, direction: Vec, normal: Vec, through: bool) -> Vec:
    """The same for a wall whose coefficients are known, and which keeps the share `rough` of the amplitude."""
    te, tm = (wall[2], wall[3]) if through else (wall[0], wall[1])
    side = cross(direction, normal)
    if dot(side, side) <= 1e-18:
        side = cross(direction, (1.0, 0.0, 0.0) if abs(direction[0]) < 0.7 else (0.0, 1.0, 0.0))
    leaving, scaled = direction if through else mirror(direction, normal), scale(side, rough / dot(side, side))
    te, tm = te * _along(field, scaled), tm * _along(field, cross(scaled, direction))
    in_plane = cross(side, leaving)
    real, imaginary = step(scale(side, te.real), in_plane, tm.real), step(scale(side, te.imag), in_plane, tm.imag)
    return complex(real[0], imaginary[0]), complex(real[1], imaginary[1]), complex(real[2], imaginary[2])


@inlined
def _along(field: Vec, axis: Vec) -> complex:
    real, imaginary = (field[0].real, field[1].real, field[2].real), (field[0].imag, field[1].imag, field[2].imag)
    return complex(dot(real, axis), dot(imaginary, axis))
