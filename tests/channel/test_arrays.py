"""Arrays at both ends, against sums over every antenna and element."""

import numpy as np
import pytest
import reference
from setups import WAVELENGTH, free_space, panel_loss, random_phases, upright, write_obj

import irs_scene as irs


def array(position, shape, spacing=0.5, look_at="irs"):
    return {"position": position, "look_at": look_at, "array": {"elements": shape, "spacing": spacing * WAVELENGTH}}


def test_an_8_by_8_array_gains_18_db_in_links_and_maps():
    scene = free_space(array([0, 0, 0], [8, 8], look_at=[1, 0, 0]), [3, 1, 0.5])
    expected = 20 * np.log10(4 * np.pi * np.linalg.norm([3, 1, 0.5]) / WAVELENGTH) - 18.062
    assert irs.links(scene).path_loss_db.item() == pytest.approx(expected, abs=1e-3)
    assert irs.coverage(scene, points=[[3, 1, 0.5]]).path_loss_db.item() == pytest.approx(expected, abs=1e-3)


def test_each_device_has_its_own_antenna():
    horn = {"position": [0, 2, 0], "look_at": [2, 0, 0], "antenna": {"pattern": "horn", "gain": "10 dBi"}}
    receivers = {"plain": {"position": [2, 0, 0]}, "horn": horn}
    plain, aside = irs.links(free_space([0, 0, 0], [1, 0, 0], receivers=receivers)).path_loss_db.values.ravel()
    assert plain - aside == pytest.approx(10 * np.log10(10 * np.cos(np.pi / 4) ** 4))


@pytest.mark.parametrize(
    ("pattern", "direction", "dbi"),
    [
        ("dipole", [1, 0, 0], 2.151),
        ("dipole", [1, 0, 1], -1.891),
        ("tr38901", [1, 0, 0], 8),
        ("tr38901", [np.cos(np.radians(32.5)), np.sin(np.radians(32.5)), 0], 5),
        ("tr38901", [-1, 0, 0], -22),
    ],
)
def test_standard_patterns_have_their_published_gains(pattern, direction, dbi):
    scenes = (free_space({"position": [0, 0, 0], "antenna": {"pattern": own}}, direction) for own in ("iso", pattern))
    plain, ours = (irs.links(scene).path_loss_db.item() for scene in scenes)
    assert plain - ours == pytest.approx(dbi, abs=1e-3)


@pytest.mark.parametrize("spacing", [0.5, 30])
def test_the_matrices_equal_the_sum_over_antennas_and_elements(spacing):
    panel, phase = upright(24), random_phases((24, 24))
    ends = array([0.3, 0.1, 0.05], [3, 2], spacing), array([0.25, -0.2, 0.02], [4, 1], spacing)
    found = irs.matrices(free_space(*ends, panel | {"phase": phase}))
    coefficients = np.exp(1j * phase["values"].ravel())
    exact = np.array(
        [
            [
                reference.amplitudes(panel, {"position": tx}, {"position": rx}, WAVELENGTH)[0] @ coefficients
                for tx in found.tx_points.values
            ]
            for rx in found.rx_points.values
        ]
    )
    ours = found.panel_matrix.values[0]
    assert np.linalg.norm(ours - exact) < 5e-3 * np.linalg.norm(exact)
    assert reference.loss_db(ours) == pytest.approx(reference.loss_db(exact), abs=0.02)


def test_the_two_halves_multiply_to_the_panels_matrix():
    found = irs.matrices(free_space(array([0.3, 0.1, 0.05], [3, 2]), array([0.25, -0.2, 0.02], [4, 1]), upright(24)))
    product = (found.h_r.values[0] * found.reflection.values) @ found.h_t.values
    assert product == pytest.approx(found.panel_matrix.values[0], rel=1e-5)


def test_wide_arrays_carry_several_streams():
    # At Rayleigh's spacing, √(λD/N), a line-of-sight link has N equal streams.
    spacing = np.sqrt(2 / WAVELENGTH / 4)
    scene = free_space(array([0, 0, 0], [4, 1], spacing, "rx"), array([2, 0, 0], [4, 1], spacing, "tx"))
    found, single = irs.matrices(scene), WAVELENGTH / (8 * np.pi)
    assert found.singular_values.values == pytest.approx([2 * single] * 4, rel=0.01)
    snr = 0.01 * (2 * single) ** 2 / scene.noise_w
    assert found.capacity_bps.item() == pytest.approx(4e9 * np.log2(1 + snr / 4), rel=0.01)
    assert found.one_stream_rate_bps.item() == pytest.approx(1e9 * np.log2(1 + snr), rel=0.01)


def test_an_array_drawn_as_a_mesh_equals_the_same_lattice(tmp_path):
    lattice = free_space(array([0.2, 0.1, 0], [2, 2], 20, [-1, 0.1, 0]), [0.3, -0.1, 0], upright())
    corners = [[0, y, z] for y in (-0.01, 0.01) for z in (-0.01, 0.01)]
    mesh = write_obj(tmp_path / "array.obj", corners, [[0, 1, 2], [1, 3, 2]])
    drawn = lattice.updated({"transmitters.tx.array": {"mesh": mesh}})
    assert panel_loss(drawn) == pytest.approx(panel_loss(lattice), abs=1e-3)


def test_optimal_phases_equal_a_plain_alternation_and_beat_focusing():
    panel = upright(40)
    scene = free_space(array([0.08, 0.03, 0], [4, 1], 16), array([0.1, -0.04, 0.01], [4, 1], 16), panel)
    found = irs.matrices(scene)
    each = np.array(
        [
            [
                reference.amplitudes(panel, {"position": t}, {"position": r}, WAVELENGTH)[0]
                for t in found.tx_points.values
            ]
            for r in found.rx_points.values
        ]
    )
    coefficients = found.reflection.values
    for _ in range(200):
        left, values, right = np.linalg.svd(each @ coefficients)
        coefficients = np.exp(-1j * np.angle(np.einsum("r,rtn,t->n", left[:, 0].conj(), each, right[0].conj())))
    optimal = panel_loss(scene.updated({"panels.irs.phase.mode": "optimal"}))
    assert optimal == pytest.approx(reference.loss_db(values[0]), abs=0.02)
    assert optimal < panel_loss(scene) - 0.3
