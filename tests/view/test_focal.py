"""The focal field against the link and against the theory of a focused aperture."""

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import fresnel

import irs_scene as irs

SIDE, REACH = 0.08, 0.2


@pytest.fixture(scope="module")
def scene():
    return irs.Scene(
        "299.792458 GHz",
        transmitters={"ap": {"position": [3, 0.3, 0]}},
        receivers={"ue": {"position": [REACH, 0, 0]}},
        panels={"irs": {"position": [0, 0, 0], "normal": [1, 0, 0], "elements": [160, 160], "model": "aperture"}},
    )


@pytest.fixture(scope="module")
def field(scene):
    return irs.focal_field(scene)


@pytest.mark.parametrize("mode", ["focus", "steer"])
def test_the_focus_has_the_loss_of_the_link_by_the_panel(scene, field, mode):
    link = irs.links(scene.updated({"panels.irs.phase.mode": mode}))
    own = field.sel(mode=mode)
    assert own.focus_db.item() == pytest.approx(link.panel_path_loss_db.item(), abs=0.05)
    assert own.spot_db.sel(x_m=0, y_m=0).item() == pytest.approx(own.focus_db.item(), abs=0.1)


def test_the_spot_has_the_size_of_a_uniform_aperture(field):
    own = field.sel(mode="focus")
    assert own.spot_width_m.values == pytest.approx(0.886e-3 * REACH / SIDE, rel=0.04)
    # On the axis the power is |C(t) + jS(t)|⁴ / t⁴ of that at the focus, with t² = L² |1/z - 1/D| / 2λ.
    half = brentq(lambda t: (np.hypot(*fresnel(t)) / t) ** 4 - 0.5, 0.5, 1.5)
    assert own.spot_depth_m.item() == pytest.approx(4e-3 * (half * REACH / SIDE) ** 2, rel=0.05)
    assert np.diff(field.x_m.values).max() < own.spot_width_m.values.min() / 10
