"""One panel in free space, against the plain sum, closed forms and Sionna 0.19.2."""

import numpy as np
import pytest
import reference
from scipy.spatial.transform import Rotation
from setups import DUAL, WAVELENGTH, free_space, furnished, panel_loss, random_phases, upright

import irs_scene as irs

MODELS = ["plate", "plate_small", "aperture", "huygens", "cos_q"]


def random_link(seed, model):
    rng = np.random.default_rng(seed)
    panel = {
        "position": rng.normal(size=3),
        "normal": rng.normal(size=3),
        "up": rng.normal(size=3),
        "elements": rng.integers(1, 40, 2),
        "element_size": rng.uniform(0.2, 1.1, 2) * WAVELENGTH,
        "gap": rng.uniform(0, 0.3) * WAVELENGTH,
        "anchor": str(rng.choice(["center", "first_element"])),
        "model": model,
    }
    frame = np.array(reference.axes(panel))
    tx, rx = (panel["position"] + [*rng.normal(0, 0.3, 2), rng.uniform(0.05, 0.6)] @ frame for _ in range(2))
    horn = {"pattern": "horn", "gain": "17 dBi", "polarization": ["V", "H", rng.normal(size=3)][seed % 3]}
    tx = {"position": tx, "look_at": panel["position"] + rng.normal(0, 0.02, 3), "antenna": horn}
    return panel, tx, {"position": rx, "antenna": {"gain": "5 dBi", "polarization": ["dual", "V", "H"][seed % 3]}}


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("seed", range(3))
def test_elements_and_their_sum_equal_the_plain_sum(model, seed):
    panel, tx, rx = random_link(3 * MODELS.index(model) + seed, model)
    each = reference.amplitudes(panel, tx, rx, WAVELENGTH, 0.2) * 10 ** (-1.5 / 20)
    phase = random_phases(panel["elements"])
    scene = free_space(tx, rx, panel | {"loss": "1.5 dB", "phase": phase}, atmosphere={"absorption": 0.2})
    table = irs.elements(scene)
    assert table.path_loss_db.values.ravel() == pytest.approx([*map(reference.loss_db, each.T)], abs=1e-4)
    summed = irs.matrices(scene).panel_matrix.values.ravel()
    assert summed == pytest.approx(each @ np.exp(1j * phase["values"].ravel()), abs=1e-6 * np.linalg.norm(each))
    focused = each @ reference.focus(panel, tx["position"], rx["position"], WAVELENGTH)
    assert panel_loss(scene.updated({"panels.irs.phase": {}})) == pytest.approx(reference.loss_db(focused), abs=1e-4)


def test_distances_and_angles_follow_the_conventions():
    panel, tx, rx = random_link(5, "plate")
    table, (x, y, z) = irs.elements(free_space(tx, rx, panel)), reference.axes(panel)
    for name, end in (("tx", tx), ("rx", rx)):
        span = (end["position"] - reference.centres(panel, WAVELENGTH)).reshape(*panel["elements"], 3)
        distance = np.linalg.norm(span, axis=-1)
        assert table[f"{name}_distance_m"].values == pytest.approx(distance, abs=1e-12)
        assert table[f"{name}_polar_deg"].values == pytest.approx(np.degrees(np.arccos(span @ z / distance)))
        assert table[f"{name}_azimuth_deg"].values == pytest.approx(np.degrees(np.arctan2(span @ y, span @ x)))


@pytest.mark.parametrize(
    ("tx", "rx", "theirs"),
    [
        ([1, 0.05, 0.02], [2, -0.1, 0.05], 80.5011),
        ([0.6, -0.3, 0], [1, 1, 0], 75.8320),
        ([1, -1, 0], [2, 2, 0], 89.2306),
        ([0.15, -0.05, 0], [0.3, 0.1, 0.05], 49.1431),
    ],
)
def test_huygens_equals_the_panel_of_sionna_0_19(tx, rx, theirs):
    scene = free_space(tx, {"position": rx, "antenna": DUAL}, upright(100, model="huygens"), frequency=300e9)
    assert panel_loss(scene) == pytest.approx(theirs, abs=0.01)


