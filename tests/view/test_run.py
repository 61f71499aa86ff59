"""The run command's folder: what it holds, and what is left of it when something goes wrong."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest

import irs_scene as irs
from irs_scene import limits, view, work
from irs_scene.cli import app
from irs_scene.geometry import beams
from irs_scene.results import ResultSet
from irs_scene.view import opengl

NO_OPENGL = {"VTK_DEFAULT_OPENGL_WINDOW": "vtkEGLRenderWindow", "__EGL_VENDOR_LIBRARY_FILENAMES": os.devnull}
FLAT = {"links.png", "map-floor.png", "panel-irs.png", "beam-irs.png", "pattern-irs.png"}
ALWAYS = {"summary.json", "results.nc", "report.html"}


def run(scene, out, *more):
    app(["run", str(scene), "--out", str(out), *more], standalone_mode=False)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def test_run_writes_numbers_pictures_and_a_report(gl, lab, lab_file, tmp_path, capsys):
    run(lab_file, tmp_path / "out", "--json")
    found, printed = contents(tmp_path / "out"), json.loads(capsys.readouterr().out)
    assert set(found) == ALWAYS | FLAT | {"room.png", "map-floor-gain.png", "map-floor-3d.png"}
    assert json.loads(found["summary.json"]) == printed
    assert printed["links"][0]["path_loss_db"] == pytest.approx(irs.links(lab).path_loss_db.item())
    stored = ResultSet.load(tmp_path / "out")
    assert [own.attrs["kind"] for own in stored.results] == ["links", "map", "elements", "focal", "pattern"]
    assert printed["patterns"]["irs"]["peak_rcs_dbsm"] == stored.results[-1].peak_rcs_dbsm.item()


@pytest.mark.skipif(sys.platform != "linux", reason="it takes OpenGL away by Linux's settings")
def test_without_opengl_the_numbers_are_saved_and_the_remedy_is_named(lab_file, tmp_path):
    """Stand-ins that are no libraries take the place of the real ones."""
    for name in ("libOSMesa.so", "libOSMesa.so.6", "libOSMesa.so.8"):
        (tmp_path / name).touch()
    environment = {key: value for key, value in os.environ.items() if key != "DISPLAY"}
    environment |= NO_OPENGL | {"LD_LIBRARY_PATH": f"{tmp_path}:{os.environ.get('LD_LIBRARY_PATH', '')}"}
    for command, code in (("run", 0), ("view", 2)):
        words = [sys.executable, "-m", "irs_scene", command, str(lab_file), *["--out", tmp_path / "out"] * (not code)]
        done = subprocess.run(words, capture_output=True, text=True, env=environment)
        assert done.returncode == code and opengl.REMEDY in done.stderr and "Traceback" not in done.stderr
    assert set(contents(tmp_path / "out")) == ALWAYS | FLAT


def test_an_interrupt_keeps_the_numbers_and_spoils_no_earlier_run(lab_file, tmp_path, monkeypatch):
    def interrupt(planned):
        raise KeyboardInterrupt

    monkeypatch.setattr(view, "drawable", interrupt)
    assert app(["run", str(lab_file), "--out", str(tmp_path / "out")], standalone_mode=False) == 130
    assert set(contents(tmp_path / "out")) == {"summary.json", "results.nc"}
    assert irs.load_result(tmp_path / "out/results.nc").rx.item() == "desk"
    (tmp_path / "out/notes.txt").write_text("mine")
    before = contents(tmp_path / "out")
    run(lab_file, tmp_path / "out", "--set", "frequency=150 GHz")
    assert contents(tmp_path / "out") == before
    run(lab_file, tmp_path / "out", "--set", "frequency=150 GHz", "--no-pictures")
    assert {path.name for path in (tmp_path / "out").iterdir()} == ALWAYS | {"notes.txt"}
    assert irs.load_result(tmp_path / "out/results.nc").scene.frequency == 150e9


def test_a_pattern_that_is_left_out_is_named(lab, monkeypatch):
    turned = lab.updated({"panels.irs.normal": [-own for own in lab.panels["irs"].normal]})
    assert "A pattern is left out. panels.irs: nothing reaches it" in view.solve(turned).notes[0]
    monkeypatch.setattr(limits, "PATTERN_WAVELENGTHS", 2)
    found = view.solve(lab)
    assert not found.of("pattern") and "over the limit of 2 for a pattern" in found.notes[0]


def test_the_results_of_a_run_share_their_rays_and_equal_those_found_alone(lab, monkeypatch):
    scene, searches, find = lab.updated({"propagation.max_beams": 5}), [], beams.find_beams
    alone = irs.links(scene), irs.coverage(scene)
    monkeypatch.setattr(beams, "find_beams", lambda *given: searches.append(given) or find(*given))
    found = view.solve(scene)
    assert len(searches) == 1
    for one, other in zip(alone, found.results, strict=False):
        assert np.array_equal(one.path_loss_db, other.path_loss_db) and one.warnings == other.warnings
        assert any("max_beams" in text for text in other.warnings)


def test_an_out_that_is_a_file_is_refused_before_the_work(lab_file):
    with pytest.raises(irs.SceneError, match="is a file"):
        run(lab_file, lab_file / "out")


def test_what_a_second_process_cannot_finish_is_done_in_the_first(monkeypatch):
    monkeypatch.setenv("IRS_SCENE_THREADS", "2")
    first = os.getpid()
    with work.forked(os.getpid) as result:
        assert (result() != first) == (sys.platform == "linux")
    with work.forked(lambda: 1 / (os.getpid() == first)) as result:
        assert result() == 1
