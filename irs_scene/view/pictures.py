"""Finished pictures of the room: drawn in 3D off screen, then given a title, names, a colour bar and a legend."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyvista as pv
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from irs_scene.channel.result import Result
from irs_scene.scene.scene import Scene
from irs_scene.view import charts, drawing, heatmaps, layers, props, style
from irs_scene.view.charts import Picture
from irs_scene.view.cutaway import cutaway
from irs_scene.view.labels import add_marks
from irs_scene.view.layers import Layer

MOST_MATERIALS = 8


def annotate(
    ax: Axes, plotter: pv.Plotter, title: str, marks: Sequence[props.Mark], own: Layer | None, more: Sequence[Any] = ()
) -> None:
    """Put what the plotter shows on `ax`, less its empty margins. `more` are further entries for the legend."""
    image = drawing.pixels(plotter)[::-1]
    places = drawing.project(plotter.renderer, np.array([mark.position for mark in marks]))
    drawn = np.vstack([np.argwhere(image.min(axis=2) < 250)[:, ::-1], places, np.array(image.shape[1::-1]) / 2])
    low, high = drawn.min(axis=0) - 0.03 * len(image), drawn.max(axis=0) + 0.03 * len(image)
    ax.imshow(image, origin="lower")
    handles = [*add_marks(ax, marks, places), *more, *(heatmaps.swatches(own) if own else [])]
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), title=style.literal(title))
    ax.set_axis_off()
    heatmaps.add_legend(ax, handles, columns=6, drop=2)
    if own:
        heatmaps.add_colour_bar(ax, own, (1.02, 0.15, 0.025, 0.7))


def room_picture(
    scene: Scene,
    title: str,
    *,
    maps: Sequence[Result] = (),
    links: Result | None = None,
    layer: str | None = None,
    among: Sequence[Result] = (),
) -> Picture:
    """The cut-away room with its maps and routes. Raises NoOpenGL, a SceneError, where 3D drawing does not work."""
    materials = list(cutaway(scene, props.level_of(maps)).materials.items())[:MOST_MATERIALS]
    with drawing.off_screen((2000, 1500)) as plotter, style.styled():
        limits = layers.layer(maps[0], layer, [*maps, *among]).limits if maps else None
        own = drawing.draw_scene(plotter, scene, maps=maps, links=links, layer=layer, limits=limits)
        routes = props.route_legend(props.trails(links)) + props.ground_legend(scene)
        more: list[Any] = [Line2D([], [], color=colour, lw=2.2, label=label) for label, colour in routes]
        more += [style.swatch(*entry) for entry in materials if not maps]
        marks = props.marks(scene)
        return Picture(
            title, charts.rendered(lambda f: annotate(f.subplots(), plotter, title, marks, own, more), (9, 7))
        )
