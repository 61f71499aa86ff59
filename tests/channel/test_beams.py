"""Following beams loses no path: against trying every chain of planes at every point."""

from itertools import product

import numpy as np
import pytest

import irs_scene as irs
from irs_scene.channel.rays import pruning, tracer
from irs_scene.channel.setup import compile_scene, indoors
from irs_scene.geometry import beams


def every_chain(world, edges, source, budget, detour):
    """Each of these beams has all of its last plane as its window, so it is tried on all points."""
    chains = [chain for length in range(world.depth + 1) for chain in product(range(len(world.planes)), repeat=length)]
    chains = [chain for chain in chains if np.all(np.diff(chain))]
    numbers = {chain: i for i, chain in enumerate(chains)}
    found = np.zeros(len(chains), beams.BEAM)
    found["apex"], found["low"], found["high"], found["length"] = source, -1e9, 1e9, [len(chain) for chain in chains]
    found["parent"][1:], found["step"][1:] = np.transpose([(numbers[chain[:-1]], chain[-1]) for chain in chains[1:]])
    for beam in found[1:]:
        plane, apex = world.planes[beam["step"]], found[beam["parent"]]["apex"]
        beam["apex"] = apex - 2 * (apex @ plane["normal"] - plane["offset"]) * plane["normal"]
    return found, False


def random_room(seed):
    rng = np.random.default_rng(seed)
    materials = ["metal", "wood", "thin", "concrete"]
    objects = {
        "room": {"room": [6, 4, 3], "material": "concrete"},
        "window": {"polygon": [[6, 1, 0.5], [6, 3, 0.5], [6, 3, 2.5], [6, 1, 2.5]], "material": "thin"},
    }
    for i in range(5):
        shape = {"box": rng.uniform(0.02, 1.5, 3)} if i % 2 else {"polygon": [[0, 0, 0], [2, 0, 0], [1, 0, 1.5]]}
        rotation = [f"{angle} deg" for angle in rng.uniform(0, 90, 3) * rng.integers(0, 2, 3)]
        place = {"position": rng.uniform([1, 0, 0], [8, 4, 3]), "rotation": rotation}
        objects[f"thing {i}"] = shape | place | {"material": str(rng.choice(materials))}
    return irs.Scene(
        frequency=[28e9, 300e9][seed % 2],
        materials={"thin": {"itu": "glass", "thickness": 0.002}},
        objects=objects,
        transmitters={"tx": {"position": rng.uniform([0.2, 0.2, 0.2], [5.8, 3.8, 2.8])}},
        propagation={"depth": 3, "transmission": seed % 3 > 0},
        maps={"points": {"points": rng.uniform([0, 0, 0], [8, 4, 3], (300, 3))}},
    )


@pytest.mark.parametrize("seed", range(6))
def test_beams_find_what_every_chain_finds(monkeypatch, seed):
    ours = irs.coverage(random_room(seed)).path_loss_db.values
    monkeypatch.setattr(beams, "find_beams", every_chain)
    assert np.isfinite(ours).mean() > 0.5
    assert ours == pytest.approx(irs.coverage(random_room(seed)).path_loss_db.values, abs=1e-9)


def rooms(seed, depth, **keys):
    """Partitions at round numbers that meet, cross and overlap: sheets, loose blocks, or walls that are joined.

    Among sheets the points are at round numbers too, so that paths run through edges and corners.
    """
    rng, objects = np.random.default_rng(seed), {"room": {"room": [6, 4, 3], "material": "concrete"}}
    for i in range(5):
        start, along = rng.integers(1, [5, 4]), np.eye(2)[i % 2] * rng.integers(1, 4)
        line, top = [start.tolist(), (start + along).tolist()], float(rng.choice([2, 3]))
        shapes = [
            {"polygon": [[*line[0], 0], [*line[1], 0], [*line[1], top], [*line[0], top]]},
            {"box": [0.1, 1.5, top], "position": [i + 1, start[1], top / 2]},
            {"wall": line, "height": top},
        ]
        shape = shapes[seed % 4 if seed % 4 < 3 else i % 3]
        objects[f"wall {i}"] = shape | {"material": str(rng.choice(["thin", "thin", "wood", "metal"]))}
    return irs.Scene(
        frequency=28e9,
        materials={"thin": {"itu": "glass", "thickness": 0.002}},
        objects=objects,
        transmitters={"tx": {"position": [0.5, 1.5, 1.5]} | keys},
        propagation={"depth": depth},
        maps={
            "points": {
                "points": rng.integers(1, [24, 16, 12], (60, 3)) / 4 + rng.uniform(0, 0.1, (60, 3)) * (seed % 4 > 0)
            }
        },
    )


def traced(setup, own, points, rule=pruning.NO_PRUNING):
    """The power of each path, by its point and its chain."""
    ends = (setup.transmitters["tx"].antenna,) * 2
    return {
        (path["point"], path["key"]): np.sum(np.abs(path["amplitude"]) ** 2)
        for paths, _ in tracer.trace(setup, own, setup.medium, ends, points, False, rule)
        for path in paths
    }