@pytest.mark.parametrize("model", ["plate", "aperture"])
@pytest.mark.parametrize("polarization", ["V", "H"])
def test_a_large_panel_at_zero_phase_is_a_metal_wall(model, polarization):
    horn = {"look_at": [0, 0, 0], "antenna": {"pattern": "horn", "gain": "20 dBi", "polarization": polarization}}
    tx, rx = ({"position": [0.1, y, 0]} | horn for y in (-0.04, 0.04))
    ours = irs.matrices(free_space(tx, rx, upright(400, model=model, phase={"mode": "mirror"}))).panel_matrix.item()
    wall = {"polygon": [[0, -1, -1], [0, 1, -1], [0, 1, 1.1], [0, -1, 1.1]], "material": "metal"}
    paths = irs.paths(free_space(tx, rx, objects={"wall": wall}))
    image = paths.amplitude.values[-1, 0] * np.exp(
        -2j * np.pi * paths.delay_s.values[-1] * reference.LIGHT / WAVELENGTH
    )
    assert ours == pytest.approx(image, rel=0.1)
    assert abs(ours) == pytest.approx(abs(image), rel=0.01)


def test_steering_equals_focusing_far_away_and_loses_near_by():
    def gain(distance):
        scene = free_space([distance, distance / 2, 0], [900, -300, 200], upright(60, phase={"mode": "steer"}))
        return irs.links(scene).normalized_gain.item()

    panel = upright(60)
    points, tx, rx = reference.centres(panel, WAVELENGTH), np.array([0.2, 0.1, 0]), np.array([900, -300, 200])
    steered = np.exp(-2j * np.pi / WAVELENGTH * points @ (reference.unit(tx) + reference.unit(rx)))
    expected = abs(np.mean(steered / reference.focus(panel, tx, rx, WAVELENGTH))) ** 2
    assert expected < 0.3
    assert gain(0.2) == pytest.approx(expected, rel=1e-6)
    assert gain(500) == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize(("distance", "region"), [(0.2, "reactive"), (0.23, "fresnel"), (4.9, "fresnel"), (5.1, "far")])
def test_regions_follow_eq_14(distance, region):
    links = irs.links(free_space([distance, 0, 0], [9, 1, 0], upright(100)))
    assert (links.tx_region.item(), links.rx_region.item()) == (region, "far")
    assert any("reactive" in text for text in links.warnings) == (region == "reactive")


def test_the_plate_model_warns_where_it_beats_a_passive_aperture():
    def warned(rx):
        return any("passive aperture" in text for text in irs.links(free_space([2, 0, 0], rx, upright())).warnings)

    assert warned([0.3, 2, 0])
    assert not warned([2, 0.3, 0])


def test_receiving_more_than_is_sent_is_warned_of():
    ends = ({"position": [x, 0, 0], "antenna": {"gain": "40 dBi"}} for x in (0, 0.1))
    assert any("more than is sent" in text for text in irs.links(free_space(*ends)).warnings)


def test_an_end_behind_the_panel_gets_nothing_from_it():
    links = irs.links(free_space([1, 0, 0], [-1, 0.5, 0], upright()))
    assert (links.panel_path_loss_db.item(), links.visible_fraction.item()) == (np.inf, 0)


def test_snr_rate_and_energy_follow_from_the_path_loss():
    draw = {"panel": "0.5 W", "element": "1 mW"}
    keys = {"bandwidth": "2 GHz", "noise_figure": "6 dB", "power_draw": draw}
    links = irs.links(free_space([1, 0, 0], [1, 0.2, 0], upright(10), **keys))
    snr_db = 10 - links.path_loss_db.item() + 174 - 6 - 10 * np.log10(2e9)
    rate, watts = 2e9 * np.log2(1 + 10 ** (snr_db / 10)), 0.01 + 2 * (0.042 + 0.06) + 0.5 + 0.1
    ours = [links[key].item() for key in ("snr_db", "rate_bps", "power_w", "energy_efficiency_bpj")]
    assert ours == pytest.approx([snr_db, rate, watts, rate / watts])


