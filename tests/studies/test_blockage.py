import numpy as np
import pytest
from scipy.stats import binomtest

import irs_scene as irs
from irs_scene.studies.blockage import wilson
from studies.samples import corner, refusal


def hall(tx_height=1.0, **more):
    return irs.Scene(
        frequency="140 GHz",
        objects={"room": irs.Room([10, 6, 4], material="metal")},
        transmitters={"ap": irs.Transmitter([2, 3, tx_height], power="20 dBm", antenna={"gain": "20 dBi"})},
        receivers={"user": irs.Receiver([8, 3, 1], antenna={"gain": "20 dBi"})},
        **{"propagation": {"depth": 0}} | more,
    )


@pytest.mark.parametrize(("tx_height", "low", "ends"), [(1, 6, -1), (3.25, 2, 0)])
def test_outage_of_a_line_of_sight_is_the_share_of_the_floor_beside_it(tx_height, low, ends):
    """People cut the `low` metres that run under their heads. None stands in the disc round a low device."""
    disc = np.pi * 0.2**2
    share = (0.4 * low + ends * disc) / (60 - (1 - ends) * disc)
    result = irs.outage(hall(tx_height), min_snr="0 dB", people=8, trials=40_000)
    expected = 1 - (1 - share) ** 8
    assert result.outage.item() == pytest.approx(expected, abs=4 * np.sqrt(expected * (1 - expected) / 40_000))


def test_a_panel_is_a_second_way_round_people():
    scene = hall(panels={"irs": irs.Panel([5, 0, 3], normal=[0, 1, 0], elements=[100, 100])})
    result = irs.outage(scene, min_snr="5 dB", people=10)
    assert result.outage_interval.values.max() < result.without_panels_outage_interval.values.min()
    bare = irs.outage(scene.updated({"panels": None}), min_snr="5 dB", people=10)
    np.testing.assert_array_equal(bare.snr_db, result.without_panels_snr_db)


@pytest.mark.parametrize("coherent", [False, True])
def test_with_nobody_there_every_trial_is_the_link(coherent):
    scene = corner(propagation={"depth": 2, "coherent": coherent}, transmitters__ap__array={"elements": [2, 1]})
    result = irs.outage(scene, min_snr="0 dB", people=0, trials=3)
    assert result.snr_db.values.ravel() == pytest.approx([irs.links(scene).snr_db.item()] * 3, abs=1e-3)


def test_people_cut_a_bounce_where_it_runs():
    """The direct path is walled off, so all comes by the side walls and the ceiling. Giants can cut all of those."""
    scene = hall(propagation={"depth": 1}).updated({"objects.wall": irs.Box([0.1, 1, 4], position=[5, 3, 2])})
    result = irs.outage(scene.updated({"objects.wall.material": "metal"}), min_snr="0 dB", people=1, trials=40_000)
    halved = np.isclose(result.snr_db.values, result.clear_snr_db.item() - 3.01, atol=0.02).mean()
    assert halved == pytest.approx(2 * 0.4 * (2 * np.hypot(3, 3)) / 60, rel=0.12)


def test_a_seed_fixes_the_crowds():
    one, again, other = (irs.outage(hall(), min_snr="0 dB", trials=200, seed=seed) for seed in (1, 1, 2))
    assert one.snr_db.equals(again.snr_db) and not one.snr_db.equals(other.snr_db)


@pytest.mark.parametrize("hits", [0, 7, 200])
def test_the_interval_is_wilsons(hits):
    assert wilson(np.array(hits / 200), 200) == pytest.approx(binomtest(hits, 200).proportion_ci(method="wilson"))


@pytest.mark.parametrize(
    "keys", [{"min_snr": 10}, {"people": -1}, {"trials": 0}, {"radius": "0 m"}, {"height": "2 GHz"}, {"seed": 0.5}]
)
def test_bad_arguments_are_named(keys):
    assert refusal(irs.outage, hall(), **{"min_snr": "0 dB"} | keys).startswith(f"{next(iter(keys))}:")


def test_too_many_people_are_refused():
    assert "limit" in refusal(irs.outage, hall(), min_snr="0 dB", people=10_000, trials=1_000_000)
