"""What one element scatters. Vectors are in the panel's frame, whose z is the normal.

An element's amplitude is  a = -j √(G_t G_r) · L_x L_y / (4π D_t D_r) · (p · f) · travel · Γ;  this module gives f.
"""

from math import factorial, pi, sin, sqrt
from typing import Any

import numpy as np

from irs_scene.compiled import inner
from irs_scene.vectors import Vec, add, mirror, scale, step, unit

PLATE, PLATE_SMALL, APERTURE, HUYGENS, COS_Q, MIRROR = range(6)
KINDS = {"plate": PLATE, "plate_small": PLATE_SMALL, "aperture": APERTURE, "huygens": HUYGENS, "cos_q": COS_Q}

# `size` is in wavelengths.
MODEL = np.dtype([("kind", "i8"), ("q", "f8"), ("size", "f8", 2)])
_SINC = np.array([(-1) ** i / factorial(2 * i + 1) for i in range(12)])


def prefactor(size: tuple[float, float]) -> complex:
    """-j L_x L_y / 4π, for an element of `size` metres."""
    return -1j * size[0] * size[1] / (4 * pi)


@inner
def sinc(x: float) -> float:
    """sin(x)/x. For elements up to λ/2 its series is right to 1e-12, and quicker."""
    if x * x > 10:
        return sin(x) / x
    square, even, odd = x * x, 0.0, 0.0
    for i in range(len(_SINC) - 2, -1, -2):
        even, odd = even * (square * square) + _SINC[i], odd * (square * square) + _SINC[i + 1]
    return even + odd * square


@inner
def scatter(model: Any, u_t: Vec, u_r: Vec, e: Vec) -> Vec:
    """f for the incident field `e`, up to a part along u_r that no receiver sees.

    u_t and u_r point from the element to the two ends. `plate` is physical optics, n × (-u_t × e) sinc X sinc Y:
    eq. 9 for any incidence and polarisation. `plate_small` is eq. 10. The others scale the polarisation that a
    mirror would return; MIRROR leaves it unscaled, for a user's own pattern to multiply.
    """
    cos_t, cos_r = max(u_t[2], 0.0), max(u_r[2], 0.0)
    if model.kind <= PLATE_SMALL:
        current = step(scale(e, cos_t), u_t, -e[2])
        if model.kind == PLATE_SMALL:
            return current
        x, y = pi * model.size[0] * (u_t[0] + u_r[0]), pi * model.size[1] * (u_t[1] + u_r[1])
        return scale(current, sinc(x) * sinc(y))
    pattern = 1.0
    if model.kind == APERTURE:
        pattern = sqrt(cos_t * cos_r)
    elif model.kind == HUYGENS:
        pattern = 3 / pi * (1 + cos_t) * (1 + cos_r) / 4
    elif model.kind == COS_Q:
        pattern = 2 * (2 * model.q + 1) * (cos_t * cos_r) ** model.q / (4 * pi * model.size[0] * model.size[1])
    return scale(mirror(e, unit(add(u_t, u_r))), pattern)
