"""A sweep or a track as an animated GIF, with one camera and one scale for all frames."""

import io
import math
import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyvista as pv
from PIL import Image

from irs_scene.channel.links import links
from irs_scene.channel.result import Result
from irs_scene.errors import SceneError
from irs_scene.scene.scene import Scene
from irs_scene.studies import sweeps
from irs_scene.studies.coverage import coverage
from irs_scene.studies.focal import with_foci
from irs_scene.tables import figure
from irs_scene.view import charts, drawing, layers, overlay, props, stills
from irs_scene.view.bundle import Bundle
from irs_scene.view.labels import shortened
from irs_scene.work import reporter

MOST_FRAMES, MOST_LINKS, SIZE = 500, 3, (900, 660)


def write(result: Result, path: str | os.PathLike, layer: str | None, fps: float) -> None:
    charts.check_ending(Path(path), (".gif",))
    kind = getattr(result, "attrs", {}).get("kind")
    if kind not in ("sweep", "track"):
        raise SceneError(f"animate: was given {kind or type(result).__name__}. Give a result of sweep or of track.")
    if not (isinstance(fps, int | float) and 0.1 <= fps <= 50):
        raise SceneError(f"fps: is {fps!r}. Give 0.1 to 50 frames a second.")
    count = (result.error if kind == "sweep" else result.snr_db).size
    if count > MOST_FRAMES:
        raise SceneError(f"animate: {count:,} frames are over the limit of {MOST_FRAMES}. Use fewer values or steps.")
    images = []
    with drawing.off_screen(SIZE, smooth=True) as plotter, reporter().task("Frames", count) as advance:
        for _ in (_sweep if kind == "sweep" else _track)(plotter, result, layer):
            images.append(Image.fromarray(drawing.pixels(plotter)).quantize(method=Image.Quantize.MAXCOVERAGE))
            advance(1)
    file = io.BytesIO()
    images[0].save(file, "gif", save_all=True, append_images=images[1:], duration=1000 / fps, loop=0)
    charts.write_bytes(path, file.getvalue())


def _sweep(plotter: pv.Plotter, result: Result, layer: str | None) -> Iterator[None]:
    """Draw each run that did not fail, with the scene's first map if it has one."""
    values = sweeps.swept(result)
    if result.error.size != math.prod(map(len, values.values())):
        raise SceneError("animate: this is only a part of a sweep. Give it whole, or sweep fewer values.")
    base = result.scene.updated({"sweep": None})
    runs = [run for run, error in zip(sweeps.combinations(values), result.error.values.flat, strict=True) if not error]
    frames = []
    for run in runs:
        frames.append(_solved(base.updated(run)))
        stills.mode_of(frames[-1], layer)
    maps = [own for frame in frames for own in frame.of("map")]
    limits = layers.layer(maps[0], layer, maps).limits if maps else None
    views = [props.viewpoint(frame.scene, frame.of("map")) for frame in frames]
    corners = np.concatenate([view[0] for view in views])
    for run, frame in zip(runs, frames, strict=True):
        stills.draw_room(plotter, frame, layer, title=f"{sweeps.named(run)}\n{_ratios(frame.links)}", limits=limits)
        drawing.frame_view(plotter, np.array([corners.min(axis=0), corners.max(axis=0)]), views[0][1], stills.FILL)
        yield


def _solved(scene: Scene) -> Bundle:
    return Bundle(scene, [links(scene), *(with_foci(scene, coverage(scene, name)) for name in list(scene.maps)[:1])])


def _ratios(found: Result | None) -> str:
    assert found is not None
    best = zip(found.rx.values[:MOST_LINKS], found.snr_db.values.max(axis=0), strict=False)
    return "SNR: " + ", ".join(f"{shortened(str(name))} {figure(value)} dB" for name, value in best)


def _track(plotter: pv.Plotter, result: Result, layer: str | None) -> Iterator[None]:
    """Draw the receiver at each step, on its track, which is coloured by one of its SNRs."""
    scene, tx, rx, flat = result.scene, result.attrs["tx"], result.attrs["rx"], overlay.of(plotter)
    points, own = result.points.values, layers.track_layer(result, layer)
    low, high = props.viewpoint(scene)[0]
    drawing.add_room(plotter, scene)
    drawing.add_parts(plotter, [layers.Dots(points, own)], "map", dot=10)
    corners = np.array([np.minimum(low, points.min(axis=0)), np.maximum(high, points.max(axis=0))])
    drawing.frame_view(plotter, corners, props.viewpoint(scene)[1], stills.FILL)
    for step, point in enumerate(points):
        moved = scene.updated(
            {"receivers": {**scene.receivers, rx: scene.to_dict()["receivers"][rx] | {"position": point}}}
        )
        found = links(moved).sel(tx=[tx], rx=[rx])
        drawing.add_devices(plotter, moved, found)
        drawing.add_routes(plotter, props.trails(found))
        ratios = (f"{figure(result[key].values[step])} dB {words}" for key, words in layers.TRACK_LAYERS.items())
        title = f"{shortened(rx)} after {result.distance_m.values[step]:.3f} m\nSNR: {', '.join(ratios)}"
        flat.set_marks(props.marks(moved))
        flat.describe(title, own, stills.route_legend(props.trails(found)))
        yield
