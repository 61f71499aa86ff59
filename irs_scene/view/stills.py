"""Results drawn once in a plotter, with names, a title, a colour bar and a legend."""

from collections.abc import Sequence

import pyvista as pv

from irs_scene.channel.result import Result
from irs_scene.errors import SceneError, suggest
from irs_scene.scene.scene import Scene
from irs_scene.view import closeups, drawing, heatmaps, labels, layers, overlay, props
from irs_scene.view.bundle import Bundle
from irs_scene.view.cutaway import cutaway

FILL = 0.82  # Of the view; the rest is for the title, the legend and the colour bar.
_MODES = {"links": "room", "map": "room", "run": "room", "paths": "room", "elements": "elements", "focal": "beam"}


def mode_of(found: Bundle, layer: str | None) -> str:
    """Whether these results show the room, a panel's elements or its beam. Refuses what cannot be drawn together."""
    kinds = [own.attrs["kind"] for own in found.results]
    for kind in kinds:
        if kind not in _MODES:
            raise SceneError(f"show: a {kind} result has no 3D picture. Use irs.plot(result), or show result.scene.")
        if _MODES[kind] != "room" and len(kinds) > 1:
            raise SceneError(f"show: the {kind} result is a close-up, and fills the picture. Show it alone.")
        if kind == "focal" and "volume_db" not in found.results[0]:
            raise SceneError("show: this focal field has only flat cuts. Ask for it with volume=True, or use irs.plot.")
    choices = [closeups.choices(own) for own in found.results if own.attrs["kind"] in ("map", "elements", "focal")]
    if layer is not None and not choices:
        raise SceneError(f"layer: there is no map to show {layer!r} of. Give one, such as irs.coverage(scene).")
    for known in choices:
        if layer is not None and layer not in known:
            raise SceneError(f"layer: this result has no {layer!r}. {suggest(layer, known)}")
    return _MODES[kinds[0]] if kinds else "room"


def draw(plotter: pv.Plotter, found: Bundle, layer: str | None = None) -> None:
    """Whatever an earlier call drew in this plotter is replaced; the user's own meshes stay."""
    mode, flat = mode_of(found, layer), overlay.of(plotter)
    if mode == "room":
        draw_room(plotter, found, layer)
        return
    drawing.clear(plotter, drawing.PARTS)
    result = found.results[0]
    if mode == "elements":
        closeups.draw_face(plotter, flat, result, layer or "path_loss_db")
        closeups.frame_face(plotter, result)
    else:
        closeups.draw_beam(plotter, flat, result, layer or "focus", closeups.first_slices(result))
        closeups.frame_beam(plotter)


def draw_room(
    plotter: pv.Plotter, found: Bundle, layer: str | None, *, title: str = "", limits: layers.Limits | None = None
) -> None:
    scene, maps, flat = found.scene, found.of("map"), overlay.of(plotter)
    drawing.clear(plotter, drawing.PARTS)
    own = drawing.draw_scene(plotter, scene, maps=maps, links=found.links, layer=layer, limits=limits, fill=FILL)
    trails = props.trails(found.paths or found.links)
    if found.paths is not None:
        drawing.add_routes(plotter, trails)
    flat.set_marks(props.marks(scene))
    flat.describe(title or room_title(scene, maps), own, room_legend(scene, maps, trails))


def room_title(scene: Scene, maps: Sequence[Result]) -> str:
    carrier = f"{scene.frequency / 1e9:.4g} GHz"
    return f"{carrier}: {heatmaps.map_title(maps[0], flat=False)}" if len(maps) == 1 else f"The scene at {carrier}"


def route_legend(trails: Sequence[props.Trail]) -> list[overlay.Entry]:
    return [overlay.Entry(label, colour, "━") for label, colour in props.route_legend(trails)]


def room_legend(scene: Scene, maps: Sequence[Result], trails: Sequence[props.Trail]) -> list[overlay.Entry]:
    """The kinds of route that are drawn and, if no map hides them, the materials."""
    materials = {} if maps else cutaway(scene).materials
    ground = [overlay.Entry(*own, "━") for own in props.ground_legend(scene)]
    return (
        route_legend(trails) + ground + [overlay.Entry(labels.shortened(name), own) for name, own in materials.items()]
    )
