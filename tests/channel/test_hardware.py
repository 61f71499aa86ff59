"""What real hardware costs, against the textbook losses."""

import numpy as np
import pytest
import reference
from setups import WAVELENGTH, free_space, panel_loss, upright

import irs_scene as irs

TX, RX = [0.5, 0.31, 0.07], [0.6, 0.12, -0.23]


def cost(**phase):
    ideal, real = (panel_loss(free_space(TX, RX, upright(100, phase=own))) for own in ({}, phase))
    return real - ideal


@pytest.mark.parametrize(("bits", "loss"), [(1, 3.92), (2, 0.91), (3, 0.22)])
def test_quantised_focusing_loses_the_sinc(bits, loss):
    assert cost(bits=bits) == pytest.approx(loss, abs=0.04)


def test_bits_take_the_best_common_offset():
    panel = upright(3)
    each = reference.amplitudes(panel, {"position": TX}, {"position": RX}, WAVELENGTH)[0]
    signs = 1 - 2 * (np.arange(512)[:, None] >> np.arange(9) & 1)
    best = reference.loss_db(np.abs(signs @ each).max())
    assert panel_loss(free_space(TX, RX, panel | {"phase": {"bits": 1}})) == pytest.approx(best, abs=1e-3)


def test_measured_states_bring_their_phases_and_losses():
    assert cost(states=[["0 deg", "2 dB"], ["180 deg", "2 dB"]]) == pytest.approx(3.92 + 2, abs=0.04)
    narrow = -20 * np.log10(2 / np.pi * np.sin(np.radians(60)))
    assert cost(states=[["10 deg", "0 dB"], ["130 deg", "0 dB"]]) == pytest.approx(narrow, abs=0.06)


def test_phase_errors_and_dead_elements_cost_their_mean_and_follow_their_seed():
    assert cost(error="0.5 rad") == pytest.approx(10 * np.log10(np.exp(0.25)), abs=0.05)
    assert cost(dead="20 %") == pytest.approx(-20 * np.log10(0.8), abs=0.01)
    assert cost(error="1 rad", seed=1) == cost(error="1 rad", seed=1) != cost(error="1 rad", seed=2)


def test_a_group_shares_one_phase_and_loses_its_array_factor():
    scene = free_space([300, 0, 0], [400 * np.cos(0.2), 400 * np.sin(0.2), 0], upright(24, phase={"group": [4, 2]}))
    phases = irs.elements(scene).phase_rad.values.reshape(6, 4, 12, 2)
    assert np.ptp(phases, axis=(1, 3)).max() == 0
    factor = abs(np.exp(1j * np.pi * np.sin(0.2) * np.arange(4)).mean())
    loss = panel_loss(scene) - panel_loss(scene.updated({"panels.irs.phase": {}}))
    assert loss == pytest.approx(-20 * np.log10(factor), abs=1e-3)


def test_one_panel_shares_itself_between_receivers_by_weight():
    receivers = {"a": {"position": RX}, "b": {"position": [0.7, -0.3, 0.2]}}
    scene = free_space(TX, RX, upright(60, phase={"to": ["a", "b"], "weights": [3, 1]}), receivers=receivers)
    a, b = irs.links(scene).normalized_gain.values.ravel()
    assert a / b == pytest.approx(3, rel=0.02)
    assert 0.8 < a + b < 1


def test_phases_that_were_exported_and_read_back_give_the_same_map(tmp_path):
    scene = free_space(TX, RX, upright(40, phase={"to": "rx", "bits": 2}))
    np.save(tmp_path / "phases.npy", irs.elements(scene).phase_rad.values)
    again = scene.updated({"panels.irs.phase": {"mode": "file", "path": str(tmp_path / "phases.npy")}})
    plane = {"origin": [0.6, -0.2, -0.4], "u": [0, 0.5, 0], "v": [0, 0, 0.5], "shape": [21, 21]}
    before, after = (irs.coverage(own, plane=plane).panel_path_loss_db.values for own in (scene, again))
    assert after == pytest.approx(before, abs=1e-4)
