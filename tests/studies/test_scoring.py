"""The fast score of a site against the engine."""

import numpy as np
import pytest

import irs_scene as irs
from irs_scene.channel.routes import scoring
from irs_scene.studies.placement import candidates
from studies.samples import racks

PLAN = {"panel": {"elements": [120, 120]}, "count": 1, "min_snr": "15 dB"}


def both(scene, position, normal, points):
    """The fast score and the exact one, over the gain that is needed."""
    (setup, targets), needed = candidates.prepared(scene, np.array(points, float)), candidates.needed_gain(scene, "ap")
    trial = candidates.with_trial(scene, setup, "panel", position, normal), candidates.TRIAL
    score = scoring.estimates(*trial, targets, {"ap": needed}).get("ap", np.zeros((3, len(points))))
    return scoring.Score(*np.divide(score, needed)), scoring.exact(*trial, "ap", targets) / needed


def errors_db(score, exact):
    relevant = np.maximum(score.estimate, exact) > 0.1
    return np.abs(10 * np.log10(score.estimate[relevant] / exact[relevant]))


@pytest.mark.parametrize(
    ("seed", "depth", "diffraction"),
    [(0, 0, False), (1, 1, False), (2, 2, False), (3, 2, False), (4, 2, False), (1, 1, True), (2, 2, True)],
)
def test_fast_scores_are_near_the_exact_ones_and_bound_them(seed, depth, diffraction):
    scene = racks(seed, depth, **PLAN).updated({"propagation.diffraction": diffraction})
    scene = scene.updated({"propagation.panel_depth": 2}) if seed == 4 else scene
    points = np.random.default_rng(seed).uniform([0, 0, 0.3], [8, 6, 2.9], (80, 3))
    errors = []
    for site in scene.placement.sites:
        score, exact = both(scene, site.position, site.normal, points)
        relevant = exact > 0.01
        assert np.all(score.low <= exact * 1.001 + 1e-9) and np.all(exact[relevant] <= score.high[relevant] * 1.001)
        errors += errors_db(score, exact).tolist()
    assert len(errors) > 100 and max(errors) < 0.5


def test_a_grazing_bounce_inside_the_beam_is_counted():
    """Beside a wall, a point and its image lie in one beam, and the panel gives it more than by one leg."""
    scene = irs.Scene(
        frequency="140 GHz",
        objects={"hall": irs.Room([20, 6, 3], material="metal")},
        transmitters={"ap": irs.Transmitter([2, 4, 2], power="30 dBm", antenna={"gain": "15 dBi"})},
        placement=PLAN,
    )
    site, points = ([0, 0.5, 1.5], [1, 0, 0]), [[15, y, 1] for y in np.linspace(0.01, 0.3, 30)]
    score, exact = both(scene, *site, points)
    assert exact[0] > 1.8 * both(scene.updated({"propagation.depth": 0}), *site, points)[1][0]
    assert errors_db(score, exact).max() < 0.5


def test_a_thin_poles_shadow_on_the_panel_is_seen():
    plan = PLAN | {"min_snr": "0 dB"}
    scene = irs.Scene(
        frequency="140 GHz", transmitters={"ap": irs.Transmitter([0, 3, 1], power="30 dBm")}, placement=plan
    )
    pole = scene.updated({"objects.pole": irs.Box([0.03, 0.001, 2], position=[0.02, 0.1, 1], material="metal")})
    clear, shaded = (both(own, [0, 0, 1], [0, 1, 0], [[-4, 3, 1]])[0].estimate[0] for own in (scene, pole))
    assert np.sqrt(shaded / clear) < 1 - 0.03 / (60 * scene.wavelength)
    assert errors_db(*both(pole, [0, 0, 1], [0, 1, 0], [[-4, 3, 1]])).max() < 0.05


def test_awkward_points_give_numbers():
    scene = racks(0, 2, **PLAN)
    points = [[3, 0, 2], [5, 0, 2], [3, 0.001, 2], scene.transmitters["ap"].position, [8, 6, 3], [50, 3, 1]]
    score, exact = both(scene, [3, 0, 2], [0, 1, 0], points)
    assert np.isfinite(score).all() and np.isfinite(exact).all()


@pytest.mark.parametrize("coherent", [False, True])
def test_rough_walls_count_at_grazing_angles_in_any_order_of_the_points(coherent):
    """Behind the screen, points are served by the rough wall alone, ever less steeply."""
    rough = irs.Material(itu="metal", roughness="0.8 mm", scattering=0)
    scene = irs.Scene(
        frequency="140 GHz",
        objects={
            "wall": irs.Box([30, 0.1, 6], position=[14, -0.05, 1], material=rough),
            "screen": irs.Box([0.02, 2.6, 2], position=[0.3, 2.1, 1], material="metal"),
        },
        transmitters={"ap": irs.Transmitter([0.2, 1.2, 1.5], power="40 dBm")},
        propagation={"coherent": coherent, "scattering": False, "diffraction": False},
        placement=PLAN,
    )
    site, points = ([0, 1, 1], [1, 0, 0]), np.linspace([0.6, 5, 1], [3, 1, 1], 120)
    score, exact = both(scene, *site, points)
    counts = exact > 2e-4
    assert exact[0] < 1e-7 and exact[-1] > 1
    assert score.estimate[counts] == pytest.approx(exact[counts], rel=0.02) and np.all((exact <= score.high)[counts])
    order = np.random.default_rng(0).permutation(len(points))
    assert np.array_equal(both(scene, *site, points[order])[0], np.array(score)[:, order])
