"""Small scenes for the tests of the studies, and ways to watch a study."""

import json
from contextlib import contextmanager, redirect_stdout
from io import StringIO

import numpy as np
import pytest
import trimesh

import irs_scene as irs
from irs_scene import work
from irs_scene.cli import app

WALL_SITES = [
    *({"position": [x, 0, 2], "normal": [0, 1, 0]} for x in (1, 3, 5, 7)),
    *({"position": [x, 6, 2], "normal": [0, -1, 0]} for x in (1, 3, 5, 7)),
    {"position": [0, 3, 2], "normal": [1, 0, 0]},
    {"position": [8, 3, 2], "normal": [-1, 0, 0]},
]


def racks(seed, depth=0, **placement):
    """An 8 × 6 m hall with random metal racks, ten sites on its walls, and random points between the racks."""
    random = np.random.default_rng(seed)
    centres, sizes = random.uniform([1.5, 1.2], [6.5, 4.8], (5, 2)), random.uniform(0.4, 1.4, (5, 2))
    spots = random.uniform([0.2, 0.2], [7.8, 5.8], (200, 2))
    spots = spots[~np.any(np.all(np.abs(spots[:, None] - centres) < sizes / 2 + 0.05, axis=2), axis=1)]
    boxes = {
        f"rack{i}": irs.Box([*size, 2.8], position=[*centre, 1.4], material="metal")
        for i, (centre, size) in enumerate(zip(centres, sizes, strict=True))
    }
    plan = {
        "panel": {"elements": [24, 24]},
        "count": 2,
        "min_snr": "6 dB",
        "antenna": {"gain": "15 dBi"},
        "sites": WALL_SITES,
        "points": [[*spot, 1] for spot in spots[1:41].tolist()],
    }
    return irs.Scene(
        frequency="140 GHz",
        materials={"walls": {"permittivity": 5, "conductivity": 1, "roughness": "0.5 mm"}},
        objects={"hall": irs.Room([8, 6, 3], material="walls"), **boxes},
        transmitters={"ap": irs.Transmitter([*spots[0], 2.4], power="20 dBm", antenna={"gain": "15 dBi"})},
        propagation={"depth": depth},
        placement={key: value for key, value in (plan | placement).items() if value is not None},
    )


def corner(**changes):
    """A link that a metal cabinet cuts, and a panel that sees both of its ends."""
    scene = irs.Scene(
        frequency="140 GHz",
        objects={
            "room": irs.Room([6, 4, 3], material="concrete"),
            "cabinet": irs.Box([0.4, 2, 2.6], position=[3, 1, 1.3], material="metal"),
        },
        transmitters={"ap": irs.Transmitter([1, 1.2, 2.2], antenna={"gain": "20 dBi"})},
        receivers={"desk": irs.Receiver([4.8, 1.3, 1.1], antenna={"gain": "20 dBi"})},
        panels={"irs": irs.Panel([3.1, 4, 2], normal=[0, -1, 0], elements=[30, 30], model="aperture")},
        propagation={"depth": 0},
    )
    return scene.updated({key.replace("__", "."): value for key, value in changes.items()})


def write_box(path, size, flipped=()):
    """A closed box with one corner at the origin, as a mesh file, with some faces wound the other way."""
    box = trimesh.creation.box(bounds=[[0, 0, 0], size])
    faces = box.faces.copy()
    faces[list(flipped)] = faces[list(flipped), ::-1]
    trimesh.Trimesh(box.vertices, faces, process=False).export(path)
    return str(path)


def refusal(function, *arguments, **keys):
    with pytest.raises(irs.SceneError) as caught:
        function(*arguments, **keys)
    return str(caught.value)


def command(*arguments):
    """What a command prints to standard output; with --json, as data."""
    with redirect_stdout(StringIO()) as printed:
        app([str(word) for word in arguments], standalone_mode=False)
    return json.loads(printed.getvalue()) if "--json" in arguments else printed.getvalue()


def assert_same(one, other):
    """Two results have the same variables, equal but for rounding."""
    assert set(one.variables) == set(other.variables)
    for name, variable in one.variables.items():
        if variable.dtype.kind == "f":
            slack = 1e-4 if name.endswith("_db") else 1e-9
            np.testing.assert_allclose(variable.values, other[name].values, rtol=1e-6, atol=slack, err_msg=name)
        else:
            np.testing.assert_array_equal(variable.values, other[name].values, err_msg=name)
    assert one.warnings == other.warnings


class Watcher(work.Reporter):
    """Keeps the notices, and calls `action` once `after` parts of the task `title` have arrived."""

    def __init__(self, title="", after=0, action=None):
        self.title, self.left, self.action, self.notices = title, after, action, []

    @contextmanager
    def task(self, title, total):
        def advance(amount):
            if title == self.title and self.left > 0:
                self.left -= amount
                if self.left <= 0:
                    self.action()

        yield advance

    def notice(self, text):
        self.notices.append(text)
