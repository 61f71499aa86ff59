"""The compiled field sums: the direct one against the plain sum, and the multilevel one against the direct one."""

import numpy as np
import pytest
import reference
from setups import DUAL, WAVELENGTH, free_space, random_phases, upright

import irs_scene as irs
from irs_scene.channel.fields import multilevel, planning, radiator

TX = {"position": [0.9, 0.4, 0.3], "look_at": [0, 0, 0], "antenna": {"pattern": "horn", "gain": "20 dBi"}}
SPOT = [1.0, -0.3, -0.2]
FLOOR = {"origin": [0.7, -0.6, -0.2], "u": [0.6, 0, 0], "v": [0, 0.6, 0], "shape": [161, 161]}
OBSTACLES = {
    "pole": {"box": [0.002, 0.002, 2], "position": [0.4, -0.1, 0], "material": "metal"},
    "edge": {"box": [0.01, 0.2, 2], "position": [0.45, 0.31, 0], "material": "metal"},
    "wall": {"polygon": [[0, -0.7, -1], [2, -0.7, -1], [2, -0.7, 1], [0, -0.7, 1]], "material": "glass"},
}


def field(mapped):
    return 10 ** (-mapped.panel_path_loss_db.values.ravel() / 20)


def error(ours, exact):
    return np.linalg.norm(ours - exact) / np.linalg.norm(exact)


def against_direct(scene, **keys):
    """The map, and its RMS error at a sample of its points that holds the strongest."""
    mapped = irs.coverage(scene, **keys)
    assert "multilevel" in mapped.attrs["method"]
    ours = field(mapped)
    picks = np.append(np.random.default_rng(0).choice(len(ours), 600, replace=False), ours.argmax())
    others = {key: keys[key] for key in keys.keys() & {"antenna", "look_at"}}
    direct = irs.coverage(scene, points=mapped.points.values.reshape(-1, 3)[picks], method="direct", **others)
    assert direct.attrs["method"] == "direct"
    exact = field(direct)
    assert 20 * np.log10(ours.max() / exact[-1]) == pytest.approx(0, abs=0.02)
    return mapped, error(ours[picks[:-1]], exact[:-1])


@pytest.mark.parametrize("model", ["plate", "plate_small", "aperture", "huygens", "cos_q"])
@pytest.mark.parametrize("distance", [0.02, 1, 300])
def test_the_direct_sum_equals_the_plain_sum(model, distance):
    rng = np.random.default_rng(1)
    panel = upright(model=model, elements=[45, 37], gap=1e-4, phase=random_phases((45, 37)))
    points = distance * reference.unit(np.abs(rng.normal(size=(30, 3))) * [1, -1, 1])
    scene = free_space(TX, SPOT, panel, atmosphere={"absorption": 0.01})
    coefficients = np.exp(1j * panel["phase"]["values"].ravel())
    exact = [
        np.linalg.norm(
            reference.amplitudes(panel, TX, {"position": p, "antenna": DUAL}, WAVELENGTH, 0.01) @ coefficients
        )
        for p in points
    ]
    assert error(field(irs.coverage(scene, points=points, antenna=DUAL)), exact) < 1e-3


def sums_of_squares(monkeypatch):
    """A list that gets the smooth squares of each sum, which are sought even for a few points."""
    monkeypatch.setattr(radiator, "FEWEST_SUMS", 0)
    found, find = [], radiator.find_smooth
    monkeypatch.setattr(radiator, "find_smooth", lambda *given: found.append(find(*given)) or found[-1])
    return found


