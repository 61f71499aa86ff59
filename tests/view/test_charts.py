"""Charts stay readable and truthful with long names, other scripts, faint cells and awkward floors."""

import os
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest
import shapely
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.path import Path as Outline

import irs_scene as irs
from irs_scene.view import fonts, layers, style
from irs_scene.view.charts import placement
from irs_scene.view.reports.findings import findings
from irs_scene.view.scene3d import text_actor

NOTEBOOK = """
import matplotlib
from matplotlib.backends.backend_agg import FigureCanvasAgg as FigureCanvas

matplotlib.interactive(True)
matplotlib.rcParams["figure.subplot.bottom"] = 0.3
"""
# Of Matplotlib's fonts, STIX has this hiragana, and DejaVu lacks it. No one font mixes the other scripts.
IN_ANOTHER_FONT, IN_NO_FONT = "\N{HIRAGANA LETTER NO}", "\U00018800\U0001b170\U000130b8"


def drawn(result):
    canvas = FigureCanvasAgg(Figure((7, 5), layout="constrained"))
    ax = irs.plot(result, canvas.figure.subplots())
    canvas.draw()
    return ax


def with_receivers(lab, names):
    return lab.updated({"receivers": {name: {"position": [0.5 + 0.2 * i, 2, 1]} for i, name in enumerate(names)}})


def test_the_settings_that_a_backend_makes_at_its_first_figure_outlast_a_plot(lab, tmp_path):
    """A notebook's backend turns on interactive mode as it loads, and shows no figure without it."""
    (tmp_path / "notebook_backend.py").write_text(NOTEBOOK)
    irs.save(irs.links(lab), tmp_path / "links.npz")
    script = """
import sys, matplotlib, irs_scene as irs
irs.plot(irs.load_result("links.npz"))
print(*map(matplotlib.rcParams.get, ["interactive", "figure.subplot.bottom", "font.size"]), "vtkmodules" in sys.modules)
"""
    paths = os.pathsep.join([str(tmp_path), str(Path(irs.__file__).parent.parent)])
    environment = os.environ | {"MPLBACKEND": "module://notebook_backend", "PYTHONPATH": paths}
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.stdout.split() == ["True", "0.3", "10.0", "False"], done.stderr


@pytest.mark.parametrize(
    "solve",
    [
        irs.paths,
        irs.links,
        lambda s: irs.response(s, tones=2),
        lambda s: irs.sweep(s, {"noise_figure": ["3 dB", "6 dB"]}),
    ],
    ids=["paths", "links", "response", "sweep"],
)
def test_long_names_leave_the_chart_half_of_its_figure(lab, solve):
    ax = drawn(solve(with_receivers(lab, [f"meeting_room_on_second_floor_{i}" for i in range(6)])))
    assert ax.get_position().width > 0.5 and ax.get_position().height > 0.5
    box = ax.get_legend().get_window_extent()
    assert box.x0 >= 0 and box.x1 <= ax.figure.bbox.width


def test_a_name_that_dejavu_lacks_is_drawn_in_a_font_that_has_it(lab):
    with warnings.catch_warnings():
        warnings.simplefilter("error")  # Matplotlib warns of each character that it finds in none of a text's fonts.
        drawn(irs.links(with_receivers(lab, [IN_ANOTHER_FONT])))
    assert not FT2Font(fonts.SANS).get_char_index(ord(IN_ANOTHER_FONT))
    assert FT2Font(text_actor(IN_ANOTHER_FONT).GetTextProperty().GetFontFile()).get_char_index(ord(IN_ANOTHER_FONT))


def test_a_name_that_no_font_has_gets_a_warning(lab):
    with pytest.warns(UserWarning, match=f"No installed font has all the characters of {IN_NO_FONT}, so"):
        irs.plot(irs.links(with_receivers(lab, ["desk", IN_NO_FONT])), Figure().subplots())


@pytest.fixture(scope="module")
def thick_wall():
    """The right half of the room gets some 350 dB, through the wall."""
    wall = {"box": [0.6, 4, 3], "position": [3, 2, 1.5], "material": "concrete"}
    return irs.Scene(
        "28 GHz",
        objects={"room": irs.Room([6, 4, 3], material="concrete"), "wall": wall},
        transmitters={"ap": {"position": [0.2, 2, 1.5]}},
        receivers={"behind": {"position": [5, 2, 1]}},
        propagation={"depth": 1},
    )


