"""The commands of the studies: what they print, write and refuse."""

import csv
import json

import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image

import irs_scene as irs
from irs_scene.view.charts import placement
from studies.samples import command, corner, racks, refusal

ODD = "=<b>$x$</b>"
SWEEP = {"frequency": ["140 GHz", "105 GHz"], "panels.irs.elements": [[10, 10], [20, 20], [30, 30]]}


@pytest.fixture
def link(tmp_path):
    desk = corner().receivers["desk"]
    corner(sweep=SWEEP, propagation={"depth": 1}, receivers={ODD: desk}).save(tmp_path / "link.yaml")
    return tmp_path / "link.yaml"


@pytest.fixture(scope="module")
def placed():
    return irs.place(racks(0, points=None, cell=0.5, min_snr="12 dB"))


def rows(path):
    with path.open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def test_place_writes_a_deployment_that_run_accepts_with_pictures_and_a_report(tmp_path):
    racks(0, points=None, cell=0.5).save(tmp_path / "hall.yaml")
    out = tmp_path / "out"
    answer = command("place", tmp_path / "hall.yaml", "--out", out, "--json")
    assert answer == json.loads((out / "placement.json").read_text())
    assert answer["coverage"] > answer["coverage_without"] and answer["gap"] == 0 and len(answer["sites"]) == 2
    assert irs.load_result(out / "placement.nc").coverage == answer["coverage"]
    cells = [row for row in rows(out / "placement.csv") if row["counted"] == "True"]
    assert np.mean([row["covered"] == "True" for row in cells]) == pytest.approx(answer["coverage"])
    for name in ("coverage", "sites", "panels", "snr"):
        assert np.asarray(Image.open(out / f"{name}.png")).std() > 10
    page = (out / "report.html").read_text("utf-8")
    assert f"to {answer['coverage']:.1%}" in page and page.count("<img") == 4
    command("run", out / "deployment.yaml", "--out", tmp_path / "run", "--no-pictures")
    panels = irs.load_result(tmp_path / "run" / "results.nc").scene.panels.values()
    assert [list(panel.position) for panel in panels] == [site["position"] for site in answer["sites"]]


def test_a_placement_with_no_panel_and_listed_points_has_its_pictures_too(tmp_path):
    racks(0, min_snr="150 dB").save(tmp_path / "hall.yaml")
    assert command("place", tmp_path / "hall.yaml", "--out", tmp_path / "out", "--json")["unservable_points"] == 40
    assert "No site can serve the last 100.0%" in (tmp_path / "out" / "report.html").read_text("utf-8")


def test_the_csv_of_a_placement_has_its_points_however_many_the_sites(tmp_path):
    racks(0, points=[[0.5, 0.5, 1], [7.5, 5.5, 1]]).save(tmp_path / "hall.yaml")
    command("place", tmp_path / "hall.yaml", "--out", tmp_path / "p.csv")
    assert [row["x"] for row in rows(tmp_path / "p.csv")] == ["0.5", "7.5"]


def test_the_distribution_meets_the_coverage_at_the_threshold(placed):
    placement.distribution_chart(figure := Figure(), placed)
    shares = placed.coverage_without, placed.coverage, placed.coverage_checked
    for line, share in zip(figure.axes[0].lines, shares, strict=False):
        assert np.interp(12, *line.get_data()) == pytest.approx(100 * share, abs=1)


def test_points_that_no_site_can_serve_have_their_own_colour(placed):
    placement.before_and_after(figure := Figure(), placed)
    colours = figure.axes[1].collections[0].get_array()
    marked = np.all(np.isclose(colours, placement.to_rgba(placement.UNSERVABLE)), axis=-1)
    counted, marked = placed.counted.values, marked.T[::2, ::2]  # One quarter of each cell.
    assert marked.any() and marked[counted].tolist() == (~placed.servable.values[counted]).tolist()


