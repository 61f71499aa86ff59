"""Exponentials from their series, to the last bit or two. Unlike the library's, they can become vector instructions."""

from math import factorial, log, pi

import numpy as np

from irs_scene.jit import inlined

_TERMS = np.array([1 / factorial(n) for n in range(22)])
# Adding this rounds a number to a whole one, and leaves that in the last bits.
_ROUNDER = 1.5 * 2**52
_LN2 = log(2)


@inlined
def _series(square: float, count: int) -> tuple[float, float]:
    """cosh x and sinh x / x, from so many terms in the `square` of x."""
    even = odd = 0.0
    for n in range(count - 1, -1, -1):
        even, odd = even * square + _TERMS[2 * n], odd * square + _TERMS[2 * n + 1]
    return even, odd


@inlined
def damping(nepers: float) -> float:
    """exp(-nepers)."""
    doublings = -nepers * (1 / _LN2)
    whole = np.float64(doublings + (_ROUNDER + 1023))
    rest = (doublings - (whole - (_ROUNDER + 1023))) * _LN2
    even, odd = _series(rest * rest, 7)
    return (even + odd * rest) * np.int64(whole.view(np.int64) << 52).view(np.float64) if nepers < 700 else 0.0


@inlined
def delay(radians: float) -> complex:
    """exp(-j radians)."""
    half_turns = radians * (1 / pi)
    whole = np.float64(half_turns + _ROUNDER)
    rest = (half_turns - (whole - _ROUNDER)) * pi
    even, odd = _series(-rest * rest, 11)
    sign = -1.0 if whole.view(np.int64) & 1 else 1.0
    return complex(sign * even, -sign * odd * rest)
