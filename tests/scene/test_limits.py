"""Past a limit, a scene is refused by key, without building what it asks for."""

import json
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

import irs_scene as irs
from irs_scene import limits

GRID = {"origin": [0, 0, 0], "u": [1, 0, 0], "v": [0, 1, 0]}
BOMB = "a0: &a0 [x, x, x, x, x, x, x, x, x]\n" + "".join(
    f"a{i}: &a{i} [{', '.join([f'*a{i - 1}'] * 9)}]\n" for i in range(1, 12)
)


@pytest.fixture
def little_memory(link):
    link.updated({"objects.a": {"box": [1, 1, 1]}, "maps.a": {"height": 1}})  # Imports do not count.
    tracemalloc.start()
    yield
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 40e6


@pytest.mark.parametrize(
    ("changes", "place"),
    [
        ({"frequency": "101 THz"}, "frequency"),
        ({"receivers.desk.position.0": 1.1e7}, "receivers.desk.position"),
        ({"objects.a": {"polygon": [[0, 0, 0]] * 2001}}, "objects.a.polygon"),
        ({"panels.irs.elements": [4096, 4097]}, "panels.irs.elements"),
        ({"panels.irs.elements": [10**20, 10**20]}, "panels.irs.elements"),
        ({"panels.irs": {"mesh": "walls.obj", "part": "Wall", "element_size": "1 um"}}, "panels.irs.mesh"),
        ({"panels.irs.element_size": "101 lambda"}, "panels.irs.element_size"),
        ({"panels.irs.phase.states": [[0, 0]] * 4097}, "panels.irs.phase.states"),
        ({"transmitters.ap.array.elements": [64, 65]}, "transmitters.ap.array.elements"),
        ({"transmitters.ap.array.elements": 1000, "receivers.desk.array.elements": 1000}, "receivers.desk.array"),
        ({"transmitters.ap.array.elements": 1000, "panels.irs.elements": [500, 500]}, "transmitters.ap.array"),
        ({"maps.a": {"height": 1, "cell": "1 um"}}, "maps.a.cell"),
        ({"maps.a": {"plane": GRID | {"shape": [5000, 5001]}}}, "maps.a.plane.shape"),
        ({"maps.a": {"volume": GRID | {"w": [0, 0, 1], "shape": [300, 300, 300]}}}, "maps.a.volume.shape"),
        ({"propagation.depth": 9}, "propagation.depth"),
        ({"propagation.max_beams": 10**9}, "propagation.max_beams"),
        ({"sweep.frequency": {"from": 1e9, "to": 1e12, "step": 1}}, "sweep.frequency"),
    ],
)
def test_a_refusal_for_size_names_the_key(link, little_memory, changes, place):
    with pytest.raises(irs.SceneError) as caught:
        link.updated(changes)
    (fault,) = caught.value.faults
    assert fault.startswith(f"{place}: ") and "limit" in fault


@pytest.mark.parametrize(
    "text",
    [
        pytest.param(lambda: "#" * limits.SCENE_BYTES + "\n", id="bytes"),
        pytest.param(lambda: BOMB, id="aliases"),
        pytest.param(lambda: "a: [" + "1," * 600_000 + "]", id="values in brackets"),
        pytest.param(lambda: "a:\n" + "- 1\n" * 600_000, id="values in lines"),
        pytest.param(lambda: "a: " + "[" * 40 + "]" * 40, id="nesting"),
        pytest.param(lambda: '{"a":' * 50_000 + "1" + "}" * 50_000, id="nesting in JSON"),
        pytest.param(
            lambda: "a0: &a0 [x]\n" + "".join(f"a{i}: &a{i} [*a{i - 1}]\n" for i in range(1, 40)), id="nesting by alias"
        ),
    ],
)
def test_an_oversized_file_is_refused(faults, little_memory, text):
    (fault,) = faults(text())
    assert "lab.yaml" in fault and "limit" in fault


@pytest.mark.parametrize(
    ("name", "size", "changes"),
    [
        ("big.stl", limits.FILE_BYTES, {"objects.a": {"mesh": "big.stl"}}),
        ("big.csv", limits.TABLE_BYTES, {"maps.a": {"points": "big.csv"}}),
        ("big.ffd", 4 * limits.TABLE_BYTES, {"transmitters.ap.antenna": {"pattern": "file", "path": "big.ffd"}}),
    ],
)
def test_an_oversized_mesh_or_table_is_not_read(link, little_memory, name, size, changes):
    with open(name, "wb") as file:
        file.truncate(size + 1)
    with pytest.raises(irs.SceneError, match=rf"^{next(iter(changes))}.*{name}: .*limit"):
        link.updated(changes)
    Path(name).unlink()


def test_the_corners_of_one_face_are_limited(link):
    angles = np.linspace(0, 6, limits.FACE_CORNERS + 1)
    corners = "".join(
        f"v {r * np.cos(a)} {r * np.sin(a)} 0\n" for a, r in zip(angles, np.resize([1, 2], len(angles)), strict=True)
    )
    Path("star.obj").write_text(corners + "f " + " ".join(map(str, range(1, len(angles) + 1))))
    with pytest.raises(irs.SceneError, match=r"objects\.a.*corners of one face.*limit"):
        link.updated({"objects.a": {"mesh": "star.obj"}})


def test_triangles_count_over_all_objects(link, monkeypatch):
    monkeypatch.setattr(limits, "TRIANGLES", 20)
    with pytest.raises(irs.SceneError, match=r"objects\.b: .*limit of 20 triangles"):
        link.updated({"objects": {"a": {"box": [1, 1, 1]}, "b": {"box": [2, 2, 2]}}})


def test_a_mesh_cannot_be_scaled_past_the_limit(link):
    Path("far.obj").write_text("v 0 0 0\nv 1e6 0 0\nv 0 1 0\nf 1 2 3")
    with pytest.raises(irs.SceneError, match=r"objects\.a: .*limit"):
        link.updated({"objects.a": {"mesh": "far.obj", "units": "km"}})


def test_what_is_at_a_limit_loads(link, load):
    scene = link.updated({"panels.irs.elements": [4096, 4096], "propagation.depth": 8})
    assert scene.panels["irs"].elements == (4096, 4096)
    points = np.arange(60_000).reshape(-1, 3).tolist()
    assert len(load(json.dumps({"frequency": 3e11, "maps": {"a": {"points": points}}})).maps["a"].points) == 20_000


def test_the_manual_lists_every_limit():
    page = (Path(__file__).parents[2] / "docs" / "input-limits.md").read_text(encoding="utf-8")
    for name, value in vars(limits).items():
        if name.isupper():
            assert (f"| {value // 2**20:,} MiB" if name.endswith("_BYTES") else f"| {value:,.0f}") in page, name