def test_sweep_writes_a_dataset_a_csv_a_chart_and_a_report(link, tmp_path):
    runs = command("sweep", link, "--out", tmp_path / "out", "--json")["runs"]
    assert [run["values"] for run in runs[:2]] == [
        {"frequency": "140 GHz", "panels.irs.elements": [n, n]} for n in (10, 20)
    ]
    assert all(run["error"] and not run["links"] for run in runs[3:])
    losses, table = [run["links"][0]["path_loss_db"] for run in runs[:3]], rows(tmp_path / "out" / "sweep.csv")
    assert [float(row["path_loss_db"]) for row in table[:3]] == pytest.approx(losses)
    assert table[0]["rx"] == f"'{ODD}" and table[3]["path_loss_db"] == ""
    assert irs.load_result(tmp_path / "out" / "sweep.nc").path_loss_db.values[0].ravel().tolist() == losses
    page = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert "3 of 6 runs failed" in page and "with frequency = 140 GHz, panels.irs.elements = [30, 30]" in page
    assert "<b>$x$" not in page and (tmp_path / "out" / "sweep.png").exists()


def test_a_sweeps_links_have_the_keys_of_the_links_command(link):
    swept = command("sweep", link, "--json")["runs"][2]["links"][0]
    alone = command("links", link, "--json")["links"][0]
    assert swept["panels"] == alone["panels"]
    assert all(value == alone[key] for key, value in swept.items())


def test_size_saves_the_scene_at_the_size_found(link, tmp_path):
    words = "--snr", "25 dB", "--set", "propagation.depth=0", "--out", tmp_path / "sized.yaml"
    answer = command("size", link, *words, "--json")
    assert list(irs.load(tmp_path / "sized.yaml").panels["irs"].elements) == answer["elements"]
    assert 25 <= answer["snr_db"] < 26


@pytest.mark.parametrize(
    ("words", "key", "title"),
    [
        (["size", "--snr", "25 dB"], "size_m", "The smallest irs"),
        (["outage", "--min-snr", "9 dB", "--trials", "50"], "links", "Outage under 9 dB among 5 people"),
        (["track", "--to", "5,2,1.1", "--to", "[5.5, 2, 110 cm]", "--steps", "4"], "stale_snr_db", "in 4 steps"),
        (["tolerance"], "tolerance_m", "How far irs may miss"),
    ],
    ids=["size", "outage", "track", "tolerance"],
)
def test_each_study_prints_saves_and_draws(link, tmp_path, words, key, title):
    assert command(*words, link, "--out", tmp_path / "chart.png", "--json")[key]
    assert np.asarray(Image.open(tmp_path / "chart.png")).std() > 10
    printed = command(*words, link, "--out", tmp_path / "result.nc")
    assert title in printed and ODD in printed
    assert repr(irs.load_result(tmp_path / "result.nc")).startswith(printed.strip())


def test_a_track_is_filmed_with_a_frame_for_each_step(link, tmp_path):
    command("track", link, "--to", "5,2,1.1", "--steps", "3", "--out", tmp_path / "walk.gif")
    with Image.open(tmp_path / "walk.gif") as film:
        assert film.n_frames == 3


def test_a_bad_out_is_refused_before_the_work_and_the_scene_is_kept(link, tmp_path):
    text = link.read_text("utf-8")
    assert "is the scene itself" in refusal(command, "size", link, "--snr", "9 dB", "--out", link)
    assert "ends in one of" in refusal(command, "sweep", link, "--out", tmp_path / "x.txt")
    assert "ends in one of" in refusal(command, "outage", link, "--min-snr", "9 dB", "--out", tmp_path)
    assert "is a file" in refusal(command, "place", link, "--out", link / "results")
    assert link.read_text("utf-8") == text


def test_a_placement_is_plotted_and_reported_from_python(placed, tmp_path):
    figure = Figure()
    irs.plot(placed, figure.subplots())
    assert f"With 2 panels: {placed.coverage:.1%} covered" in [ax.get_title() for ax in figure.subfigs[0].axes]
    irs.report(placed, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "proven to be the best among 10 sites" in page and page.count("<img") >= 4
