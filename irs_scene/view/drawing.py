"""Rooms, devices, routes and maps in a PyVista plotter. Each part has a name, and drawing it again replaces it."""

import io
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
import pyvista as pv
from PIL import Image
from vtkmodules.vtkRenderingCore import vtkCellPicker

from irs_scene.channel.result import Result
from irs_scene.geometry.frames import frame
from irs_scene.scene import layout
from irs_scene.scene.scene import Scene
from irs_scene.view import layers, opengl, props, style
from irs_scene.view.cutaway import cutaway
from irs_scene.view.layers import Dots, Layer, Limits, Sheet

PARTS = ("room/", "devices/", "routes/", "map/", "face/", "beam/")
_MATT: dict[str, Any] = {"ambient": 0.62, "diffuse": 0.42, "specular": 0.0}


@contextmanager
def off_screen(size: tuple[int, int], smooth: bool = False) -> Iterator[pv.Plotter]:
    """A plotter with no window, closed afterwards. Raises NoOpenGL, a SceneError, where it could not draw."""
    opengl.require()
    plotter = still_plotter(size, smooth)
    try:
        yield plotter
    finally:
        plotter.close()


def new_plotter(size: tuple[int, int], **keys: Any) -> pv.Plotter:
    theme = pv.themes.DocumentTheme()
    theme.multi_samples = 0
    with pv.vtk_verbosity("error"):  # VTK warns of each kind of window that it tries in vain.
        return pv.Plotter(window_size=list(size), theme=theme, **keys)


def still_plotter(size: tuple[int, int] = (1000, 720), smooth: bool = True) -> pv.Plotter:
    plotter = new_plotter(size, off_screen=True, notebook=False)
    if smooth:
        plotter.enable_anti_aliasing("msaa", multi_samples=4)
    return plotter


def pixels(plotter: pv.Plotter) -> np.ndarray:
    """What the plotter shows now, as (row, column, RGB)."""
    plotter.render()
    return np.array(plotter.screenshot(return_img=True))


def png(plotter: pv.Plotter) -> bytes:
    file = io.BytesIO()
    Image.fromarray(pixels(plotter)).save(file, "png")
    return file.getvalue()


def cells(corners: np.ndarray) -> pv.PolyData:
    """Separate segments, triangles or quadrilaterals, from their corners (cell, corner, xyz)."""
    count, sides = corners.shape[:2]
    index = np.column_stack([np.full(count, sides), np.arange(count * sides).reshape(count, sides)])
    keys: dict[str, Any] = {"lines" if sides == 2 else "faces": index}
    return pv.PolyData(corners.reshape(-1, 3).astype(float), **keys) if count else pv.PolyData()


def put(plotter: pv.Plotter, name: str, mesh: pv.DataSet, **look: Any) -> None:
    """Add a mesh in the place of the last of its name. An empty one only takes that away."""
    if mesh.n_points:
        plotter.add_mesh(mesh, name=name, render=False, reset_camera=False, show_scalar_bar=False, **look)
    else:
        clear(plotter, name)


def clear(plotter: pv.Plotter, prefix: str | tuple[str, ...]) -> None:
    """Take away the meshes whose names start so."""
    for name, actor in list(plotter.actors.items()):
        if name.startswith(prefix) and isinstance(actor, pv.Actor):
            plotter.remove_actor(actor, reset_camera=False, render=False)


def add_room(plotter: pv.Plotter, scene: Scene, level: float | None = None) -> None:
    """The objects, coloured by material, without the ceiling and the near walls; see-through above `level`."""
    room = cutaway(scene, level)
    for name, faces, look in (
        ("shell", room.shell, {"culling": "back"}),
        ("low", room.low, {}),
        ("high", room.high, {"opacity": style.SEE_THROUGH}),
    ):
        mesh = cells(faces.corners)
        if mesh.n_cells:
            mesh.cell_data["colour"] = faces.colours
        put(plotter, f"room/{name}", mesh, scalars="colour", rgb=True, lighting=False, **look)
    put(plotter, "room/ground", cells(props.ground(scene)[0]), color=style.RULE, lighting=False)
    put(plotter, "room/edges", cells(room.edges), color=style.FAINT, line_width=stroke(plotter, 0.9), lighting=False)