@pytest.mark.parametrize(
    ("shape", "distance"), [((300, 270), 0.25), ((300, 270), 3), ((530, 83), 1), ((65, 129), 0.06), ((700, 1), 0.5)]
)
def test_smooth_phases_equal_the_plain_sum_in_beam_and_side_lobes(monkeypatch, shape, distance):
    rng, found = np.random.default_rng(2), sums_of_squares(monkeypatch)
    panel = upright(elements=shape, phase={"to": "rx"})
    points = np.vstack([SPOT, distance * reference.unit(np.abs(rng.normal(size=(5, 3))) * [1, -1, 1])])
    coefficients = np.exp(1j * irs.elements(scene := free_space(TX, SPOT, panel)).phase_rad.values.ravel())
    exact = [abs(reference.amplitudes(panel, TX, {"position": p}, WAVELENGTH)[0] @ coefficients) for p in points]
    ours = field(irs.coverage(scene, points=points))
    assert found[0].everywhere.all()
    assert ours[0] == pytest.approx(exact[0], rel=2e-4)
    assert ours[1:] == pytest.approx(exact[1:], rel=0.02, abs=0)


def test_one_wrong_element_among_smooth_phases_is_not_smoothed_away(monkeypatch):
    phases, found = np.zeros((200, 200)), sums_of_squares(monkeypatch)
    phases[70, 150] = np.pi
    panel, point = upright(200, phase={"mode": "file", "values": phases}), {"position": [0.5, 0.4, -0.3]}
    each = reference.amplitudes(panel, TX, point, WAVELENGTH)[0]
    exact = abs(each @ np.exp(1j * phases.ravel()))
    assert abs(abs(each.sum()) / exact - 1) > 0.05
    assert field(irs.coverage(free_space(TX, SPOT, panel), points=[point["position"]])) == pytest.approx(exact, 5e-3, 0)
    assert found[0].counts[6:9] == [15, 3, 0]


def test_smooth_squares_beside_shadows_and_in_mirrors(monkeypatch):
    found = sums_of_squares(monkeypatch)
    scene = free_space(TX, SPOT, upright(420, phase={"to": "rx"}), objects=OBSTACLES)
    keys = {"plane": FLOOR | {"shape": [13, 13]}}
    assert field(irs.coverage(scene, **keys)) == pytest.approx(
        field(irs.coverage(scene, **keys, method="direct")), 0.02, 0
    )
    assert any(found[0].counts)


@pytest.mark.parametrize(("antenna", "ports"), [(DUAL, 2), ({"pattern": "dipole"}, 0)])
def test_whole_fields_are_tabled_only_for_isotropic_antennas(monkeypatch, antenna, ports):
    used, tabulate = set(), multilevel.tabulate
    monkeypatch.setattr(multilevel, "tabulate", lambda own, *rest: used.add(own.ports) or tabulate(own, *rest))
    scene = free_space(TX, SPOT, upright(150, phase=random_phases((150, 150))), objects={"pole": OBSTACLES["pole"]})
    assert against_direct(scene, plane=FLOOR, antenna=antenna)[1] < 1e-3
    assert used == {ports}


def test_a_pane_between_the_samples_of_a_table_of_whole_fields_is_not_missed():
    x, y, z = 1.00375, -0.29625, -0.2  # Just before one point of the floor.
    corners = [[x - 1e-3, y + a, z + b] for a, b in 1.5e-3 * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])]
    scene = free_space(TX, SPOT, upright(100, phase=random_phases((100, 100))))
    behind = scene.updated({"objects.pane": {"polygon": corners, "material": "glass"}})
    loss = irs.coverage(behind, plane=FLOOR).panel_path_loss_db.values[81, 81]
    assert loss == pytest.approx(irs.coverage(behind, points=[[x, y, z]]).panel_path_loss_db.item(), abs=0.02)
    assert loss > irs.coverage(scene, points=[[x, y, z]]).panel_path_loss_db.item() + 3


