import numpy as np
import pytest
from scipy import optimize, special

from irs_scene.physics import budget, wedges


@pytest.mark.parametrize("x", [1e-6, 0.01, 0.3, 1, 5, 15.9, 16.1, 40, 1e4])
def test_the_transition_function_equals_the_fresnel_integral(x):
    expected = 2j * np.sqrt(x) * np.exp(1j * x) * special.modfresnelm(np.sqrt(x))[0]
    assert wedges.transition(x) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("gains", [[50, 20, 9], [3, 1.2, 0.01], [0.4, 0.1, 0]])
def test_water_filling_equals_a_numerical_optimum(gains):
    best = optimize.minimize(
        lambda shares: -np.log2(1 + shares * gains).sum(),
        np.full(3, 1 / 3),
        bounds=[(0, 1)] * 3,
        constraints={"type": "eq", "fun": lambda shares: shares.sum() - 1},
        tol=1e-12,
    )
    assert budget.water_filling(gains) == pytest.approx(-best.fun, abs=1e-7)
