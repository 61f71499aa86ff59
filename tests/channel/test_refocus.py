"""Maps whose phases follow the point: what they optimise, and the short cuts that they take."""

import numpy as np
import pytest
from setups import free_space, furnished, panel_loss, upright, write_cell

import irs_scene as irs


def losses(scene, **keys):
    return irs.coverage(scene, **keys).panel_path_loss_db.values


def test_a_large_map_has_optimal_phases_at_every_point():
    tx = {"position": [0.08, 0.03, 0], "look_at": [0, 0, 0], "array": {"elements": [4, 1], "spacing": 0.008}}
    scene = free_space(tx, [0.1, -0.04, 0.01], upright(40, phase={"mode": "optimal"}))
    plane = {"origin": [0.1, -0.04, 0.01], "u": [0.1, 0, 0], "v": [0, 0.1, 0], "shape": [18, 18]}
    optimal = losses(scene, plane=plane)
    assert optimal[0, 0] == pytest.approx(panel_loss(scene), abs=0.01)
    assert np.all(optimal < losses(scene.updated({"panels.irs.phase": {}}), plane=plane) - 0.3)


def test_a_lobe_of_quantisation_counts_where_a_wall_brings_it_back():
    """One bit sends a second beam, as strong as the first, to the other side of the mirror direction."""
    point, sine = [20, 1, 0], (5 / np.hypot(20, 5) - 1 / np.hypot(20, 1)) / 2
    wall = {"polygon": [[7, -2, -1], [9, -2, -1], [9, -2, 1], [7, -2, 1]], "material": "metal"}
    scene = free_space([30 * np.sqrt(1 - sine**2), 30 * sine, 0], point, upright(100, phase={"bits": 1}))
    walled = scene.updated({"objects.wall": wall})
    assert losses(walled, points=[point]).item() == pytest.approx(panel_loss(walled), abs=0.01)
    assert panel_loss(scene) - panel_loss(walled) == pytest.approx(2.9, abs=0.3)


@pytest.mark.parametrize(
    "phase",
    [{}, {"bits": 1}, {"states": [["0 deg", "0 dB"], ["100 deg", "3 dB"]]}, {"group": [3, 2]}, {"mode": "steer"}],
)
def test_the_stray_routes_that_are_left_out_do_not_matter(phase):
    scene = furnished({"panels.irs.phase": phase, "panels.irs.elements": [90, 70]})
    floor = {"height": 1.0, "cell": 0.4}
    assert losses(scene, **floor) == pytest.approx(losses(scene, **floor, method="direct"), abs=0.01)


@pytest.mark.parametrize("kind", ["bits", "states"])
def test_a_large_panel_loses_the_mean_of_its_states(kind, tmp_path):
    phase = {"bits": 2} if kind == "bits" else {"states": write_cell(tmp_path / "cell.csv", 299.792458e9)}
    scene = free_space([0.5, 0.31, 0.07], [0.6, 0.12, -0.23], upright(320, phase=phase))
    mapped = irs.coverage(scene, points=[[0.6, 0.12, -0.23]])
    assert mapped.attrs["method"] == "focused"
    assert mapped.panel_path_loss_db.item() == pytest.approx(panel_loss(scene), abs=0.01)


@pytest.fixture(autouse=True)
def smooth_squares_for_few_points(monkeypatch):
    monkeypatch.setattr("irs_scene.channel.fields.radiator.FEWEST_SUMS", 0)


FAR_TX, FAR_POINTS = [1.9, 1.3, 0.2], [[1.2, 0.3, -0.4], [0.9, -0.8, 0.1], [2.2, 1.0, -1.1], [1.5, 0.7, 0.5]]


def links_to(scene, points):
    return [panel_loss(scene.updated({"receivers.rx.position": point})) for point in points]


@pytest.mark.parametrize(
    ("phase", "within"),
    [({"mode": "steer"}, 0.008), ({"group": [2, 2]}, 0.02), ({"group": [3, 1]}, 0.02), ({"group": [4, 3]}, 0.05)],
)
def test_phases_from_a_formula_give_the_link(phase, within):
    """The sides are no multiples of the groups, and the points lie on either side of their array factor's nulls."""
    scene = free_space(FAR_TX, FAR_POINTS[0], upright(elements=[613, 463], phase=phase))
    mapped = irs.coverage(scene, points=FAR_POINTS)
    assert mapped.attrs["method"] == "focused"
    assert mapped.panel_path_loss_db.values == pytest.approx(links_to(scene, FAR_POINTS), abs=within)


def test_groups_with_states_lose_their_mean():
    scene = free_space([0.5, 0.31, 0.07], [0.6, 0.12, -0.23], upright(640, phase={"bits": 2, "group": [2, 2]}))
    mapped = irs.coverage(scene, points=[[0.6, 0.12, -0.23]])
    assert mapped.attrs["method"] == "focused"
    assert mapped.panel_path_loss_db.item() == pytest.approx(panel_loss(scene), abs=0.02)


@pytest.mark.parametrize("point", [[2, 1.992, 0], [0.02, 0.01, 0]], ids=["sliver", "near"])
def test_groups_are_set_one_by_one_where_their_formula_fails(point):
    """A screen leaves the first point a few columns of the panel."""
    screen = {"polygon": [[1, 0.9, -1], [1, 1.0571, -1], [1, 1.0571, 1], [1, 0.9, 1]], "material": "metal"}
    scene = free_space([3, -0.3, 0], point, upright(500, phase={"group": [2, 2]}), objects={"screen": screen})
    mapped = irs.coverage(scene, points=[point, [2, -0.2, 0.1]])
    assert mapped.attrs["method"] == "direct, focused"
    assert mapped.panel_path_loss_db.values[0] == pytest.approx(panel_loss(scene), abs=0.005)


@pytest.mark.parametrize(("phase", "within"), [({}, 1e-4), ({"mode": "steer"}, 1e-4), ({"group": [2, 2]}, 1e-3)])
@pytest.mark.parametrize("coherent", [False, True])
def test_a_large_panel_in_a_room_is_as_if_set_element_by_element(phase, within, coherent):
    changes = {"frequency": "140 GHz", "propagation.coherent": coherent, "panels.irs.elements": [400, 370]}
    scene, floor = furnished(changes | {"panels.irs.phase": phase}), {"height": 1.0, "cell": 0.6}
    mapped = irs.coverage(scene, **floor)
    assert "focused" in mapped.attrs["method"]
    ours, exact = (
        10 ** (-own / 20) for own in (mapped.panel_path_loss_db.values, losses(scene, **floor, method="direct"))
    )
    assert np.linalg.norm(ours - exact) < within * np.linalg.norm(exact)
