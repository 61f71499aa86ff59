import pytest

import irs_scene as irs

LINK = """\
frequency: 300 GHz
transmitters: {ap: {position: [1, 1, 1]}}
receivers: {desk: {position: [2, 1, 1]}}
panels:
  irs: {position: [1, 2, 1], normal: [0, -1, 0], elements: [4, 3]}
"""
# Two upright squares, 1 m apart, in the x-z plane.
WALLS = """\
o Wall
v 0 0 0
v 2 0 0
v 2 0 1
v 0 0 1
f 1 2 3 4
o Fenêtre_1
usemtl glass
v 0 1 0
v 0.01 1 0
v 0.01 1 0.02
v 0 1 0.02
f 5 6 7 8
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """The working folder. It holds link.yaml and walls.obj."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "link.yaml").write_text(LINK)
    (tmp_path / "walls.obj").write_text(WALLS, encoding="utf-8")
    return tmp_path


@pytest.fixture
def link():
    return irs.load("link.yaml")


@pytest.fixture
def load(folder):
    """Loads text or bytes as the scene file lab.yaml."""

    def load(content, name="lab.yaml"):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return irs.load(name)

    return load


@pytest.fixture
def faults(load):
    """The faults for which a scene file is refused."""

    def faults(content, name="lab.yaml"):
        with pytest.raises(irs.SceneError) as caught:
            load(content, name)
        return list(caught.value.faults)

    return faults