@pytest.mark.parametrize("turn", [[0.4, -1.1, 0.7], [np.pi / 2, 0, 0], [-np.pi / 2, 0, 0]])
def test_turning_and_moving_a_whole_scene_changes_nothing(turn):
    def links(rotation, shift):
        def device(position, polarization):
            antenna = {"pattern": "horn", "gain": "8 dBi", "polarization": rotation.apply(polarization)}
            return {"position": rotation.apply(position) + shift, "antenna": antenna, "look_at": "irs"}

        angles = [f"{angle:.15f} deg" for angle in rotation.as_euler("xyz", degrees=True)]
        block = {"box": [0.4, 0.5, 0.3], "position": rotation.apply([2.3, 2.6, 1.85]) + shift, "material": "wood"}
        pose = {"position": rotation.apply([3, 4, 2]) + shift, "normal": rotation.apply([0, -1, 0])}
        scene = irs.Scene(
            frequency="28 GHz",
            objects={
                "room": {"room": [6, 4, 3], "position": shift, "rotation": angles, "material": "concrete"},
                "block": block | {"rotation": angles},
            },
            transmitters={"tx": device([1, 1.2, 2.2], [0.2, 0.1, 1])},
            receivers={"rx": device([5, 1.3, 1], [0.3, 0, 1])},
            panels={"irs": pose | {"up": rotation.apply([0, 0, 1]), "elements": [30, 20]}},
            propagation={"coherent": True},
        )
        found = irs.links(scene)
        return [found[key].item() for key in ("path_loss_db", "without_panels_db", "panel_path_loss_db")]

    moved = links(Rotation.from_rotvec(turn), np.array([31.0, -17, 5]))
    assert moved == pytest.approx(links(Rotation.identity(), np.zeros(3)), abs=1e-4)


def test_changing_the_frequency_equals_building_anew():
    def built(frequency):
        room = {"room": {"room": [3, 4, 3], "position": [0, -2, -1], "material": "concrete"}}
        return free_space([1, 1, 0], [2, -1, 1], upright(), frequency=frequency, objects=room, atmosphere={})

    low = irs.links(built("28 GHz"))
    changed, anew = irs.links(low.scene.updated({"frequency": "140 GHz"})), irs.links(built("140 GHz"))
    assert changed.equals(anew)
    assert anew.panel_path_loss_db.item() > low.panel_path_loss_db.item() + 20


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"panels": None},
        {"panels.irs.elements": [120, 120], "panels.irs.phase.bits": 1, "panels.irs.loss": "1 dB"},
        {"transmitters.ap.array": {"elements": [4, 4]}, "propagation.coherent": True},
    ],
)
def test_a_budget_adds_up_to_the_path_loss(changes):
    links = irs.links(furnished(changes))
    assert links.budget_db.values.sum() == pytest.approx(links.path_loss_db.item(), abs=1e-6)


def test_a_budget_names_each_term_at_its_own_value():
    ends = (
        {"position": [3, 0, 0], "antenna": {"gain": "20 dBi"}},
        {"position": [4, 0.01, 0], "antenna": {"gain": "7 dBi"}},
    )
    screen = {"polygon": [[3.5, 0.005, -1], [2, 0.005, 1], [9, 0.005, 1]], "material": "metal"}
    panel = upright(20, loss="2 dB")
    links = irs.links(free_space(*ends, panel, atmosphere={"absorption": 0.1}, objects={"screen": screen}))
    terms = dict(zip(links.budget_term.values.ravel(), links.budget_db.values.ravel(), strict=True))
    expected = {
        "transmit antenna": -20,
        "receive antenna": -7,
        "spreading to irs": 20 * np.log10(4 * np.pi * 3 / WAVELENGTH),
        "air from irs": 4 / np.log(10),
        "irs: element's area": -20 * np.log10(np.pi),
        "irs: 400 elements": -20 * np.log10(400),
        "irs: hardware loss": 2,
        "irs: phases": 0,
    }
    assert {key: terms[key] for key in expected} == pytest.approx(expected, abs=1e-3)


def test_a_users_model_multiplies_the_mirror_in_links_and_maps():
    def aperture(u_t, u_r, size, wavelength):
        return np.sqrt(u_t[:, 2] * u_r[:, 2])

    scene = free_space([0.3, 0.2, 0.1], [0.4, -0.5, 0.2], upright(30, model=aperture))
    expected = panel_loss(scene.updated({"panels.irs.model": "aperture"}))
    assert panel_loss(scene) == pytest.approx(expected, abs=1e-6)
    assert irs.coverage(scene, points=[[0.4, -0.5, 0.2]]).panel_path_loss_db.item() == pytest.approx(expected, abs=0.01)
    with pytest.raises(irs.SceneError, match="one finite number"):
        irs.links(scene.updated({"panels.irs.model": lambda *_: np.nan}))
