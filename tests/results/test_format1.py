"""Files that the first release wrote open in every later one. The samples are never written anew."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import irs_scene as irs
from irs_scene.results.store import part_names

SAMPLE = Path(__file__).parent.parent / "samples" / "format1"


def test_the_scene_file_means_what_it_did():
    scene = irs.load(SAMPLE / "scene.yaml")
    ap, panel = scene.transmitters["ap"], scene.panels["irs"]
    assert (scene.format, scene.frequency, scene.bandwidth, scene.noise_figure) == (1, 28e9, 400e6, 7)
    assert (scene.atmosphere.temperature, scene.atmosphere.humidity) == (296.15, 0.5)
    assert (ap.power, ap.antenna.gain, ap.array.elements) == (0.01, 12, (2, 2))
    assert panel.element_size == pytest.approx((5e-3, 5.353437e-3))
    assert (panel.phase.from_, panel.phase.to) == ("ap", ("desk", (4, 2, 1)))
    assert list(scene.maps) == ["floor", "cut", "block", "spots"]
    assert scene.sweep["frequency"] == ("24 GHz", "28 GHz") and scene.placement.count == 1
    window = scene.to_trimesh().geometry["objects/fittings/Window_1"]
    assert window.bounds == pytest.approx(np.array([[0.6, 0.01, 1], [2.4, 0.01, 2.4]]))


def test_the_result_opens_with_its_parts():
    links = irs.load_result(SAMPLE / "results.nc")
    assert links.attrs["format"] == 1 and len(links.warnings) == 3
    assert links.path_loss_db.sel(tx="ap", rx="café").item() == 53.320400688779756
    assert part_names(links) == ["map/floor", "paths"]
    floor, paths = (irs.load_result(SAMPLE / "results.nc", name) for name in part_names(links))
    assert floor.path_loss_db.sel(u=1.25, v=0.75).item() == 67.19202627691732
    assert paths.amplitude.values[0, 0] == pytest.approx(-4.06328923e-04 + 9.15624949e-05j)
    xr.testing.assert_identical(irs.load_result(SAMPLE / "floor.npz"), floor)


@pytest.mark.parametrize("name", ["results.nc", "floor.npz"])
def test_the_stored_scene_solves_as_the_file_does(name):
    stored, scene = irs.load_result(SAMPLE / name).scene, irs.load(SAMPLE / "scene.yaml")
    assert not Path(stored.objects["fittings"].mesh).exists()
    xr.testing.assert_equal(irs.links(stored), irs.links(scene))
    xr.testing.assert_equal(irs.coverage(stored, "spots"), irs.coverage(scene, "spots"))


def test_a_result_prints_as_a_table_in_a_fresh_process():
    script = f"import irs_scene as irs; print(ascii(irs.load_result({str(SAMPLE / 'floor.npz')!r})))"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, cwd=SAMPLE.parents[2])
    assert done.stdout.startswith("Map floor from ap: 7 "), done.stderr
