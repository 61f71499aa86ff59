"""What charts share: a figure's file, colour bars and legends."""

import io
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure, SubFigure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.patches import Patch
from matplotlib.text import Text

from irs_scene.errors import SceneError
from irs_scene.view import fonts, labels, style
from irs_scene.view.layers import Layer


class Picture(NamedTuple):
    """The bytes of an image file, and what it shows."""

    caption: str
    data: bytes


def rendered(draw: Callable[[Figure], Any], inches: tuple[float, float], ending: str = ".png") -> bytes:
    """The file of a figure that `draw` fills. It never touches pyplot, so it needs no backend."""
    with style.styled():
        figure, file = Figure(inches, layout="constrained"), io.BytesIO()
        draw(figure)
        fonts.fit(figure.findobj(Text))
        # Left to lay the figure out and to crop it, savefig would draw it twice.
        FigureCanvasAgg(figure)
        figure.set_dpi(style.DPI)
        ConstrainedLayoutEngine().execute(figure)
        figure.set_layout_engine(None)
        figure.savefig(file, format=ending[1:], bbox_inches=figure.get_tightbbox().padded(0.12))
    return file.getvalue()


def subfigure(ax: Axes, title: str) -> SubFigure:
    """Room for several charts in the place of `ax`."""
    place = ax.get_subplotspec()
    if place is None:
        raise SceneError("ax: this chart has several parts, and needs a subplot's place. Use axes from subplots().")
    ax.set_visible(False)
    figure = ax.figure.add_subfigure(place)
    figure.suptitle(labels.literal(title) + "\n", linespacing=1.1 if "\n" in title else 0.5)
    return figure


def add_colour_bar(ax: Axes, own: Layer, box: tuple = (1.03, 0, 0.035, 1), label: bool = True) -> None:
    if not own.categories and np.any(~np.isnan(own.shown)):
        place, title = ax.inset_axes(box), own.title * label
        bar = ax.figure.colorbar(own.scale, cax=place, label=title, extend=own.beyond)
        bar.outline.set_visible(False)
        shares, texts = zip(*own.ticks, strict=True)
        bar.set_ticks(list(np.interp(shares, [0, 1], own.limits)), labels=texts)
        if own.colours in ("loss", "beam"):
            place.invert_yaxis()


def add_legend(ax: Axes, handles: Sequence[Any], columns: int = 5, drop: float = 32) -> None:
    """A legend `drop` points under the axes, in as many of the `columns` as fit. A wider one would squeeze the axes."""
    under: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "borderaxespad": drop / 8.5}
    for most in range(columns if handles else 0, 0, -1):
        even = math.ceil(len(handles) / math.ceil(len(handles) / most))
        legend = ax.legend(handles=handles, ncols=even, columnspacing=1.3, handlelength=1.4, handletextpad=0.5, **under)
        fonts.fit(legend.get_texts())
        if legend.get_window_extent().width <= 1.15 * ax.get_position(original=True).width * ax.figure.bbox.width:
            break


def swatch(label: str, colour: str) -> Patch:
    """A legend's entry for a plain colour."""
    return Patch(facecolor=colour, edgecolor=style.FAINT, linewidth=0.5, label=labels.literal(label))


def swatches(own: Layer) -> list[Any]:
    return [swatch(*entry) for entry in own.legend]


def finish(ax: Axes, columns: int = 3, **texts: str) -> None:
    """Set the title and the axes' labels, a grid, and a legend of the labelled curves."""
    ax.set(**texts)
    ax.grid(True)
    add_legend(ax, ax.get_legend_handles_labels()[0], columns, drop=36)


def say_nothing(ax: Axes, text: str = style.NOTHING_LABEL) -> None:
    ax.text(0.5, 0.5, text, transform=ax.transAxes, ha="center", color=style.FAINT)
