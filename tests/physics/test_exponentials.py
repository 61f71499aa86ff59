"""The series against the library's functions."""

import numpy as np
import pytest

from irs_scene.physics.exponentials import damping, delay


def test_damping_is_the_exponential_to_the_rounding_of_its_argument():
    for nepers in [0.0, *np.geomspace(1e-9, 699, 300), *np.linspace(-3, 3, 301)]:
        assert damping(nepers) == pytest.approx(np.exp(-nepers), rel=4e-16 * (1 + abs(nepers)), abs=0)
    assert damping(701.0) == damping(1e18) == 0


def test_a_delay_turns_the_phase_back():
    for radians in [*np.geomspace(1e-9, 1e9, 300), *np.linspace(-7, 7, 301), *np.arange(9) * np.pi / 2]:
        assert abs(delay(radians) - np.exp(-1j * radians)) < 4e-16 * (1 + abs(radians))
