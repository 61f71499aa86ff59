"""Frusta, the convex volumes in front of a few planes, and clipping to them (Sutherland and Hodgman, 1974)."""

from typing import Annotated

import numpy as np

from irs_scene.jit import inlined
from irs_scene.vectors import Vec, cross, dot, put, row, scale, step, sub, unit, vec

SIDE = np.dtype([("inward", "f8", 3), ("offset", "f8")])
Frustum = Annotated[np.ndarray, SIDE, 1]


def new_frustum() -> np.ndarray:
    return np.empty(8, SIDE)


@inlined
def set_side(sides: np.ndarray, i: int, inward: Vec, through: Vec, slack: float) -> None:
    put(sides[i].inward, inward)
    sides[i].offset = slack - dot(inward, through)


@inlined
def depth_in(sides: np.ndarray, i: int, p: Vec) -> float:
    return dot(vec(sides[i].inward), p) + sides[i].offset


@inlined
def set_pyramid(sides: np.ndarray, apex: Vec, corner: Vec, u: Vec, v: Vec, slack: float) -> None:
    """Sides 0 to 3: the pyramid from `apex` through the rectangle with a `corner` and the edges `u` and `v`."""
    to = sub(corner, apex)
    sense = 1.0 if dot(cross(u, v), to) > 0 else -1.0
    set_side(sides, 0, unit(scale(cross(to, u), sense)), apex, slack)
    set_side(sides, 1, unit(scale(cross(v, to), sense)), apex, slack)
    set_side(sides, 2, unit(scale(cross(u, step(to, v, 1.0)), sense)), apex, slack)
    set_side(sides, 3, unit(scale(cross(step(to, u, 1.0), v), sense)), apex, slack)


@inlined
def may_meet(sides: np.ndarray, count: int, corners: np.ndarray) -> bool:
    """False if one side of the frustum has the whole triangle behind it."""
    a, b, c = row(corners, 0), row(corners, 1), row(corners, 2)
    for i in range(count):
        if depth_in(sides, i, a) < 0 and depth_in(sides, i, b) < 0 and depth_in(sides, i, c) < 0:
            return False
    return True


@inlined
def clip_segment(sides: np.ndarray, count: int, a: Vec, b: Vec) -> tuple[float, float]:
    """The shares of the way from `a` to `b` between which it is inside. The first is the greater if it never is."""
    enter, leave = 0.0, 1.0
    for i in range(count):
        at_a, at_b = depth_in(sides, i, a), depth_in(sides, i, b)
        if at_a < 0 and at_b < 0:
            return 1.0, 0.0
        if at_a < 0:
            enter = max(enter, at_a / (at_a - at_b))
        elif at_b < 0:
            leave = min(leave, at_a / (at_a - at_b))
    return enter, leave


@inlined
def clip_triangle(sides: np.ndarray, count: int, corners: np.ndarray, outline: np.ndarray) -> int:
    """Put the corners of the part of a triangle that is inside in outline[count % 2], and return their number."""
    size = 3
    for j in range(3):
        put(outline[0, j], row(corners, j))
    for i in range(count):
        old, new, kept = outline[i % 2], outline[1 - i % 2], 0
        a = row(old, 0)
        at_a = depth_in(sides, i, a)
        for j in range(size):  # Both corners are written, and count if they are wanted, for a branch would cost more.
            b = row(old, j + 1 if j + 1 < size else 0)
            at_b = depth_in(sides, i, b)
            put(new[kept], a)
            kept += at_a >= 0
            put(new[kept], step(a, sub(b, a), at_a / (at_a - at_b)))
            kept, a, at_a = kept + ((at_a < 0) != (at_b < 0)), b, at_b
        size = kept
    return size