@pytest.mark.parametrize("seed", range(8))
def test_beams_that_walls_hide_have_no_path(seed):
    scene = rooms(seed, 3)
    setup, points = compile_scene(scene), np.array(scene.maps["points"].points)
    source, points = setup.transmitters["tx"].position, points[~indoors.buried(setup, points)]
    ours, everything = setup.beams(source), every_chain(setup.world, None, source, 0, 0)[0]
    assert traced(setup, ours, points).keys() == traced(setup, everything, points).keys()


@pytest.mark.parametrize("seed", range(8))
def test_a_packet_of_points_gets_the_paths_that_each_gets_alone(seed):
    """A lone ray searches the whole tree. If its events are wanted, its wave is not carried in vector loops either."""
    panel = {"position": [0.8, 2, 1.4], "normal": [-1, -1, 0], "elements": [60, 60]}
    rough = {"itu": "glass", "thickness": 0.002, "roughness": 0.001}
    scene = rooms(seed, 3).updated({"panels": {"irs": panel}, "materials": {"thin": rough}})
    setup, grid = compile_scene(scene), np.indices((20, 12, 1)).reshape(3, -1).T / 4 + [0.5, 0.5, 1]
    ends, own = (setup.transmitters["tx"].antenna,) * 2, setup.beams(setup.transmitters["tx"].position)

    def paths(some, with_events=False):
        batches = tracer.trace(setup, own, setup.medium, ends, grid[some], with_events)
        found = np.concatenate([paths.copy() for paths, _ in batches])
        found["point"] = some[found["point"]]
        return found[np.lexsort([found["key"], found["point"]])]

    together, few = paths(np.arange(len(grid))), np.arange(0, len(grid), 3)
    ours, alone = together[together["point"] % 3 == 0], np.concatenate([paths(p, True) for p in few[:, None]])
    names = ["point", "key", "events", "kinds", "screened"]
    assert ours["screened"].any()
    assert ours[names].tolist() == alone[names].tolist()
    assert ours["amplitude"] == pytest.approx(alone["amplitude"], rel=1e-9, abs=1e-18)
    assert np.array_equal(ours["amplitude"], paths(few)["amplitude"])


def test_a_beam_counts_the_walls_that_it_has_crossed():
    sheets = {
        f"at {x}": {"polygon": [[x, -1, -1], [x, 1, -1], [x, 1, 1], [x, -1, 1]], "material": "wood"} for x in (1, 2, 3)
    }
    for depth in (1, 2, 3):
        given = {"objects": sheets, "transmitters": {"tx": {"position": [-1, 0, 0]}}, "propagation": {"depth": depth}}
        found = compile_scene(irs.Scene(frequency=28e9, **given)).beams(np.array([-1.0, 0, 0]))
        assert sorted(found["apex"][found["length"] == 1, 0]) == pytest.approx([3, 5, 7][:depth])


@pytest.mark.parametrize(("seed", "tolerance"), [(0, 0.001), (0, 0.1), (3, 0.01)])
def test_a_map_leaves_out_no_more_power_than_its_tolerance(seed, tolerance):
    scene = rooms(seed, 5, antenna={"pattern": "horn", "gain": "10 dBi"}, look_at=[6, 2, 1])
    whole, ours = (
        irs.coverage(scene, **keys).path_loss_db.values
        for keys in ({"method": "direct"}, {"tolerance": f"{100 * tolerance} %"})
    )
    missed = 1 - 10 ** ((whole[np.isfinite(whole)] - ours[np.isfinite(whole)]) / 10)
    assert missed.min() > -1e-12
    assert tolerance / 1000 < missed.max() <= tolerance


@pytest.mark.parametrize("material", ["concrete", "metal", {"itu": "glass", "thickness": 0.003}, "wood"])
def test_no_reflection_is_stronger_than_its_bound(material):
    floor = {"polygon": [[-99, -99, 0], [99, -99, 0], [99, 99, 0], [-99, 99, 0]], "material": material}
    for polarization in ("H", "V"):
        tx = {"position": [0, 0, 1], "antenna": {"polarization": polarization}}
        setup = compile_scene(
            irs.Scene(frequency=6e9, objects={"floor": floor}, transmitters={"tx": tx}, propagation={"depth": 4})
        )
        points = np.column_stack([np.geomspace(0.1, 150, 200), np.zeros(200), np.ones(200)])
        paths, lengths = traced(setup, setup.beams(np.array([0.0, 0, 1])), points), np.hypot(points[:, 0], 2)
        reflected = np.array([paths[key] for key in sorted(paths) if key[1]]) * (2 * setup.medium.k * lengths) ** 2
        rule = pruning.pruning_for(setup, 0.01)
        most = rule.most[rule.rows[0], (2 / lengths * (rule.most.shape[1] - 1)).astype(int)]
        assert np.all(reflected <= most)
        assert np.max(reflected / most) > 0.5 or polarization == "V"
