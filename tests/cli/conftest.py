import json
import sys
from dataclasses import dataclass

import pytest

from irs_scene import cli

LAB = """\
# A small room.
frequency: 28 GHz
objects:
  room: {room: [6, 4, 3], material: metal}
transmitters:
  ap: {position: [1, 1.2, 2.2]}
receivers:
  desk: {position: [5, 1.2, 1]}
  "[red]<b>hall": {position: [8, 2, 1]}
panels:
  irs: {position: [3, 4, 2], normal: [0, -1, 0], elements: [4, 3]}
propagation: {depth: 1, transmission: false}
maps:
  floor: {height: 1 m, cell: 1 m}
"""


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        """Standard output, which must be one object in strict JSON."""
        assert self.status == 0, self.err
        found = json.loads(self.out, parse_constant=pytest.fail)
        assert isinstance(found["warnings"], list)
        return found


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """The working folder. It holds lab.yaml, whose second receiver nothing reaches."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "lab.yaml").write_text(LAB)
    return tmp_path


@pytest.fixture
def command(capsys, monkeypatch):
    """Runs irs-scene in this process."""

    def command(*words):
        monkeypatch.setattr(sys, "argv", ["irs-scene", *words])
        with pytest.raises(SystemExit) as ended:
            cli.dispatch()
        return Outcome(ended.value.code, *capsys.readouterr())

    return command
