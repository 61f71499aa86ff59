"""One look for every picture: colour maps, colours by kind, and the style of figures."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib.colors import Colormap
from matplotlib.rcsetup import cycler

from irs_scene.physics.budget import REACH_DB
from irs_scene.tables import NOT_REACHED

INK, FAINT, RULE, GRID = "#22272e", "#6a737d", "#c3c8ce", "#e3e6ea"
NOTHING, SOLID = "#dcdcdc", "#8b9097"
SPOT, WALL = "#35d0ff", "#2fb457"  # Both stand out on a beam's colours, and on the grey beside them.
PATTERN = "#e7298a"
OPENINGS = {"door": "#a8641c", "doorway": "#a8641c", "window": "#1f9fe0"}
PLAN_LAYERS = ("#9fd3b4", "#c5b3e6", "#f2d479", "#e8a598", "#9cc7e8", "#c9c2b8")
SEE_THROUGH, DPI = 0.3, 150
NOTHING_LABEL, SOLID_LABEL = "nothing arrives", "inside a solid"
UNREACHED_LABEL = f"{NOT_REACHED} (over {REACH_DB:g} dB)"

# Okabe and Ito's colours, which stay distinct with the common kinds of colour blindness.
SERIES = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#f0e442")
ROUTES = {
    "direct": "#009e73",
    "reflection": "#56b4e9",
    "transmission": "#cc79a7",
    "diffraction": "#f0e442",
    "diffuse": "#5b6b1e",
    "panel": "#d55e00",
}
PANELS = (ROUTES["panel"], "#fdb863", "#7f2704", "#5e3c99", "#b2abd2", "#a6761d", "#e7298a", "#1b4f72")
DEVICES = {"transmitter": "#c1121f", "receiver": "#0b4f9e", "panel": ROUTES["panel"]}
WITH, WITHOUT, OTHER = ROUTES["panel"], FAINT, SERIES[0]  # Curves with the panels, without them, and any other.
MARKERS = {"transmitter": "^", "receiver": "o", "panel": "s"}

# All but "change" are perceptually uniform, and bright where the signal is strong. That one is pale in its middle.
COLOUR_MAPS = {
    "loss": "viridis_r",
    "level": "viridis",
    "gain": "plasma",
    "change": "RdYlBu",
    "beam": "inferno_r",
    "pattern": "inferno",
    "phase": "twilight",
    "geometry": "cividis",
}

_MATERIALS = {
    "glass": "#a9d3e8",
    "metal": "#8794a3",
    "wood": "#c9a273",
    "chipboard": "#d6b98c",
    "floorboard": "#b98d5f",
    "brick": "#c48a74",
    "concrete": "#cbc8c1",
    "plasterboard": "#f0ebdf",
    "ceiling": "#f4f4f0",
    "marble": "#e4dfe6",
    "ground": "#b0a98a",
}
_OTHER_MATERIALS = ("#b9cdb4", "#c5bcd8", "#e0c3c0", "#b5cccf", "#ddd3a8", "#b8bfd6")

_RC: dict[Any, Any] = {
    "font.family": "DejaVu Sans",
    "font.size": 9.5,
    "text.usetex": False,
    "text.color": INK,
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
    "figure.facecolor": "white",
    "figure.titlesize": 11.5,
    "axes.titlesize": 10.5,
    "axes.labelcolor": INK,
    "axes.edgecolor": FAINT,
    "axes.linewidth": 0.7,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.prop_cycle": cycler(color=SERIES),
    "grid.color": GRID,
    "xtick.color": FAINT,
    "ytick.color": FAINT,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "legend.frameon": False,
    "legend.fontsize": 8.5,
    "lines.linewidth": 1.6,
    "savefig.dpi": DPI,
    "pdf.fonttype": 42,
}


@contextmanager
def styled() -> Iterator[None]:
    """Figures made and saved in this block get the project's look. Matplotlib's settings are put back after it."""
    with matplotlib.rc_context(_RC), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


def colour_map(kind: str) -> Colormap:
    """One of `COLOUR_MAPS`, in which NaN has the colour of "nothing arrives"."""
    return matplotlib.colormaps[COLOUR_MAPS[kind]].with_extremes(bad=NOTHING)


def material_colour(itu: str | None, number: int) -> str:
    """A colour that recalls an ITU material, or else the `number`th of some pale ones."""
    known = (colour for word, colour in _MATERIALS.items() if word in (itu or ""))
    return next(known, _OTHER_MATERIALS[number % len(_OTHER_MATERIALS)])
