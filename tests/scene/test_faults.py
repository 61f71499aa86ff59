"""A bad scene is refused with every fault's place, cause and remedy."""

import json
from pathlib import Path

import numpy as np
import pytest

import irs_scene as irs

MANY = """\
frequency: 300 GHz
bandwith: 1 GHz
objects:
  room: {room: [6, 4, 3], materials: {flor: wood}}
  wing: {mesh: missing.stl}
transmitters:
  ap:
    position: [1, 1, 1]
    power: 10
  other: {position: [2, 1, 1], look_at: ap}
receivers:
  desk: {position: [2, 1, 1]}
  door: {position: [3, 1, 1], look_at: dsk}
noise_figure: 1 dB
noise_figure: 2 dB
"""


def test_all_faults_come_at_once_in_order_with_file_and_line(faults, folder):
    assert faults(MANY) == [
        "lab.yaml:2: bandwith: is not a key here. Did you mean 'bandwidth'?",
        "lab.yaml:4: objects.room.materials.flor: matches no part. Did you mean 'floor'?",
        f"lab.yaml:5: objects.wing.mesh: {folder / 'missing.stl'}: There is no such file. Check its name and folder.",
        "lab.yaml:9: transmitters.ap.power: 10 needs a unit, as in 10 dBm.",
        "lab.yaml:12: receivers.desk.position: is the very point of 'other'. Move one of them.",
        "lab.yaml:13: receivers.door.look_at: 'dsk' is not among the transmitters or receivers or panels. "
        "Did you mean 'desk'?",
        "lab.yaml:15: noise_figure: is given twice, first on line 14. Keep one.",
    ]


def test_faults_in_json_have_lines(faults):
    sites = [{"position": [1, 1, 1], "normal": [1, 0, 0]}, {"position": [2, 1, 1], "normal": [0, 0, 0]}]
    data = {"frequency": 3e11, "receivers": {'a "[{,': {"position": [1, 1]}}}
    text = json.dumps(data | {"placement": {"panel": {"elements": [2, 2]}, "min_snr": 0, "sites": sites}}, indent="\t")
    lines = [int(fault.split(":")[1]) for fault in faults(text, "lab.json")]
    rows = list(enumerate(text.split("\n"), 1))
    assert lines == [min(n for n, row in rows if "position" in row), max(n for n, row in rows if "normal" in row)]
    assert "given twice" in faults('{"frequency": 1e9,\n"frequency": 2e9}', "lab.json")[0]


def test_a_flood_of_faults_is_cut_short(faults):
    found = faults("frequency: 3e11\n" + "".join(f"key{i}: 1\n" for i in range(70)))
    assert len(found) == 51 and found[-1] == "… and 20 more."


@pytest.mark.parametrize(
    ("key", "value", "place", "words"),
    [
        ("format", 2, "format", "Upgrade"),
        ("frequency", 300, "frequency", "did you mean 300 GHz"),
        ("frequency", "2 THz", "frequency", "atmosphere: {absorption: 0}"),
        ("frequency", "500 MHz", "frequency", "1 to 1000 GHz"),
        ("cls", 1, "cls", "is not a key"),
        ("atmosphere.humidity", "150 %", "atmosphere.humidity", "0 to 100 %"),
        ("atmosphere.vapor_density", "40 g/m3", "atmosphere.vapor_density", "holds 12.9 g/m3 at most"),
        ("atmosphere.pressure", 1013, "atmosphere.pressure", "a bare number is Pa"),
        ("atmosphere", {"absorption": 0, "humidity": "5 %"}, "atmosphere.humidity", "has no effect"),
        ("materials.a", "glass", "materials.a", "{itu: glass}"),
        ("materials.a", {"itu": "glass", "permittivity": 3}, "materials.a.permittivity", "has no effect"),
        ("objects.a", {"box": [1, 1, 1], "material": "concrte"}, "objects.a.material", "Did you mean 'concrete'"),
        ("objects.a", {"rooom": [1, 1, 1]}, "objects.a", "Did you mean 'room'"),
        ("objects.a", {"box": [1, 1, 1], "room": [1, 1, 1]}, "objects.a", "exactly one"),
        ("objects.a", {"box": [1, 0, 1]}, "objects.a.box", "above zero"),
        ("objects.a", {"box": [1, 1, 1], "rotation": [0, 0, 90]}, "objects.a.rotation", "90 deg"),
        ("objects.a", {"polygon": [[0, 0, 0], [1, 0, 0], [1, 1, 1], [0, 1, 0]]}, "objects.a.polygon", "not flat"),
        ("objects.a", {"mesh": "https://example.invalid/a.stl"}, "objects.a.mesh", "nothing is ever fetched"),
        ("objects.a", {"mesh": "new\table.stl"}, "objects.a.mesh", "'single quotes'"),
        ("transmitters.ap.antenna", "horn", "transmitters.ap.antenna", "{pattern: horn}"),
        ("transmitters.ap.antenna.pattern", "horn", "transmitters.ap.antenna.gain", "needs a gain"),
        ("transmitters.ap.antenna.polarization", "dual", "transmitters.ap.antenna.polarization", "for receivers"),
        ("transmitters.ap.look_at", "ap", "transmitters.ap.look_at", "own position"),
        ("transmitters.ap.look_at", 2.1, "transmitters.ap.look_at", "in quotes"),
        ("transmitters.ap.up", [1, 0, 0], "transmitters.ap.up", "parallel"),
        ("receivers.ap", {"position": [5, 5, 5]}, "receivers.ap", "Rename"),
        ("receivers.a\x1b", {"position": [5, 5, 5]}, "receivers.a\x1b", "control character"),
        ("receivers.desk.position", [1, 5, 2, 5, 1], "receivers.desk.position", "3 values, not 5"),
        ("panels.irs.normal", [0, 0, 0], "panels.irs.normal", "zero length"),
        ("panels.irs.elements", [4.5, 4], "panels.irs.elements", "whole number"),
        ("panels.irs.element_size", 5.35, "panels.irs.element_size", "did you mean 5.35 mm"),
        ("panels.irs.loss", "-1 dB", "panels.irs.loss", "a loss is positive"),
        ("panels.irs.q", 2, "panels.irs.q", "has no effect"),
        ("panels.irs.mesh", "walls.obj", "panels.irs.position", "has no effect"),
        ("panels.irs", {"mesh": "walls.obj", "part": "Wal"}, "panels.irs.mesh", "Did you mean 'Wall'"),
        ("panels.irs.phase", {"mode": "mirror", "to": "desk"}, "panels.irs.phase.to", "has no effect"),
        ("panels.irs.phase", {"to": "irs"}, "panels.irs.phase.to", "the panel itself"),
        ("panels.irs.phase", {"to": "desk", "weights": [1, 2]}, "panels.irs.phase.weights", "Match"),
        ("panels.irs.phase", {"states": ["0 deg", "180 deg"]}, "panels.irs.phase.states", "a phase and a loss"),
        ("panels.irs.phase", {"mode": "file", "values": np.ones((3, 4))}, "panels.irs.phase.values", "Transpose"),
        ("panels.irs.phase", {"mode": "file", "values": [[0, np.nan]]}, "panels.irs.phase.values", "[0, 1] is NaN"),
        ("panels.irs.phase", {"mode": "file", "values": [[0, 180]]}, "panels.irs.phase.values", "like degrees"),
        ("maps.a", {"height": 1, "points": [[1, 1, 1]]}, "maps.a", "exactly one"),
        ("maps.a", {"points": [[1, 1, 1], [1, 1, "x"]]}, "maps.a.points[1]", "not a length"),
        ("maps.a", {"points": [1, 1, 1]}, "maps.a.points", "a list of points"),
        ("maps.a", {"height": 1, "tx": "desk"}, "maps.a.tx", "not among the transmitters"),
        ("propagation.coherent", "maybe", "propagation.coherent", "true or false"),
    ],
)
def test_a_fault_names_its_key_and_remedy(link, key, value, place, words):
    with pytest.raises(irs.SceneError) as caught:
        link.updated({key: value})
    assert caught.value.faults[0].startswith(f"{place}: ")
    assert words in caught.value.faults[0]