def stroke(plotter: pv.Plotter, width: float) -> float:
    """A width in pixels that looks the same in a picture of any size."""
    return max(width * plotter.window_size[1] / 900, 1.0)


def add_devices(
    plotter: pv.Plotter,
    scene: Scene,
    links: Result | None = None,
    *,
    zones: bool = False,
    kinds: Iterable[str] = props.GROUPS,
) -> None:
    """Panels with their normals and, with `zones`, their Fresnel zones; antennas and arrays with their lobes."""
    for kind in kinds:
        if kind == "panel":
            _add_panels(plotter, scene, zones)
        else:
            _add_antennas(plotter, scene, links, kind)


def _add_panels(plotter: pv.Plotter, scene: Scene, zones: bool) -> None:
    put(plotter, "devices/panels", cells(props.panel_faces(scene)), color=style.DEVICES["panel"], lighting=False)
    for name, lines, width in (
        ("normals", [props.normal_arrows(scene)], 2.0),
        ("zones", [props.fresnel_arcs(scene, own) for own in props.lattices(scene) if zones], 1.5),
    ):
        mesh = cells(np.concatenate([np.zeros((0, 2, 3)), *lines]))
        put(plotter, f"devices/{name}", mesh, color=style.PANELS[2], line_width=stroke(plotter, width), lighting=False)


def _add_antennas(plotter: pv.Plotter, scene: Scene, links: Result | None, kind: str) -> None:
    devices = getattr(scene, props.GROUPS[kind])
    size = (props.LOBE if len(devices) < 7 else 3) * props.unit(scene)
    lobes = np.concatenate([np.zeros((0, 3, 3)), *(props.lobe(scene, name, size, links) for name in devices)])
    put(plotter, f"devices/{kind}/lobes", cells(lobes), color=style.DEVICES[kind], opacity=0.25, **_MATT)
    points = [device.position + layout.antenna_offsets(scene, device) for device in devices.values()]
    cloud = pv.PolyData(np.concatenate(points)) if points else pv.PolyData()
    put(plotter, f"devices/{kind}/antennas", cloud, color=style.DEVICES[kind], point_size=stroke(plotter, 4))


def add_routes(plotter: pv.Plotter, trails: Sequence[props.Trail]) -> None:
    """Each kind of route in its own colour, and each link's strongest the thickest."""
    clear(plotter, "routes/")
    for kind, leads in dict.fromkeys((trail.kind, trail.leads) for trail in trails):
        lines = [props.segments(trail.points) for trail in trails if (trail.kind, trail.leads) == (kind, leads)]
        width = stroke(plotter, 3.6 if leads and len(trails) < 13 else 1.8)
        name = f"routes/{kind}/{'strongest' if leads else 'others'}"
        look = {"line_width": width, "render_lines_as_tubes": True}  # A tube stands out of a map that it lies in.
        put(plotter, name, cells(np.concatenate(lines)), color=style.ROUTES[kind], ambient=1, diffuse=0, **look)


def add_layer(
    plotter: pv.Plotter, result: Result, key: str | None = None, name: str = "map", limits: Limits | None = None
) -> Layer:
    """One quantity of a map, or of an element table on its panel's face; on its own scale, or on that of `limits`."""
    own = layers.layer(result, key)
    own = replace(own, limits=limits or own.limits)
    add_parts(plotter, layers.spread_out(result, own, key), name)
    return own


def add_parts(plotter: pv.Plotter, parts: Sequence[Sheet | Dots], name: str, dot: float = 24) -> None:
    clear(plotter, f"{name}/")
    for i, part in enumerate(parts):
        kept, look = ~part.layer.absent, {}
        if isinstance(part, Sheet):
            shares = np.meshgrid(*(np.linspace(0, 1, count + 1) for count in kept.shape), indexing="ij")
            grid = part.corner + np.stack(shares, -1) @ part.edges
            mesh = cells(np.stack([grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]], 2)[kept])
        else:
            mesh = pv.PolyData(part.points[kept])
            size = stroke(plotter, float(np.clip(400 / np.sqrt(kept.size), 4, dot)))
            look = {"point_size": size, "render_points_as_spheres": True}
        if kept.any():
            mesh.cell_data["value"], mesh.cell_data["colour"] = part.layer.values[kept], part.layer.rgba()[kept, :3]
            put(plotter, f"{name}/{i}", mesh, scalars="colour", rgb=True, preference="cell", lighting=False, **look)


