"""Whatever a scene file holds, it gives a scene that survives saving, or a SceneError. The seeds are fixed."""

import copy
import json
import random
from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from ruamel.yaml import YAML

import irs_scene as irs
from irs_scene.scene import document

SAMPLE = Path(__file__).parent.parent / "samples" / "format1"
TOKENS = [*"[]{}:,-#&*!|>'\"%@`?\t\n ~\\", "<<: ", "---\n", "&a ", "*a", "!!str ", "\x00", "\x85", "é", "1e999", "\n  "]
VALUES = [
    *(None, True, 0, -1, 2, 0.5, 1e-320, 1e300, 10**400, float("nan"), float("inf")),
    *(
        "",
        " ",
        "x",
        "ap",
        "irs",
        "*",
        "[",
        "1 m",
        "0 dB",
        "1e9 dBm",
        "-5 %",
        "\ud800",
        "\x00",
        ".",
        "room.obj",
        "a" * 300,
    ),
    *([], [[]], [None], [0, 0], [1, 1], [0, 0, 0], [0, 0, 1], [1e7, 1e7, 1e7], ["a", "b", "c"], [[1, 2], [3]], [{}]),
    *({}, {"a": 1}, {"a": {}}, {"from": 1, "to": 2, "count": 2}),
]


@pytest.fixture
def sample(folder):
    for path in SAMPLE.iterdir():
        (folder / path.name).write_bytes(path.read_bytes())
    return (folder / "scene.yaml").read_text(encoding="utf-8")


def survives(load, text):
    try:
        scene = load(text)
    except irs.SceneError as error:
        assert all(fault.startswith(("lab.yaml", str(Path("lab.yaml").absolute()), "…")) for fault in error.faults)
        return False
    scene.save("saved.json")
    assert irs.load("saved.json") == scene
    return True


def places(node):
    for key, child in node.items() if isinstance(node, dict) else enumerate(node) if isinstance(node, list) else ():
        yield node, key
        yield from places(child)


@pytest.mark.parametrize("seed", range(2))
def test_damaged_text(load, sample, seed):
    rng, loaded = random.Random(seed), []
    for _ in range(60):
        text = sample
        for _ in range(rng.randint(1, 2)):
            at = rng.randrange(len(text))
            text = text[:at] + rng.choice(["", *TOKENS]) + text[at + rng.choice([0, 0, 1, 5, 40]) :]
        loaded.append(survives(load, text))
    assert any(loaded) and not all(loaded)


@pytest.mark.parametrize("seed", range(2))
def test_wrong_values(load, sample, seed):
    rng, clean, loaded = random.Random(seed), document.parse(sample, "").data, []
    for _ in range(200):
        data = copy.deepcopy(clean)
        node, key = rng.choice(list(places(data)))
        if rng.random() < 0.15:
            del node[key]
        else:
            node[key] = rng.choice(VALUES)
        loaded.append(survives(load, json.dumps(data)))
    assert any(loaded) and not all(loaded)


plain_data = st.recursive(
    st.none()
    | st.booleans()
    | st.integers(-(10**9), 10**9)
    | st.floats(allow_nan=False, allow_infinity=False)
    | st.text(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=5), inner, max_size=3),
    max_leaves=8,
)


@settings(derandomize=True, deadline=None, database=None, max_examples=150, suppress_health_check=list(HealthCheck))
@given(plain_data)
def test_written_yaml_reads_back_alike_here_and_elsewhere(value):
    text = document.dump({"a": value})
    assert document.parse(text, "").data == {"a": value} == YAML(typ="safe", pure=True).load(text)
