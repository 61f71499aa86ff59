"""Diffuse scattering, against plain sums over a wall."""

import numpy as np
import pytest
import reference
import trimesh
from setups import DUAL, FREQUENCY, WAVELENGTH, free_space, furnished

import irs_scene as irs

TX, RX = np.array([0.3, -0.2, 1.1]), np.array([-0.9, 0.6, 0.7])
FLOOR = [[-2, -2, 0], [2, -2, 0], [2, 2, 0], [-2, 2, 0]]
GLASSY = {"permittivity": 5, "conductivity": 9, "thickness": 0.05}
ROUGH = {"materials.concrete": {"itu": "concrete", "scattering": 0.4}}


def over_a_floor(material, floor=None):
    keys = {"materials": {"wall": material}, "objects": {"floor": (floor or {"polygon": FLOOR}) | {"material": "wall"}}}
    return free_space(TX, {"position": RX, "antenna": DUAL}, **keys | {"propagation": {"scattering": True}})


def in_db(terms):
    return -10 * np.log10(terms.sum())


def plain_terms(scattering, roughness=0.0, exponent=None, cells=400):
    """The spots of a fine grid, and the model's Pr/Pt by way of each."""
    ticks = (np.arange(cells) + 0.5) * 4 / cells - 2
    spots = np.stack(np.meshgrid(ticks, ticks, 0), axis=-1).reshape(-1, 3)
    d_t, d_r = (np.linalg.norm(spots - end, axis=1) for end in (TX, RX))
    incident, leaving = (spots - TX) / d_t[:, None], (RX - spots) / d_r[:, None]
    cosine, eta = -incident[:, 2], reference.permittivity(5, 9, FREQUENCY)
    root = np.sqrt(eta - 1 + cosine**2)
    reflected = np.abs((eta * cosine - root) / (eta * cosine + root)) ** 2  # A V wave meets a floor as TM.
    share = 1 - np.exp(-4 * (2 * np.pi / WAVELENGTH * roughness * cosine) ** 2) * (1 - scattering**2)
    lobe = leaving[:, 2] / np.pi
    if exponent:
        polar, azimuth = np.meshgrid((np.arange(60) + 0.5) * np.pi / 120, (np.arange(60) + 0.5) * np.pi / 30)
        tilts = np.linspace(0, np.pi / 2, 50)[:, None, None]
        off = np.cos(polar) * np.cos(tilts) + np.sin(polar) * np.sin(tilts) * np.cos(azimuth)
        integrals = (((1 + off) / 2) ** exponent * np.sin(polar)).sum(axis=(1, 2)) * np.pi**2 / 3600
        lobe = ((1 + reference.dot(incident * [1, 1, -1], leaving).ravel()) / 2) ** exponent
        lobe /= np.interp(np.arccos(cosine), tilts.ravel(), integrals)
    terms = share * reflected * cosine * (4 / cells) ** 2 * lobe / (d_t * d_r) ** 2
    return spots, (WAVELENGTH / (4 * np.pi)) ** 2 * terms


@pytest.mark.parametrize(
    ("keys", "arguments"),
    [
        ({"scattering": 0.4}, (0.4,)),
        ({"roughness": 5e-5}, (0, 5e-5)),
        ({"scattering": 0.3, "roughness": 3e-5, "scattering_pattern": "directive"}, (0.3, 3e-5, 4)),
    ],
)
def test_a_floor_scatters_what_a_plain_sum_gives(keys, arguments):
    expected = in_db(plain_terms(*arguments)[1])
    assert irs.paths(over_a_floor(GLASSY | keys)).diffuse_db.item() == pytest.approx(expected, abs=0.15)


def towards(spots, end):
    return (spots - end) / np.linalg.norm(spots - end, axis=1, keepdims=True)


def test_a_pattern_with_no_main_lobe_is_summed_as_well():
    scene = over_a_floor(GLASSY | {"scattering": 0.4})
    scene = scene.updated(
        {"transmitters.tx.antenna": {"pattern": "dipole"}, "transmitters.tx.look_at": TX + np.eye(3)[0]}
    )
    spots, terms = plain_terms(0.4)
    up = towards(spots, TX)[:, 2]
    expected = in_db(terms * 1.641 * np.cos(np.pi / 2 * up) ** 2 / (1 - up**2))
    assert irs.paths(scene).diffuse_db.item() == pytest.approx(expected, abs=0.15)


@pytest.mark.parametrize(("gap", "dbi"), [(0.6, 12), (0.6, 30), (0.2, 20), (0.08, 20)])
def test_steerable_horns_find_the_brightest_spot_that_shows_under_a_screen(gap, dbi):
    """The screen hangs in the plane x = -0.3, down to `gap` over the floor, and hides each end from the other."""
    horn, screen = {"pattern": "horn", "gain": f"{dbi} dBi", "steerable": True}, [(-9, gap), (9, gap), (9, 9), (-9, 9)]
    changes = {"transmitters.tx.antenna": horn, "receivers.rx.antenna": horn | DUAL, "propagation.depth": 1}
    changes["objects.screen"] = {"polygon": [[-0.3, y, z] for y, z in screen], "material": "metal"}
    spots, terms = plain_terms(1)
    for end in (TX, RX):
        share = (-0.3 - spots[:, 0]) / (end[0] - spots[:, 0])
        terms = terms * ((share < 0) | (share > 1) | (share * end[2] < gap))
    gain, best = 10 ** (dbi / 10), terms.argmax()
    for rays in (towards(spots, TX), towards(spots, RX)):
        terms = terms * gain * np.maximum(rays @ rays[best], 0) ** (gain / 2 - 1)
    found = irs.links(over_a_floor(GLASSY | {"scattering": 1}).updated(changes)).path_loss_db.item()
    assert found == pytest.approx(in_db(terms), abs=0.5)


