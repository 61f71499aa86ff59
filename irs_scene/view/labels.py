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
        texts = [Text(text=style.literal(shortened(name)), size=8.5, ha="center", va="center") for name in self.names]
        for text in texts:
            text.set(figure=self.figure, transform=IdentityTransform(), color=style.INK)
            text.set_bbox({"boxstyle": "round,pad=0.2", "facecolor": "white", "alpha": 0.85, "linewidth": 0})
        anchors, sizes = (
            self.axes.transData.transform(self.points),
            [np.array(t.get_window_extent(renderer).size) for t in texts],
        )
        boxes = arrange(anchors, sizes, self.axes.bbox, renderer.points_to_pixels(5.0))
        self.boxes = {name: box for name, box in zip(self.names, boxes, strict=True) if box}
        for text, box in zip(texts, boxes, strict=True):
            if box:
                text.set_position(box.get_points().mean(axis=0))
                text.draw(renderer)


def arrange(anchors: np.ndarray, sizes: Sequence[np.ndarray], room: Bbox, gap: float) -> list[Bbox | None]:
    """A box beside each anchor that is within `room` and clear of the others, or None. All is in pixels."""
    taken, boxes = [Bbox([at - 0.7 * gap, at + 0.7 * gap]) for at in anchors], []
    for at, size in zip(anchors, sizes, strict=True):
        half = size / 2 + 0.4 * gap
        centres = (at + np.array(side) * (half + (0.75 if all(side) else 1.1) * gap) for side in _SIDES)
        tried = (Bbox([centre - half, centre + half]) for centre in centres)
        fits = (box for box in tried if room.contains(*box.min) and room.contains(*box.max))
        boxes.append(next((box for box in fits if not box.count_overlaps(taken)), None))
        taken += filter(None, boxes[-1:])
    return boxes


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
