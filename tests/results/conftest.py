import pytest

import irs_scene as irs


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture(scope="session")
def lab():
    """Names that a careless writer would spoil, and a receiver that nothing reaches."""
    return irs.Scene(
        frequency="28 GHz",
        objects={"+room": irs.Room([7, 3, 3], material="metal")},
        transmitters={"=1+1": irs.Transmitter([5.5, 0.5, 1.2]), "007": irs.Transmitter([1, 2, 2.9], power="1 uW")},
        receivers={
            'café, "a"': irs.Receiver([2, 1, 1]),
            "@desk;-2": irs.Receiver([3, 2, 1]),
            "outside": irs.Receiver([9, 1, 1]),
        },
        panels={"-wall/1": irs.Panel([3, 3, 2], normal=[0, -1, 0], elements=[3, 2])},
        propagation={"depth": 1, "transmission": False},
    )


@pytest.fixture(scope="session")
def results(lab):
    """One result of each shape. The floor has 7 × 3 cells, and its hottest is (5, 0), under the transmitter."""
    link, corner = {"tx": "=1+1", "rx": "@desk;-2"}, {"origin": [1, 1, 1], "u": [1, 0.5, 0], "v": [0, 0, 1]}
    blocked = lab.updated({"receivers": {"outside": lab.receivers["outside"]}, "panels": None})
    return {
        "links": irs.links(lab),
        "elements": irs.elements(lab, **link),
        "paths": irs.paths(lab),
        "no paths": irs.paths(blocked),
        "response": irs.response(lab, tones=2),
        "matrices": irs.matrices(lab, **link),
        "floor": irs.coverage(lab, height=1, cell=1),
        "slanted": irs.coverage(lab, plane=corner | {"shape": [4, 3]}),
        "line": irs.coverage(lab, plane=corner | {"shape": [4, 1]}),
        "volume": irs.coverage(lab, volume=corner | {"w": [-0.5, 1, 0], "shape": [2, 3, 4]}),
        "points": irs.coverage(lab, points=[[1, 1, 1], [9, 1, 1]]),
    }