def frame_view(
    plotter: pv.Plotter, corners: np.ndarray, way: np.ndarray, fill: float = 0.94, up: np.ndarray | None = None
) -> None:
    """Look back along the unit vector `way` at some `corners`, or the box between two, from as near as shows all."""
    points = np.array(np.meshgrid(*corners.T)).reshape(3, -1).T if len(corners) == 2 else corners
    axes, centre, camera = frame(way, up), corners.mean(axis=0), plotter.camera
    camera.view_angle = 24
    slopes = fill * np.tan(np.radians(12)) * np.array([np.divide(*plotter.renderer.GetSize()), 1])
    local = (points - centre) @ axes.T
    high, low = ((sign * local[:, :2] + local[:, 2:] * slopes).max(axis=0) for sign in (1, -1))
    centre = centre + (high - low) / 2 @ axes[:2]
    eye = centre + way * ((high + low) / 2 / slopes).max()
    plotter.camera_position = [tuple(eye), tuple(centre), (0, 0, 1) if up is None else tuple(up)]
    plotter.renderer.ResetCameraClippingRange()


def draw_scene(
    plotter: pv.Plotter,
    scene: Scene,
    *,
    maps: Sequence[Result] = (),
    links: Result | None = None,
    layer: str | None = None,
    limits: Limits | None = None,
    fill: float = 0.94,
) -> Layer | None:
    """The cut-away room with its devices, routes and maps, seen from above a corner. Returns the last map's layer."""
    add_room(plotter, scene, props.level_of(maps))
    add_devices(plotter, scene, links)
    add_routes(plotter, props.trails(links))
    limits = limits or (layers.layer(maps[0], layer, maps).limits if maps else None)
    shown = [add_layer(plotter, own, layer, f"map/{i}", limits) for i, own in enumerate(maps)]
    frame_view(plotter, *props.viewpoint(scene, maps), fill)
    return shown[-1] if shown else None


def _projection(renderer: pv.Renderer) -> tuple[np.ndarray, np.ndarray]:
    size = np.array(renderer.GetSize())
    matrix = renderer.GetActiveCamera().GetCompositeProjectionTransformMatrix(size[0] / size[1], -1, 1)
    return pv.array_from_vtkmatrix(matrix), size


def project(renderer: pv.Renderer, points: np.ndarray) -> np.ndarray:
    """World points as pixels from the lower left corner of the view."""
    matrix, size = _projection(renderer)
    clip = np.reshape(points, (-1, 3)) @ matrix[:, :3].T + matrix[:, 3]
    return np.where(clip[:, 3:] > 0, (clip[:, :2] / clip[:, 3:] + 1) / 2 * size, -1e6)


def unproject(renderer: pv.Renderer, pixel: np.ndarray, point: np.ndarray, normal: np.ndarray) -> np.ndarray:
    """Where the line of sight through a pixel meets the plane through `point`; NaN if it never does."""
    matrix, size = _projection(renderer)
    ends = np.array([[*(2 * pixel / size - 1), depth, 1] for depth in (-1, 1)]) @ np.linalg.inv(matrix).T
    eye, way = np.array(renderer.GetActiveCamera().GetPosition()), np.diff(ends[:, :3] / ends[:, 3:], axis=0)[0]
    height, rate = (point - eye) @ normal, way @ normal
    return eye + way * (height / rate if height * rate > 0 else np.nan)


def pick(plotter: pv.Plotter, pixel: np.ndarray, prefix: str = "") -> np.ndarray | None:
    """The point under a pixel on the parts whose names start so. The room's near walls do not stand in the way."""
    picker = vtkCellPicker()
    picker.PickFromListOn()
    for name, actor in plotter.actors.items():
        if name.startswith(prefix or ("room/low", "room/high", "face/")):
            picker.AddPickList(actor)
    picker.SetTolerance(0.005)
    return np.array(picker.GetPickPosition()) if picker.Pick(pixel[0], pixel[1], 0, plotter.renderer) else None
