"""Three-vectors as tuples, which compiled code keeps in registers. Components may be complex."""

from math import sqrt
from typing import Any

import numpy as np

from irs_scene.jit import inlined

Vec = tuple[Any, Any, Any]


@inlined
def vec(a: Any) -> Vec:
    return a[0], a[1], a[2]


@inlined
def row(a: Any, i: int) -> Vec:
    return a[i, 0], a[i, 1], a[i, 2]


@inlined
def put(a: Any, v: Vec) -> None:
    a[0], a[1], a[2] = v


@inlined
def column(a: Any, i: Any) -> Vec:
    return a[0, i], a[1, i], a[2, i]


@inlined
def put_column(a: Any, i: Any, v: Vec) -> None:
    a[0, i], a[1, i], a[2, i] = v


@inlined
def padded(count: int) -> Any:
    """So many columns, rounded up to whole vector instructions. It has no sign, or a loop could not use those."""
    return np.uint64((count + 7) & -8)


@inlined
def add(a: Vec, b: Vec) -> Vec:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


@inlined
def sub(a: Vec, b: Vec) -> Vec:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@inlined
def scale(a: Vec, s: Any) -> Vec:
    return a[0] * s, a[1] * s, a[2] * s


@inlined
def step(a: Vec, b: Vec, s: Any) -> Vec:
    """a + s b."""
    return a[0] + b[0] * s, a[1] + b[1] * s, a[2] + b[2] * s


@inlined
def dot(a: Vec, b: Vec) -> Any:
    """The plain product, with no conjugate."""
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inlined
def cross(a: Vec, b: Vec) -> Vec:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inlined
def norm(a: Vec) -> float:
    return sqrt(dot(a, a))


@inlined
def abs2(z: Any) -> float:
    return z.real * z.real + z.imag * z.imag


@inlined
def power(a: Vec) -> float:
    """The squared length of a complex vector."""
    return abs2(a[0]) + abs2(a[1]) + abs2(a[2])


@inlined
def unit(a: Vec) -> Vec:
    """`a` at length one. The zero vector stays zero."""
    return scale(a, 1 / max(norm(a), 1e-300))


@inlined
def across(a: Vec, axis: Vec) -> Vec:
    """The part of `a` that is perpendicular to the unit vector `axis`."""
    return step(a, axis, -dot(a, axis))


@inlined
def mirror(a: Vec, normal: Vec) -> Vec:
    return step(a, normal, -2 * dot(a, normal))


@inlined
def perpendicular(a: Vec) -> Vec:
    """Some unit vector at right angles to the unit vector `a`."""
    return unit(across((1.0, 0.0, 0.0) if abs(a[0]) < 0.7 else (0.0, 1.0, 0.0), a))


@inlined
def into(frame: Any, a: Vec) -> Vec:
    """The components of `a` along the rows of `frame`."""
    return dot(a, row(frame, 0)), dot(a, row(frame, 1)), dot(a, row(frame, 2))


@inlined
def as_complex(a: Vec) -> Vec:
    return complex(a[0]), complex(a[1]), complex(a[2])
