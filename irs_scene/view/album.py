"""The pictures and the report of a bundle of results."""

import os
from collections.abc import Callable, Iterable
from functools import partial
from typing import NamedTuple

from matplotlib.figure import Figure

from irs_scene.channel.result import Result
from irs_scene.results.store import file_stem
from irs_scene.view import charts, heatmaps, layers, opengl, props, studies, style
from irs_scene.view.bundle import Bundle
from irs_scene.view.charts import Picture
from irs_scene.view.findings import findings
from irs_scene.view.report import write_report

_CAPTIONS = {
    "links": "The path loss of each link.",
    "elements": "The panel's face from the front: each element's own path loss, phase, shadow, distances and angles.",
    "focal": "The field of the panel alone, along its beam and across its focus, with every mode on one scale.",
}


class Planned(NamedTuple):
    """A picture that is yet to be drawn."""

    file: str
    draw: Callable[[], Picture]
    in_3d: bool = False


def plan(bundle: Bundle) -> list[Planned]:
    """The room; each map in 3D and flat; and a chart of each other result."""
    taken, maps = {"room"}, bundle.of("map")
    planned = [Planned("room.png", partial(_room, bundle, None), True)]
    for result in maps:
        stem = file_stem(f"map-{result.attrs['name']}", taken)
        planned.append(Planned(f"{file_stem(f'{stem}-3d', taken)}.png", partial(_room, bundle, result), True))
        planned.append(Planned(f"{stem}.png", partial(_flat, result, maps)))
    for result in bundle.results:
        kind, panel = result.attrs["kind"], result.attrs.get("panel")
        if kind == "placement":
            own = studies.placement_pictures(result)
            planned += [Planned(f"{file_stem(stem, taken)}.png", draw) for stem, draw in own.items()]
        elif kind != "map" and kind in charts.CHARTS:
            word = {"elements": "panel", "focal": "beam"}.get(kind, kind)
            draw = partial(charts.chart_picture, result, _CAPTIONS.get(kind, ""))
            planned.append(Planned(f"{file_stem(f'{word}-{panel}' if panel else word, taken)}.png", draw))
    return planned


def drawable(planned: Iterable[Planned]) -> tuple[list[Planned], list[str]]:
    """The pictures that this machine can draw, and a warning if that is not all."""
    if opengl.available():
        return list(planned), []
    return [own for own in planned if not own.in_3d], [f"The 3D pictures are left out. {opengl.MISSING}"]


def _room(bundle: Bundle, result: Result | None) -> Picture:
    from irs_scene.view.pictures import room_picture

    carrier = f"{bundle.scene.frequency / 1e9:.4g} GHz"
    if result is None:
        title = f"The scene at {carrier}" + ", with the strongest routes" * bool(props.trails(bundle.links))
        caption = "Objects are coloured by material. The ceiling and the near walls are cut away."
        caption = caption if bundle.scene.objects else "The scene has no objects: all is in free space."
        return room_picture(bundle.scene, title, links=bundle.links)._replace(caption=caption)
    title = f"Path loss at {carrier}: {heatmaps.map_title(result, flat=False)}"
    return room_picture(bundle.scene, title, maps=[result], links=bundle.links, among=bundle.of("map"))


def _flat(result: Result, among: list[Result]) -> Picture:
    order = ("path_loss_db", "without_panels_db", "gain_db", "served_by", "snr_db", "sinr_db", "best_tx")
    keys = [key for key in order if key in layers.names(result)]
    keys = keys if len(keys) != 5 else keys[:4]
    shape = heatmaps.proportion(result)
    columns = 1 if shape < 0.3 else min(len(keys), 4) if shape > 1.7 else 3 if len(keys) == 3 and shape > 0.9 else 2
    rows, width = -(-len(keys) // columns), 11 / columns

    def draw(figure: Figure) -> None:
        figure.suptitle(style.literal(f"Map {heatmaps.map_title(result)}"))
        for i, key in enumerate(keys):
            ax = figure.add_subplot(rows, columns, i + 1)
            heatmaps.map_chart(result, ax, key, among, alone=False)
            if i % columns:
                ax.set_ylabel("")
                ax.tick_params(labelleft=False)

    caption = f"Map {result.attrs['name']}. Path loss has one scale throughout; black lines are walls and furniture."
    return Picture(caption, charts.rendered(draw, (11, 0.4 + rows * (1.25 + min((width - 1.3) * shape, 6)))))


def write(bundle: Bundle, path: str | os.PathLike, title: str, pictures: Iterable[Picture]) -> None:
    """The report of a bundle."""
    write_report(
        path,
        bundle.scene,
        title=title,
        findings=[line for result in bundle.results for line in findings(result)],
        tables=[table for result in bundle.results if result is not bundle.links for table in result._tables()],
        pictures=pictures,
        maps=bundle.of("map"),
        links=bundle.links,
        warnings=bundle.warnings,
    )
