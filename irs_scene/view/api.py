"""Pictures and reports, as users ask for them from Python."""

import os
import sys
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from irs_scene.channel.result import Result
from irs_scene.errors import SceneError
from irs_scene.scene.scene import Scene
from irs_scene.studies.focal import with_foci
from irs_scene.view import album, bundle, charts, opengl
from irs_scene.view.props import scene_of

if TYPE_CHECKING:
    import pyvista as pv
    from matplotlib.axes import Axes


def show(
    *things: Scene | Result,
    layer: str | None = None,
    plotter: "pv.Plotter | None" = None,
    path: str | os.PathLike | None = None,
) -> "pv.Plotter":
    """Show a scene in 3D with its maps, links and paths, or one element table or focal field close up.

    A script gets the window of `irs-scene view`, and a notebook a picture. With a `plotter` to draw in, or the `path`
    of a PNG file to write, nothing opens. `layer` picks the quantity, or a focal field's mode.
    Returns the plotter. One that was made for a window, a file or a notebook's picture is closed by then.
    """
    import pyvista as pv

    from irs_scene.view import drawing, stills

    found = _gathered("show", things)
    mode = stills.mode_of(found, layer)
    if path is not None:
        charts.check_ending(Path(path), (".png",))
    alone, notebook = plotter is None and path is None, _notebook()
    if alone and not notebook and not pv.OFF_SCREEN:
        if opengl.has_display():
            from irs_scene.view.session import Session
            from irs_scene.view.window import Window

            window = Window(Session(found), mode=mode, layer=layer)
            window.run()
            return window.plotter
        opengl.require()
        warnings.warn("show: there is no display, so no window opens. Give path='room.png' for a file.", stacklevel=2)
    if plotter is None or path is not None:
        opengl.require()
    used = drawing.still_plotter() if plotter is None else plotter
    try:
        stills.draw(used, found, layer)
        if path is not None:
            charts.write_bytes(path, drawing.png(used))
        elif alone and notebook:
            notebook.display_pub.publish({"image/png": drawing.png(used), "text/plain": "The scene in 3D"})
    finally:
        if plotter is None and (path is not None or notebook):
            used.close()
    return used


def plot(result: Result, ax: "Axes | None" = None, *, layer: str | None = None) -> "Axes":
    """Draw a result's chart on `ax`, or in a new pyplot figure, and return the axes. It needs no OpenGL.

    `layer` picks the quantity of a map or an element table.
    """
    return charts.plot(_completed(result), ax, layer=layer)


def report(subject: Scene | Result | Sequence[Scene | Result], path: str | os.PathLike, *, title: str = "") -> None:
    """Write one HTML file that opens offline: of the given results, or of all that `run` finds for a scene."""
    charts.check_ending(Path(path), (".html", ".htm"))
    found = _gathered("report", subject if isinstance(subject, list | tuple) else [subject])
    found = found if found.results else bundle.solve(found.scene)
    planned, notes = album.drawable(album.plan(found))
    found.notes += notes
    album.write(found, path, title or f"Scene at {found.scene.frequency / 1e9:.4g} GHz", [p.draw() for p in planned])


def animate(result: Result, path: str | os.PathLike, *, layer: str | None = None, fps: float = 5) -> None:
    """Write a sweep or a track as a GIF of the room in 3D, with a frame for each run or step.

    A sweep shows the scene's first map, computed anew for each run. `layer` picks its quantity, or a track's SNR.
    """
    from irs_scene.view import films

    films.write(result, path, layer, fps)


def _gathered(caller: str, things: Iterable[Any]) -> bundle.Bundle:
    """The results among `things`, in the scene among them or else in that of the first."""
    things = list(things)
    scenes = [own for own in things if isinstance(own, Scene)]
    results = [own for own in things if isinstance(own, Result) and "kind" in own.attrs]
    if not things or len(scenes) > 1 or len(scenes) + len(results) < len(things):
        given = ", ".join(type(own).__name__ for own in things) or "nothing"
        raise SceneError(f"{caller}: was given {given}. Give a scene, results of it, or both; irs.load reads a file.")
    return bundle.Bundle(scenes[0] if scenes else scene_of(results[0]), [*map(_completed, results)])


def _completed(result: Result) -> Result:
    """A map with the values at its foci; links with the axes that a selection took away."""
    kind = result.attrs.get("kind") if isinstance(result, Result) else None
    if kind == "links":
        return result.expand_dims([end for end in ("tx", "rx") if end not in result.dims]).transpose("tx", "rx", ...)
    return with_foci(scene_of(result), result) if kind == "map" else result


def _notebook() -> Any:
    """IPython's shell, if it is that of a notebook."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return shell if hasattr(shell, "kernel") else None
