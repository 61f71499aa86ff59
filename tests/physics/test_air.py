import numpy as np
import pytest
from setups import free_space

import irs_scene as irs
from irs_scene.physics import air

DB_PER_KM = 1e4 / np.log(10)


# ITU-R's validation values for P.676-13: 1013.25 hPa of dry air, 288.15 K and 7.5 g/m³.
@pytest.mark.parametrize(
    ("gigahertz", "expected"),
    [(22, 0.187337256), (60, 14.7783166), (118, 1.74078815), (183, 27.6777422), (300, 5.24708862), (350, 10.1594788)],
)
def test_absorption_equals_the_validation_values(gigahertz, expected):
    vapor = air.vapor_pressure(7.5e-3, 288.15)
    assert air.absorption(gigahertz * 1e9, 288.15, 101325 + vapor, vapor) * DB_PER_KM == pytest.approx(expected, 1e-7)


def test_saturated_air_at_20_c_holds_23_4_hpa():
    assert air.saturation_pressure(293.15, 101325) == pytest.approx(2339 * 1.004, rel=1e-3)


@pytest.mark.parametrize(
    ("atmosphere", "kappa"),
    [({"pressure": "1023.22 hPa"}, 0.00121), ({"temperature": "23 C", "humidity": "91 %"}, 0.0033)],
)
def test_a_link_loses_friis_plus_the_air(atmosphere, kappa):
    links = irs.links(free_space([0, 0, 0], [100, 0, 0], atmosphere=atmosphere))
    assert links.attrs["absorption_per_m"] == pytest.approx(kappa, rel=0.01)
    expected = 20 * np.log10(4 * np.pi * 100 / 1e-3) + links.attrs["absorption_per_m"] * DB_PER_KM / 10
    assert links.path_loss_db.item() == pytest.approx(expected, abs=1e-9)