@pytest.mark.parametrize(("table", "words"), [(np.ones((3, 4)), "Transpose"), (np.full((4, 3), np.nan), "nan")])
def test_a_wrong_phase_file_is_refused_on_loading(link, table, words):
    np.save("phases.npy", table)
    with pytest.raises(irs.SceneError, match=rf"panels\.irs\.phase\.path: .*{words}"):
        link.updated({"panels.irs.phase": {"mode": "file", "path": "phases.npy"}})


def test_a_material_outside_its_range_says_how_to_go_on(faults, load):
    text = "frequency: 105 GHz\nobjects:\n  lab: {room: [6, 4, 3], material: concrete}\n"
    (fault,) = faults(text)
    for words in ("lab.yaml:3: objects.lab", "concrete", "105 GHz", "1 to 100 GHz, 110 to 330 GHz", "permittivity"):
        assert words in fault
    assert "assumed" in faults(text.replace(", material: concrete", ""))[0]
    assert load(text + "materials: {concrete: {permittivity: 5, conductivity: 1}}").frequency == 105e9
    assert load(text + "propagation: {depth: 0}").frequency == 105e9


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        ("a:\n\tb: 1", 3, "not tabs"),
        ("a: [1, 2\nb: 3", 3, "from line 2"),
        ('a: "plans\\wing.stl"', 2, "single quotes"),
        ("a: {*: glass}", 2, "in quotes"),
        ("a: &a [*a]", 2, "no finished anchor"),
        ("---\nb: 1", 2, "second document"),
        ("materials: {a: {itu: wood, thickness: 0,5 mm}}", 2, "write decimals with a point"),
    ],
)
def test_bad_yaml_has_a_line_and_a_remedy(faults, text, line, words):
    assert any(f.startswith(f"lab.yaml:{line}: ") and words in f for f in faults(f"frequency: 3e11\n{text}"))


def test_a_data_file_runs_no_code(faults):
    assert "is not allowed" in faults("frequency: !!python/object/apply:os.mkdir [made]")[0]
    assert not Path("made").exists()


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("lab.yaml", "", "irs-scene new office"),
        ("lab.glb", "glTF", "--mesh"),
        ("lab.nc", "HDF", "load_result"),
        ("lab.py", "x = 1", "defines no scene"),
        ("lab.py", "x = 1\ny = 1 / 0", "lab.py:2: ZeroDivisionError"),
        ("lab.py", "x = 1\ny = (", "lab.py:2: SyntaxError"),
        ("lab.py", "import irs_scene as irs\n\nirs.Transmitter([1, 1, 1], power=1)", "lab.py:3: Transmitter.power"),
    ],
)
def test_what_is_no_scene_says_so(faults, name, text, words):
    assert words in faults(text, name)[0]


def test_a_fault_in_a_change_is_not_blamed_on_a_line():
    with pytest.raises(irs.SceneError, match=r"link\.yaml, as changed: frequency"):
        irs.load("link.yaml", {"frequency": 140})


def test_only_one_argument_goes_by_position():
    with pytest.raises(TypeError, match="only position"):
        irs.Panel([1, 1, 1], [0, 1, 0])
    with pytest.raises(TypeError, match="position twice"):
        irs.Receiver([1, 1, 1], position=[2, 2, 2])