def test_a_cell_at_300_db_is_neither_reached_nor_served(thick_wall):
    result = irs.coverage(thick_wall, points=[[1, 2, 1], [5, 2, 1]])
    assert 300 < result.path_loss_db.values[1] < np.inf
    served = layers.layer(result, "served_by")
    assert [label for label, _ in served.legend] == ["direct", style.UNREACHED_LABEL]
    assert layers.layer(result).limits[1] < 100 and np.isnan(layers.layer(result, "snr_db").values[1])
    assert "50% are not reached" in findings(result)[0]
    levels, servers = result._tables()
    assert levels.rows[0][-1] == "50.0%" and servers.rows == [["direct", "50.0%"], ["not reached", "50.0%"]]


def test_a_link_at_300_db_is_not_reached(thick_wall):
    result = irs.links(thick_wall)
    assert findings(result) == [f"ap to behind: not reached; the path loss is {result.path_loss_db.item():.1f} dB."]
    assert drawn(result).texts[0].get_text().startswith("not reached")
    assert result._tables()[0].rows[0][-1] == "not reached" != result.served_by.item()


def test_the_sites_of_an_l_shaped_floor_lie_on_it_and_hide_no_others():
    outline = [[0, 0], [8, 0], [8, 3], [3, 3], [3, 7], [0, 7]]
    sides = zip(outline, [*outline[1:], outline[0]], strict=True)
    walls = {
        f"w{i}": irs.Polygon([[*a, 0], [*b, 0], [*b, 3], [*a, 3]], material="metal") for i, (a, b) in enumerate(sides)
    }
    sites = [([3, 4, 1], [-1, 0, 0]), ([3, 4, 2.5], [-1, 0, 0]), ([4, 3, 2], [0, -1, 0]), ([0, 4, 2], [1, 0, 0])]
    sites = [{"position": at, "normal": normal} for at, normal in [*sites, ([2.8, 4, 3], [0, 0, -1])]]
    plan = {"panel": {"elements": [8, 8]}, "count": 1, "min_snr": "-50 dB", "points": [[1, 6, 1]], "sites": sites}
    scene = irs.Scene("28 GHz", objects=walls, transmitters={"ap": {"position": [7, 1, 2]}}, placement=plan)
    placement.worth_chart(figure := Figure(), irs.place(scene))
    on_walls, on_ceiling = ([tile.vertices[:4] for tile in ax.collections[0].get_paths()] for ax in figure.axes)
    assert (len(on_walls), len(on_ceiling)) == (4, 1)
    for tile in on_walls:
        assert Outline(outline).contains_point(tile.mean(axis=0))
        assert sum(Outline(other).contains_point(tile.mean(axis=0)) for other in on_walls) == 1


@pytest.fixture(scope="module")
def two_rooms():
    """The wall between them runs through the centres of a column of cells, and beside it is a solid cupboard."""
    objects = {
        "shell": irs.Room([7, 4, 3]),
        "wall": irs.Box([0.1, 4, 3], position=[2.5, 2, 1.5]),
        "cupboard": irs.Box([1, 1, 2], position=[5.5, 1.5, 1]),
    }
    search = {"surfaces": "walls", "objects": ["shell", "wall"], "heights": [2.2, 2.8], "spacing": 2}
    plan = {"panel": {"elements": [8, 8]}, "count": 1, "min_snr": "0 dB", "cell": 1, "search": search}
    ends = {"transmitters": {"ap": {"position": [1, 1, 2]}}, "propagation": {"depth": 1}}
    return irs.place(irs.Scene("28 GHz", objects=objects, placement=plan, **ends))


def test_the_tiles_of_sites_neither_overlap_nor_cross_a_wall(two_rooms):
    placement.worth_chart(figure := Figure(), two_rooms)
    tiles = [shapely.Polygon(tile.vertices) for tile in figure.axes[0].collections[0].get_paths()]
    rooms = shapely.union(shapely.box(0, 0, 2.45, 4), shapely.box(2.55, 0, 7, 4)).buffer(1e-3)
    assert len(tiles) > 10 and all(tile.area > 0.01 and rooms.contains(tile) for tile in tiles)
    assert shapely.union_all(tiles).area == pytest.approx(sum(tile.area for tile in tiles), rel=1e-3)


def test_a_cell_centred_in_a_wall_takes_the_colours_of_both_sides_and_a_solid_stays_grey(two_rooms):
    placement.before_and_after(figure := Figure(), two_rooms)
    colours = figure.axes[0].collections[0].get_array().swapaxes(0, 1)
    assert not two_rooms.counted[2].any() and not np.array_equal(colours[3], colours[6])
    assert np.array_equal(colours[4], colours[3]) and np.array_equal(colours[5], colours[6])
    assert np.argwhere(np.all(colours == to_rgba(style.SOLID), axis=2)).tolist() == [[10, 2], [10, 3], [11, 2], [11, 3]]
