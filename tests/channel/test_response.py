"""Links across a band."""

import numpy as np
import pytest
import reference
from setups import FREQUENCY, WAVELENGTH, free_space, upright

import irs_scene as irs

TX, RX = {"position": [1, 0.9, 0.1]}, {"position": [2, 1.1, -0.3]}


def test_squint_equals_the_plain_sum_and_true_time_delay_removes_it():
    panel = upright(60, element_size=WAVELENGTH / 2)
    found = irs.response(free_space(TX, RX, panel, bandwidth="20 GHz"), tones=5)
    assert found.frequency_hz.values == pytest.approx(FREQUENCY + np.linspace(-1e10, 1e10, 5))
    ends, fixed, delayed = (TX["position"], RX["position"]), [], []
    for wavelength in reference.LIGHT / found.frequency_hz.values:
        each = reference.amplitudes(panel, TX, RX, wavelength)
        fixed.append(reference.loss_db(each @ reference.focus(panel, *ends, WAVELENGTH)))
        delayed.append(reference.loss_db(each @ reference.focus(panel, *ends, wavelength)))
    assert found.panel_path_loss_db.values.ravel() == pytest.approx(fixed, abs=1e-3)
    assert fixed[0] > fixed[2] + 6
    lines = irs.response(found.scene.updated({"panels.irs.phase.true_time_delay": True}), tones=5)
    assert lines.panel_path_loss_db.values.ravel() == pytest.approx(delayed, abs=1e-3)
    assert found.true_time_delay_db.values == pytest.approx(lines.path_loss_db.values)
    assert lines.fixed_phases_db.values == pytest.approx(found.path_loss_db.values)


def test_the_response_carries_the_delay_the_air_and_the_rate():
    scene = free_space([0, 0, 0], [30, 0, 0], frequency="183 GHz", bandwidth="30 GHz", atmosphere={})
    found = irs.response(scene, tones=7)
    hertz, kappa = found.frequency_hz.values, found.absorption_per_m.values
    assert kappa[3] > 5 * kappa[0]
    wavelengths = reference.LIGHT / hertz
    expected = wavelengths / (120 * np.pi) * np.exp(-15 * kappa - 60j * np.pi / wavelengths)
    assert found.response.values[0, 0, :, 0] == pytest.approx(expected, rel=1e-8)
    spectral = np.log2(1 + 0.01 * np.abs(expected) ** 2 / scene.noise_w)
    assert found.rate_bps.item() == pytest.approx(np.trapezoid(spectral, hertz))


def test_a_band_that_leaves_a_materials_range_is_refused():
    room = {"room": {"room": [4, 4, 4], "material": "concrete"}}
    with pytest.raises(irs.SceneError, match="concrete"):
        irs.response(free_space([1, 1, 1], [2, 2, 2], frequency="98 GHz", bandwidth="10 GHz", objects=room))