@pytest.mark.parametrize("keys", [{"scattering": 0.5}, {"scattering": 1, "scattering_pattern": "directive"}])
def test_a_metal_plate_returns_the_power_that_falls_on_it_and_no_more(keys):
    """Over a far hemisphere. The specular beam is too narrow to sample, so it counts by its weakened amplitude."""
    plate = {"polygon": np.array(FLOOR) / 20}
    scene = over_a_floor({"itu": "metal"} | keys, plate).updated({"receivers.rx.position": TX * [-1, -1, 1]})
    specular = np.sum(10 ** (-irs.paths(scene).path_loss_db.values[1:] / 10))
    specular /= (WAVELENGTH / (8 * np.pi * np.linalg.norm(TX))) ** 2
    turn, z = np.arange(400) * np.pi * (3 - np.sqrt(5)), (np.arange(400) + 0.5) / 400
    points = 30 * np.column_stack([np.sqrt(1 - z**2) * np.cos(turn), np.sqrt(1 - z**2) * np.sin(turn), z])
    on, off = (
        10 ** (-irs.coverage(own, points=points, antenna=DUAL).path_loss_db.values / 10)
        for own in (scene, scene.updated({"propagation.scattering": False}))
    )
    scattered = np.mean((on - off)[on > off]) * 2 * np.pi * 30**2 / (WAVELENGTH**2 / (4 * np.pi))
    falling = 0.2**2 * TX[2] / np.linalg.norm(TX) ** 3 / (4 * np.pi)
    assert 0.95 < specular + scattered / falling < 1.01


def test_the_triangles_of_a_wall_do_not_show():
    floor = trimesh.Trimesh(FLOOR, [[0, 1, 2], [0, 2, 3]])
    coarse, fine = (
        irs.paths(over_a_floor(GLASSY | {"scattering": 0.4}, {"mesh": own})).diffuse_db.item()
        for own in (floor, floor.subdivide().subdivide())
    )
    assert coarse == pytest.approx(fine, abs=1e-6)


def test_neither_batches_nor_threads_show(monkeypatch):
    scene, points = furnished(ROUGH), np.random.default_rng(0).uniform([3.4, 0.2, 0.3], [5.8, 1.8, 2], (300, 3))
    together = irs.coverage(scene, points=points).path_loss_db.values
    monkeypatch.setenv("IRS_SCENE_THREADS", "1")
    assert irs.coverage(scene, points=points[::-37]).path_loss_db.values == pytest.approx(together[::-37], abs=1e-3)


def test_diffuse_power_serves_a_shadow_and_shows_in_its_budget():
    scene = furnished(ROUGH | {"panels": {}, "propagation.depth": 1, "receivers.desk.position": [3.5, 0.5, 0.5]})
    links = irs.links(scene)
    assert links.served_by.item() == "diffuse"
    assert np.nansum(links.budget_db) == pytest.approx(links.path_loss_db.item())
    assert irs.paths(scene).delay_spread_s.item() > 1e-9
    assert irs.links(scene.updated({"propagation.scattering": False})).path_loss_db.item() == np.inf


@pytest.mark.parametrize("antenna", [{}, {"pattern": "horn", "gain": "15 dBi", "steerable": True}])
def test_a_lit_floor_does_not_shine_into_a_booth_of_metal_sheets(antenna):
    """Only a cell whose centre is within the mesh's tolerance of a sheet shows on both sides, to a few points."""
    corners = np.array([[1.83, 1.41], [2.52, 1.63], [2.31, 2.29], [1.62, 2.07]])
    sheets = {
        f"sheet{i}": {"polygon": [[*a, 0], [*b, 0], [*b, 3], [*a, 3]], "material": "metal"}
        for i, (a, b) in enumerate(zip(corners, np.roll(corners, 1, axis=0), strict=True))
    }
    room = {"room": [6, 4, 3], "material": {"itu": "concrete", "scattering": 0.4}}
    scene = free_space([0.7, 0.6, 2], {"position": [5, 3, 1]}, objects={"room": room} | sheets)
    scene = scene.updated({"propagation": {"scattering": True}, "transmitters.tx.antenna": antenna})
    rng = np.random.default_rng(0)
    points = np.column_stack([rng.dirichlet([0.5] * 4, 60) @ corners, rng.uniform(0.02, 1, 60)])
    assert np.isinf(irs.coverage(scene, points=points, antenna=antenna).path_loss_db.values).mean() > 0.85
