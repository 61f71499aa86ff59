"""The paper's closed forms: against their printed values, and against the engine where their assumptions hold."""

import numpy as np
import pytest
from setups import DUAL, WAVELENGTH, free_space

import irs_scene as irs
from irs_scene import paper
from irs_scene.studies import paper as study

HALF = (WAVELENGTH / 2, WAVELENGTH / 2)
THETA_T, PHI_R, THETA_R, D_T, D_R, KAPPA = 0.5, 1.0, 0.7, 40.0, 70.0, 0.0033
TX = D_T * np.array([0, -np.sin(THETA_T), np.cos(THETA_T)])
RX = D_R * np.array([np.sin(THETA_R) * np.cos(PHI_R), np.sin(THETA_R) * np.sin(PHI_R), np.cos(THETA_R)])
FACTOR = paper.plate_factor(THETA_T, PHI_R, THETA_R)


def far_field(n_t=1, n_r=1, tx=TX, **panel):
    return free_space(
        {"position": tx, "antenna": {"polarization": [1, 0, 0]}, "array": {"elements": n_t}},
        {"position": RX, "antenna": DUAL, "array": {"elements": n_r}},
        {"position": [0, 0, 0], "normal": [0, 0, 1], "elements": [30, 30], "model": "plate_small"} | panel,
        atmosphere={"absorption": KAPPA},
    )


def gain(loss):
    return 10 ** (-loss.item() / 10)


@pytest.mark.parametrize(("model", "small"), [("plate", False), ("plate_small", True)])
def test_one_element_meets_eq_9_and_10(model, small):
    size = (0.9 * WAVELENGTH, 1.4 * WAVELENGTH)
    field = paper.scattered_field(THETA_T, PHI_R, THETA_R, size, WAVELENGTH, D_R, small)
    expected = field * paper.mimo_gain(D_T, WAVELENGTH) * np.exp(-KAPPA * (D_T + D_R))
    scene = far_field(elements=[1, 1], element_size=size, model=model)
    assert gain(irs.elements(scene).path_loss_db) / expected == pytest.approx(1, rel=1e-5)


@pytest.mark.parametrize(("n_t", "n_r"), [(1, 1), (16, 6)])
def test_the_engine_meets_eq_16_and_29_in_the_far_field(n_t, n_r):
    expected = paper.irs_snr(n_t, n_r, 900, 1.0, paper.element_gain(D_T, D_R, FACTOR, HALF, KAPPA), 1.0)
    assert gain(irs.links(far_field(n_t, n_r)).panel_path_loss_db) / expected == pytest.approx(1, rel=1e-3)


def test_the_engine_meets_eq_24_in_the_far_field():
    expected = paper.mimo_snr(16, 6, 1.0, paper.mimo_gain(np.linalg.norm(RX - TX), WAVELENGTH, KAPPA), 1.0)
    assert gain(irs.links(far_field(16, 6)).without_panels_db) / expected == pytest.approx(1, rel=1e-3)


def test_a_panel_of_n_star_elements_breaks_even():
    near = TX / D_T * 3
    needed = paper.elements_needed(2, 3, D_R, np.linalg.norm(RX - near), FACTOR, HALF, WAVELENGTH, KAPPA)
    side = round(needed**0.5)
    plain = irs.links(far_field(4, 4, near)).without_panels_db.item()
    aided = irs.links(far_field(2, 2, near, elements=[side, side])).panel_path_loss_db.item()
    assert plain - aided == pytest.approx(20 * np.log10(side**2 / needed), abs=0.01)

    found = irs.energy(far_field(4, 4, near), alpha=2)
    assert found.eq31_elements.item() == pytest.approx(needed, rel=1e-5)
    assert found.break_even_elements.item() == pytest.approx(needed, rel=2e-3)
    assert found.break_even_side.item() == np.ceil(needed**0.5)
    assert found.power_w.values == pytest.approx(0.01 + 0.102 * np.array([8, 4, 4]))
    assert 0 <= found.snr_db.values[2] - found.snr_db.values[0] < 0.2


def test_the_fresnel_distance_is_right_to_second_order_along_an_axis():
    exact = np.linalg.norm(RX - [0.5, 0, 0])
    assert paper.fresnel_distance(0.5, 0, D_R, THETA_R, PHI_R) == pytest.approx(exact, abs=1e-5)


def test_eq_34_tends_to_eq_35():
    near_tx = paper.elements_needed_near_tx(2, 1.2, 1e5, 0.5, HALF, WAVELENGTH, KAPPA)
    assert near_tx == pytest.approx(paper.most_elements_needed(2, 1.2, 0.5, HALF, WAVELENGTH, KAPPA), rel=1e-6)


def test_the_figures_give_the_printed_values():
    figures = study.figures()
    values = study.headlines(figures)
    assert values["fresnel_region_m"]["100"] == pytest.approx([0.22, 5], abs=0.005)
    assert values["fig5_max_elements"] == pytest.approx(10_880, abs=1)
    assert values["fig5_efficiency_gain"] == pytest.approx(2, abs=0.01)
    assert values["fig4_gain_at_3m"] == pytest.approx([0.3228, 0.3139, 0.3234], abs=1e-4)
    for plate in ("half", "whole"):
        ratio = figures["fig2"][f"{plate}_engine"] / figures["fig2"][f"{plate}_eq9"]
        assert ratio.values == pytest.approx(1, rel=1e-3)
