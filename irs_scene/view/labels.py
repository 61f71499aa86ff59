"""Markers with names on a chart, placed anew at each drawing so that no two overlap."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.text import Text
from matplotlib.transforms import Bbox, IdentityTransform

from irs_scene.view import style
from irs_scene.view.props import Mark

_SIDES = ((1, 1), (-1, 1), (1, -1), (-1, -1), (1, 0), (-1, 0), (0, 1), (0, -1))
_LONGEST = 32


class Labels(Artist):
    """Names beside points. One for which there is no room is left out; `boxes` has those that were drawn."""

    zorder = 10

    def __init__(self, names: Sequence[str], points: np.ndarray) -> None:
        super().__init__()
        self.names, self.points = names, points
        self.boxes: dict[str, Bbox] = {}
        self.set_in_layout(False)

    def draw(self, renderer: Any) -> None:
        assert isinstance(self.axes, Axes)
        anchors, gap = self.axes.transData.transform(self.points), renderer.points_to_pixels(5.0)
        taken, room = [Bbox([at - 0.7 * gap, at + 0.7 * gap]) for at in anchors], self.axes.bbox
        self.boxes = {}
        for name, at in zip(self.names, anchors, strict=True):
            text = Text(text=style.literal(shortened(name)), size=8.5, color=style.INK, ha="center", va="center")
            text.set(figure=self.figure, transform=IdentityTransform())
            text.set_bbox({"boxstyle": "round,pad=0.2", "facecolor": "white", "alpha": 0.85, "linewidth": 0})
            half = text.get_window_extent(renderer).size / 2 + 0.4 * gap
            for side in _SIDES if room.padded(1).contains(*at) else ():
                centre = at + np.array(side) * (half + (0.75 if all(side) else 1.1) * gap)
                box = Bbox([centre - half, centre + half])
                if room.contains(*box.min) and room.contains(*box.max) and not box.count_overlaps(taken):
                    taken.append(box)
                    self.boxes[name] = box
                    text.set_position(centre)
                    text.draw(renderer)
                    break


def shortened(name: str) -> str:
    return name if len(name) <= _LONGEST else name[: _LONGEST - 1] + "…"


def add_marks(ax: Axes, marks: Sequence[Mark], points: np.ndarray) -> list[Line2D]:
    """Draw and name `marks` at the 2D `points`. Returns a legend's entry for each kind."""
    handles = []
    for kind in dict.fromkeys(mark.kind for mark in marks):
        own = points[[mark.kind == kind for mark in marks]]
        look: dict[str, Any] = {"marker": style.MARKERS[kind], "mfc": style.DEVICES[kind], "mec": "white", "mew": 1.0}
        handles += ax.plot(*own.T, ls="", ms=7.5 if len(own) < 13 else 5, label=kind, zorder=6, clip_on=False, **look)
    if len(marks):
        ax.add_artist(Labels([mark.name for mark in marks], points))
    return handles
