"""The uniform theory of diffraction, against Sommerfeld's half-plane and its own boundaries."""

import numpy as np
import pytest
import reference
from scipy import special
from setups import DUAL

import irs_scene as irs

K = 2 * np.pi * 28e9 / reference.LIGHT
MATERIALS = {"board": {"itu": "plasterboard", "thickness": 0.012}, "perfect": {"permittivity": 1, "conductivity": 1e12}}


def half_plane(material):
    """The half-plane y = 0, x > 0, whose edge is the z axis."""
    return {"polygon": [[0, 0, -9e3], [9e3, 0, -9e3], [9e3, 0, 9e3], [0, 0, 9e3]], "material": material}


def at(degrees, radius, z=0.0):
    return [radius * np.cos(np.radians(degrees)), radius * np.sin(np.radians(degrees)), z]


def fields(shape, tx, points, polarization):
    """|E| at the points, over that of free space."""
    scene = irs.Scene(
        frequency=28e9,
        atmosphere={"absorption": 0},
        materials=MATERIALS,
        objects={"wedge": shape},
        transmitters={"tx": {"position": tx, "antenna": {"polarization": polarization}}},
        propagation={"depth": 1, "diffraction": True, "coherent": True},
    )
    losses = irs.coverage(scene, points=points, antenna=DUAL).path_loss_db.values
    return 10 ** (-losses / 20) * 2 * K * np.linalg.norm(np.subtract(points, tx), axis=1)


@pytest.mark.parametrize(("polarization", "sign"), [("V", -1), ("H", 1)])
def test_a_metal_half_plane_gives_sommerfelds_field(polarization, sign):
    def wave(angle):
        tail = special.erfc(-np.sqrt(1j * K) * np.cos(angle / 2))
        return np.exp(0.5j * K * np.cos(angle)) * tail / 2

    degrees = np.array([200, 225, 235, 239.9, 240.1, 245, 270, 300, 340])
    incident, image = wave(np.radians(degrees - 60)), wave(np.radians(degrees + 60))
    ours = fields(half_plane("perfect"), at(60, 3000), [at(angle, 0.5) for angle in degrees], polarization)
    # With H it is the magnetic field that is scalar; the electric one differs by the angle between the rays.
    near = slice(None) if sign < 0 else slice(2, None)
    assert ours[near] == pytest.approx(np.abs(incident + sign * image)[near], rel=0.01)


def test_the_field_at_grazing_is_6_db_down():
    field = fields(half_plane("metal"), at(90, 2), [at(270, 3)], "V")[0]
    assert -20 * np.log10(field) == pytest.approx(6.02, abs=0.25)


@pytest.mark.parametrize("polarization", ["V", "H"])
@pytest.mark.parametrize("boundary", [130, 230])
@pytest.mark.parametrize(
    "shape",
    [
        half_plane("metal"),
        half_plane("board"),
        {"box": [40, 40, 40], "position": [20, -20, 0], "material": "metal"},
        {"box": [40, 40, 40], "position": [20, -20, 0], "material": "concrete"},
    ],
)
def test_the_field_is_continuous_across_reflection_and_shadow_boundaries(shape, boundary, polarization):
    points = [at(boundary + step, 3, -0.4) for step in (-1e-4, 0, 1e-4)]
    before, on, after = fields(shape, at(50, 2, 0.7), points, polarization)
    assert [on, after] == pytest.approx([before, before], rel=3e-3)
