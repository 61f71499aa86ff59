"""A chart for each kind of result, on given axes or in a file."""

import io
import os
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from irs_scene.channel.result import Result
from irs_scene.errors import SceneError
from irs_scene.files import writing
from irs_scene.view import style

# Each is a function (result, ax) -> None, imported when it is needed.
CHARTS = {
    "links": "irs_scene.view.curves:links_chart",
    "response": "irs_scene.view.curves:response_chart",
    "paths": "irs_scene.view.curves:paths_chart",
    "map": "irs_scene.view.heatmaps:map_chart",
    "elements": "irs_scene.view.heatmaps:elements_chart",
    "focal": "irs_scene.view.beams:focal_chart",
    "placement": "irs_scene.view.studies:placement_chart",
    "size": "irs_scene.view.studies:size_chart",
    "sweep": "irs_scene.view.studies:sweep_chart",
    "outage": "irs_scene.view.studies:outage_chart",
    "track": "irs_scene.view.studies:track_chart",
    "tolerance": "irs_scene.view.studies:tolerance_chart",
    "energy": "irs_scene.view.paper:energy_chart",
}
ENDINGS = (".png", ".svg", ".pdf")


class Picture(NamedTuple):
    """The bytes of a PNG file, and what it shows."""

    caption: str
    png: bytes


def _inches(result: Result, layer: str | None) -> tuple[float, float]:
    kind = result.attrs.get("kind")
    if kind == "links":
        return 7, 1.7 + 0.22 * min(result.path_loss_db.size, 40)
    if kind == "focal":
        return 4.6 + 3.2 * result.sizes["mode"], 6.6
    return (10, 8.2) if kind == "elements" and not layer else (7.5, 5.6) if kind == "map" else (7, 4.4)


def plot(result: Result, ax: Axes | None = None, *, layer: str | None = None) -> Axes:
    """Draw a result on `ax`, or in a new pyplot figure. `layer` picks a quantity of a map or an element table."""
    kind = getattr(result, "attrs", {}).get("kind")
    if kind not in CHARTS:
        raise SceneError(
            f"plot: there is no chart for {kind or type(result).__name__}. Give one of {', '.join(CHARTS)}."
        )
    if layer is not None and kind not in ("map", "elements"):
        raise SceneError(f"layer: a {kind} result has no layers. Leave it out.")
    module, name = CHARTS[kind].split(":")
    chart = getattr(import_module(module), name)
    with style.styled():
        if ax is None:
            from matplotlib import pyplot

            ax = pyplot.subplots(figsize=_inches(result, layer), layout="constrained")[1]
        chart(result, ax, **({"layer": layer} if layer else {}))
    return ax


def rendered(draw: Callable[[Figure], Any], inches: tuple[float, float], ending: str = ".png") -> bytes:
    """The file of a figure that `draw` fills. It never touches pyplot, so it needs no backend."""
    with style.styled():
        figure, file = Figure(inches, layout="constrained"), io.BytesIO()
        draw(figure)
        figure.savefig(file, format=ending[1:], bbox_inches="tight", pad_inches=0.12)
    return file.getvalue()


def _chart(result: Result, layer: str | None, ending: str) -> bytes:
    return rendered(lambda figure: plot(result, figure.subplots(), layer=layer), _inches(result, layer), ending)


def chart_picture(result: Result, caption: str = "", *, layer: str | None = None) -> Picture:
    """A result's chart, for a report."""
    return Picture(caption, _chart(result, layer, ".png"))


def check_ending(path: Path, allowed: tuple[str, ...] = ENDINGS) -> str:
    if path.suffix.lower() not in allowed:
        raise SceneError(f"{path}: the ending says how to write it. Use {' or '.join(allowed)}.")
    return path.suffix.lower()


def write_bytes(path: str | os.PathLike, data: bytes) -> None:
    with writing(Path(path)) as temporary:
        temporary.write_bytes(data)


def save_chart(result: Result, path: str | os.PathLike, *, layer: str | None = None) -> None:
    """Write a result's chart as .png, .svg or .pdf, whole or not at all."""
    write_bytes(path, _chart(result, layer, check_ending(Path(path))))