@pytest.mark.parametrize("seed", range(6))
def test_random_poses(seed):
    rng = np.random.default_rng(seed)
    shape = rng.integers(60, 200, 2)
    panel = {"position": rng.normal(size=3), "normal": rng.normal(size=3), "elements": shape}
    frame = np.array(reference.axes(panel))
    tx, origin = (panel["position"] + [*rng.normal(0, 0.5, 2), rng.uniform(1, 2)] @ frame for _ in range(2))
    plane = {"origin": origin, "u": rng.normal(0, 0.3, 3), "v": rng.normal(0, 0.3, 3), "shape": [170, 150]}
    scene = free_space(tx, origin, panel | {"phase": random_phases(shape, seed)}, atmosphere={"absorption": 0.3})
    assert against_direct(scene, plane=plane, antenna=[DUAL, {}, {"polarization": "H"}][seed % 3])[1] < 2e-3


@pytest.mark.parametrize(
    "keys",
    [
        {"plane": {"origin": [0.01, 0.5, -0.3], "u": [0, 2, 0], "v": [0, 0, 0.6], "shape": [200, 150]}},
        {"plane": {"origin": [0, -0.1, 0], "u": [2, 0, 0], "v": [0, 0.2, 0], "shape": [400, 120]}},
        {"plane": {"origin": [-0.5, -0.1, 0.01], "u": [2, 0, 0], "v": [0, 0.2, 0], "shape": [400, 120]}},
        {"volume": {"origin": SPOT, "u": [0.2, 0, 0], "v": [0, 0.05, 0], "w": [0, 0, 0.05], "shape": [30, 30, 30]}},
        {"plane": FLOOR, "antenna": {"pattern": "horn", "gain": "25 dBi"}, "look_at": "irs"},
    ],
    ids=["grazing", "touching", "crossing", "volume", "horns"],
)
def test_hard_places(keys):
    assert against_direct(free_space(TX, SPOT, upright(100, phase=random_phases((100, 100)))), **keys)[1] < 2e-3


@pytest.mark.parametrize("phase", [{}, {"bits": 1}])
def test_a_focal_peak_equals_the_link(phase):
    scene = free_space(TX, SPOT, upright(200, phase=phase | {"to": "rx"}))
    mapped, wrong = against_direct(scene, plane=FLOOR)
    assert wrong < 2e-3
    link = irs.links(scene).panel_path_loss_db.item()
    assert mapped.panel_path_loss_db.values[80, 80] == pytest.approx(link, abs=0.01)


def test_shadows_and_bounced_legs():
    scene = free_space(TX, SPOT, upright(150, phase=random_phases((150, 150))), objects=OBSTACLES)
    assert 0.3 < irs.links(scene).visible_fraction.item() < 0.9
    mapped, wrong = against_direct(scene, plane=FLOOR)
    assert wrong < 2e-3
    assert error(field(irs.coverage(scene.updated({"objects.pole": None}), plane=FLOOR)), field(mapped)) > 0.01


@pytest.mark.parametrize("tolerance", [1e-4, 1e-2])
def test_the_tolerance_is_honoured_and_recorded(tolerance):
    scene = free_space(TX, SPOT, upright(150, phase=random_phases((150, 150))))
    mapped, wrong = against_direct(scene, plane=FLOOR, tolerance=f"{tolerance:%}")
    assert 0 < mapped.attrs["checked_error"] <= tolerance == mapped.attrs["tolerance"]
    assert wrong < max(tolerance, 1e-3)


@pytest.mark.parametrize(("shrink", "method"), [(0.7, "multilevel"), (0.1, "direct")])
def test_grids_that_are_too_coarse_are_caught(monkeypatch, shrink, method):
    scene = free_space(TX, SPOT, upright(100, phase=random_phases((100, 100))))
    exact, bandwidth = field(irs.coverage(scene, plane=FLOOR)), planning._bandwidth

    def too_low(*arguments):
        rates, nearest = bandwidth(*arguments)
        return rates * shrink, nearest

    monkeypatch.setattr(planning, "_bandwidth", too_low)
    mapped = irs.coverage(scene, plane=FLOOR)
    assert method in mapped.attrs["method"]
    assert error(field(mapped), exact) < 2e-3
