"""Absorption by oxygen and water vapour, line by line: Recommendation ITU-R P.676-13, Annex 1."""

import numpy as np

from irs_scene.physics.air_lines import OXYGEN, WATER

FREQUENCY_RANGE = (1e9, 1e12)


def vapor_pressure(density: float, temperature: float) -> float:
    """Partial pressure in Pa of water vapour of `density` kg/m³ at `temperature` K (P.676, eq. 4)."""
    return 1e5 * density * temperature / 216.7


def saturation_pressure(temperature: float, pressure: float) -> float:
    """Pressure in Pa of saturated vapour over water (Recommendation ITU-R P.453-14, eq. 9)."""
    t = temperature - 273.15
    enhancement = 1 + 1e-4 * (7.2 + pressure / 100 * (0.0320 + 5.9e-6 * t**2))
    return float(enhancement * 611.21 * np.exp((18.678 - t / 234.5) * t / (t + 257.14)))


def absorption(frequency: float, temperature: float, pressure: float, vapor: float) -> float:
    """κ in 1/m, so that power falls as exp(-κD). `pressure` is total and `vapor` partial, both in Pa."""
    f, e, p, theta = frequency / 1e9, vapor / 100, (pressure - vapor) / 100, 300 / temperature

    def lines(centre: np.ndarray, strength: np.ndarray, width: np.ndarray, shift: np.ndarray | float) -> float:
        shape = sum((width - shift * gap) / (gap**2 + width**2) for gap in (centre - f, centre + f))
        return float(np.sum(strength * f / centre * shape))

    centre, a1, a2, a3, a4, a5, a6 = np.array(OXYGEN).T
    oxygen = lines(
        centre,
        a1 * 1e-7 * p * theta**3 * np.exp(a2 * (1 - theta)),
        np.hypot(a3 * 1e-4 * (p * theta ** (0.8 - a4) + 1.1 * e * theta), 1.5e-3),
        (a5 + a6 * theta) * 1e-4 * (p + e) * theta**0.8,
    )
    centre, b1, b2, b3, b4, b5, b6 = np.array(WATER).T
    width = b3 * 1e-4 * (p * theta**b4 + b5 * e * theta**b6)
    water = lines(
        centre,
        b1 * 0.1 * e * theta**3.5 * np.exp(b2 * (1 - theta)),
        0.535 * width + np.sqrt(0.217 * width**2 + 2.1316e-12 * centre**2 / theta),
        0.0,
    )
    debye = 5.6e-4 * (p + e) * theta**0.8
    dry = f * p * theta**2 * (6.14e-5 * debye / (debye**2 + f**2) + 1.4e-12 * p * theta**1.5 / (1 + 1.9e-5 * f**1.5))
    db_per_km = 0.1820 * f * (oxygen + water + dry)
    return float(db_per_km * np.log(10) / 1e4)
