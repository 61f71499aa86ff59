"""Electrical properties of building materials: Recommendation ITU-R P.2040-4, table 3."""

from math import inf, pi

VACUUM_PERMITTIVITY = 8.8541878128e-12

# Rows of (lowest GHz, highest GHz, a, b, c, d), with permittivity a f^b and conductivity c f^d S/m.
# The first row whose range holds wins. Metal is taken as valid at every frequency.
ITU: dict[str, list[tuple[float, float, float, float, float, float]]] = {
    "vacuum": [(0.001, 100.0, 1.0, 0.0, 0.0, 0.0)],
    "concrete": [(1.0, 100.0, 5.24, 0.0, 0.0462, 0.7822), (110.0, 330.0, 5.17, 0.0, 0.0145, 1.09)],
    "brick": [(1.0, 40.0, 3.91, 0.0, 0.0238, 0.16), (110.0, 330.0, 4.15, 0.0, 0.0006, 1.5712)],
    "plasterboard": [
        (1.0, 100.0, 2.73, 0.0, 0.0085, 0.9395),
        (110.0, 330.0, 2.56, 0.0, 0.0001, 1.7799),
        (100.0, 400.0, 2.65, 0.0, 0.0002, 1.598),
    ],
    "wood": [
        (0.001, 100.0, 1.99, 0.0, 0.0047, 1.0718),
        (110.0, 330.0, 1.82, 0.0, 0.004, 1.0761),
        (100.0, 400.0, 2.1183, 0.0, 0.0055, 1.1113),
    ],
    "glass": [
        (0.1, 100.0, 6.31, 0.0, 0.0036, 1.3394),
        (220.0, 450.0, 5.79, 0.0, 0.0004, 1.658),
        (100.0, 400.0, 6.5767, 0.0, 0.0012, 1.4697),
    ],
    "clear_acrylic": [(110.0, 330.0, 2.58, 0.0, 0.0001, 1.6524)],
    "ceiling_board": [
        (1.0, 100.0, 1.48, 0.0, 0.0011, 1.075),
        (220.0, 450.0, 1.52, 0.0, 0.0029, 1.029),
        (100.0, 400.0, 1.2567, 0.0, 0.00013, 1.454),
    ],
    "chipboard": [(1.0, 100.0, 2.58, 0.0, 0.0217, 0.78), (100.0, 200.0, 2.16, 0.0, 0.0023, 1.359)],
    "plywood": [
        (1.0, 40.0, 2.71, 0.0, 0.33, 0.0),
        (110.0, 330.0, 1.94, 0.0, 0.0067, 0.9982),
        (100.0, 400.0, 2.17, 0.0, 0.0063, 1.045),
    ],
    "marble": [
        (1.0, 60.0, 7.074, 0.0, 0.0055, 0.9262),
        (110.0, 330.0, 7.94, 0.0, 0.0001, 1.733),
        (100.0, 400.0, 8.62, 0.0, 0.0027, 1.15),
    ],
    "floorboard": [
        (50.0, 100.0, 3.66, 0.0, 0.0044, 1.3515),
        (220.0, 300.0, 5.27, 0.0, 2.22e-17, 7.3413),
        (300.0, 400.0, 5.27, 0.0, 0.0003, 2.0298),
        (400.0, 450.0, 5.27, 0.0, 49.8726, 0.0),
        (100.0, 400.0, 3.1575, 0.0, 0.001675, 1.32775),
    ],
    "vinyl_tile": [(1.0, 40.0, 3.62, 0.0, 0.0051, 0.8422)],
    "carpet_tile": [(1.0, 40.0, 2.08, 0.0, 0.0009, 0.82)],
    "asphalt_concrete": [(1.0, 40.0, 4.83, 0.0, 0.0108, 1.3969)],
    "very_dry_ground": [(1.0, 10.0, 3.0, 0.0, 0.00015, 2.52)],
    "medium_dry_ground": [(1.0, 10.0, 15.0, -0.1, 0.035, 1.63)],
    "wet_ground": [(1.0, 10.0, 30.0, -0.4, 0.15, 1.3)],
    "metal": [(0.0, inf, 1.0, 0.0, 1e7, 0.0)],
}


def itu_properties(name: str, frequency: float) -> tuple[float, float] | None:
    """Relative permittivity and conductivity in S/m, or None outside the material's ranges."""
    f = frequency / 1e9
    return next(((a * f**b, c * f**d) for low, high, a, b, c, d in ITU[name] if low <= f <= high), None)


def itu_ranges(name: str) -> str:
    """The frequencies at which a material is defined, in words."""
    spans = [f"{low:g} to {high:g} GHz" for low, high, *_ in sorted(ITU[name]) if high < inf]
    return ", ".join(spans) or "any frequency"


def complex_permittivity(permittivity: float, conductivity: float, frequency: float) -> complex:
    """η = ε_r − jσ/(ε₀ω)."""
    return complex(permittivity, -conductivity / (VACUUM_PERMITTIVITY * 2 * pi * frequency))
