"""A receiver that moves, or is not quite where a panel believes it to be."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import scipy

from irs_scene import limits
from irs_scene.channel.panels import Leg, beamforming, legs
from irs_scene.channel.result import TABLES, Result, labelled
from irs_scene.channel.routes import Solver, strongest_of
from irs_scene.channel.setup import Station, compile_checked, compile_station, indoors
from irs_scene.errors import SceneError
from irs_scene.geometry.frames import frame
from irs_scene.physics.budget import loss_db
from irs_scene.scene import Scene, checked, fields, is_aimed, layout, units
from irs_scene.tables import Table, baseline_of, figure
from irs_scene.work import tracked

# As seen from the receiver, looking up the beam; rows are in that frame.
DIRECTIONS = {
    "left": (1, 0, 0),
    "right": (-1, 0, 0),
    "up": (0, 1, 0),
    "down": (0, -1, 0),
    "nearer": (0, 0, 1),
    "farther": (0, 0, -1),
}
_CURVES = ("snr_db", "stale_snr_db", "without_panels_snr_db", "baseline_snr_db")
_FARTHEST = 10
_SAMPLES = 21


class _Mover(Solver):
    def move(self, scene: Scene, name: str, position: np.ndarray) -> Station:
        """Put a receiver somewhere else. Panels that name it aim there from now on; it keeps looking at its target."""
        moved = scene.receivers[name].model_copy(update={"position": tuple(position.tolist())})
        scene = scene.model_copy(update={"receivers": {**scene.receivers, name: moved}})
        try:
            self._stations[name] = compile_station(scene, name)
        except ValueError as error:
            raise SceneError(f"receivers.{name}.up: at {position.tolist()} on the track it {error}") from None
        return self._stations[name]

    def misplace(self, panel: str, end: Station, leg: Leg, error: np.ndarray) -> Station:
        """A station that is `error` away from `end`, and that the panel takes to be reached by the same `leg`."""
        believed = replace(end, position=end.position + error, antennas=end.antennas + error)
        image = legs.mirrored(self.setup, leg.chain, believed.position)
        regions = [replace(region, image=region.image + image - leg.image) for region in leg.regions]
        self._legs[panel, believed] = [Leg(leg.chain, image, regions)]
        return believed


def _reached(corners: np.ndarray) -> np.ndarray:
    """The distance along a line to each of its corners."""
    return np.append(0, np.cumsum(np.linalg.norm(np.diff(corners, axis=0), axis=1)))


def _at(corners: np.ndarray, distances: Any) -> np.ndarray:
    return np.stack([np.interp(distances, _reached(corners), axis) for axis in corners.T], axis=-1)


def _waypoints(value: Any) -> list:
    several = fields.is_list(value) and len(value) and fields.is_list(value[0])
    return [fields.point(point) for point in (value if several else [value])]


def track(
    scene: Scene, *, to: Any, tx: str | None = None, rx: str | None = None, steps: int = 51, refresh: Any = None
) -> Result:
    """SNR as a receiver goes from its position `to` a point, or along a list of them.

    `snr_db` has the panels refocused at every step. `stale_snr_db` keeps their phases from the start, or sets them
    anew each time the receiver has gone the distance `refresh`.
    """
    tx, rx = layout.choose(scene, "transmitters", tx), layout.choose(scene, "receivers", rx)
    corners = np.array([scene.receivers[rx].position, *checked("to", to, _waypoints, scene)], float)
    distances = np.linspace(0, _reached(corners)[-1], checked("steps", steps, fields.whole(2, limits.TRACK_STEPS)))
    if not distances[-1]:
        raise SceneError("to: the track has no length. Give a point other than the receiver's own.")
    points = _at(corners, distances)
    interval = np.inf if refresh is None else checked("refresh", refresh, fields.size, scene)
    for name, device in scene.transmitters.items():
        if np.any(np.all(points == device.position, axis=1)):
            raise SceneError(f"to: a step of the track is the very point of {name!r}. Move the track, or change steps.")
    solver, rows, set_at, held = _Mover(compile_checked(scene)), [], -1.0, None
    setup, source = solver.setup, solver.station(tx)
    for distance, point in tracked("Track", list(zip(distances, points, strict=True))):
        due = interval * np.floor(distance / interval + 1e-9) if interval < np.inf else 0.0
        if held is None or due > set_at:
            if held:
                solver.forget(held.rx)
            set_at, held = due, solver.link(source, solver.move(scene, rx, _at(corners, due)))
        link = solver.link(source, solver.move(scene, rx, point))
        stale = solver.solve(source, link.rx, held.plan)
        without = solver.without_panels(link)
        rows.append((link.gain(), stale.gain(), without.gain(), solver.baseline(link, without).gain()))
        solver.forget(link.rx)
    lost = (setup.solid_at(points) >= 0) | indoors.outside(setup, points)
    if lost.any():
        setup.warn(
            f"The track is inside solids or outside the room at {np.count_nonzero(lost)} of its steps, the first at "
            f"{points[lost][0].round(3).tolist()}. Lead it round them."
        )
    ratios = -loss_db(setup.snr(tx, np.array(rows).T))
    variables = {"points": (("step", "xyz"), points), "distance_m": ("step", distances)}
    variables |= {key: ("step", own) for key, own in zip(_CURVES, ratios, strict=True)}
    attrs = {} if refresh is None else {"refresh_m": float(interval)}
    return labelled("track", scene, variables, None, setup.warnings, tx=tx, rx=rx, **attrs)


def position_tolerance(
    scene: Scene, *, panel: str | None = None, tx: str | None = None, rx: str | None = None, loss: Any = "3 dB"
) -> Result:
    """How far from the receiver a panel may aim, in each of six directions, before its beam has lost `loss`.

    The directions are those of someone at the receiver who looks up the beam. `tolerance_m` is inf where no
    error loses so much, as along the beam of a distant panel.
    """
    drop = checked("loss", loss, fields.measure(units.RATIO, 0.01, 30, "0.01 to 30 dB"))
    panel, tx, rx = layout.choose_link(scene, panel, tx, rx)
    solver, phase = _Mover(compile_checked(scene)), scene.panels[panel].phase
    setup, lattice = solver.setup, solver.setup.panels[panel].lattice
    link = solver.link(solver.station(tx), solver.station(rx))
    turned = solver.routed(link.tx, link.rx, link.plan)  # Steerable ends are turned to each route.
    route = strongest_of([route for route in turned.through_panels if route.panel == panel])
    if not is_aimed(phase):
        raise SceneError(
            f"panels.{panel}.phase: mode {phase.mode} aims at nothing that moves. Use focus, steer or optimal."
        )
    if phase.codebook:
        raise SceneError(f"panels.{panel}.phase: a codeword is chosen by power, not by position. Use mode: focus.")
    if link.plan[panel].targets != (link.rx,):
        raise SceneError(f"panels.{panel}.phase.to: the panel is not aimed at {rx} alone. Remove it, or name {rx}.")
    if route is None:
        raise SceneError(f"panels.{panel}: nothing goes from {tx} to {rx} by it. Move it to where both see its front.")
    coupling = solver.coupling(route, keep=True)
    axes = frame(solver.corners(link, route)[-2] - link.rx.position)
    reach = float(np.linalg.norm(route.outgoing.leg.image - lattice.centre))

    def level(error: np.ndarray) -> float:
        """The route's path loss with the panel aimed wrongly. It keeps to the leg that it is focused on."""
        believed = solver.misplace(panel, link.rx, solver.best_leg(panel, link.rx, link.plan[panel].source), error)
        aim = link.plan[panel]._replace(targets=(believed,))
        matrix = coupling.matrix(solver.coefficients(panel, aim, setup.medium, tx=link.tx))
        solver.forget(believed)
        return min(float(loss_db(beamforming.best_beams(matrix).gain(matrix))), 1e3)

    def excess(vector: np.ndarray, offset: float) -> float:
        return level(offset * vector) - right - drop

    right, tolerances, offsets, losses = level(np.zeros(3)), [], [], []
    vectors, start = np.array(list(DIRECTIONS.values())) @ axes, scene.wavelength * reach / lattice.extent.max() / 20
    for name, vector in tracked("Directions", list(zip(DIRECTIONS, vectors, strict=True))):
        farthest = reach * (0.95 if name == "nearer" else _FARTHEST)
        tolerances.append(_first_root(partial(excess, vector), start, farthest))
        offsets.append(np.linspace(0, min(2 * tolerances[-1], farthest), _SAMPLES))
        losses.append([excess(vector, offset) + drop for offset in offsets[-1]])
    variables = {
        "tolerance_m": ("direction", tolerances),
        "unit_vector": (("direction", "xyz"), vectors),
        "offset_m": (("direction", "sample"), offsets),
        "loss_db": (("direction", "sample"), losses),
    }
    attrs = {"panel": panel, "tx": tx, "rx": rx, "allowed_loss_db": float(drop)}
    return labelled("tolerance", scene, variables, {"direction": list(DIRECTIONS)}, setup.warnings, **attrs)


def _first_root(function: Callable[[float], float], start: float, end: float) -> float:
    """Where `function`, negative at zero, first turns positive; inf if it does not by `end`."""
    low, high = 0.0, min(start, end)
    while function(high) < 0:
        if high == end:
            return np.inf
        low, high = high, min(1.4 * high, end)
    return float(scipy.optimize.brentq(function, low, high, rtol=1e-4))


def _track_tables(result: Result) -> list[Table]:
    attrs, length = result.attrs, float(result.distance_m[-1])
    stale = f"set every {attrs['refresh_m']:g} m" if "refresh_m" in attrs else "set at the start"
    bare, words = baseline_of(result, "snr_db")
    rows = [
        [label, *map(figure, np.quantile(result[key].values, [0, 0.5, 1], method="nearest"))]
        for key, label in (
            (bare, words),
            ("snr_db", "panels refocused at each step"),
            ("stale_snr_db", f"panels {stale}"),
        )
    ]
    title = f"SNR (dB) from {attrs['tx']} as {attrs['rx']} goes {length:.3g} m in {result.sizes['step']} steps"
    return [Table(title, ["case", "least", "median", "most"], rows)]


def _tolerance_tables(result: Result) -> list[Table]:
    rows = [
        [str(name), figure(1e3 * metres) if np.isfinite(metres) else "any"]
        for name, metres in zip(result.direction.values, result.tolerance_m.values, strict=True)
    ]
    title = "How far {panel} may miss {rx} and lose under {allowed_loss_db:g} dB".format_map(result.attrs)
    return [Table(title, ["looking up the beam", "error (mm)"], rows)]


TABLES["track"] = _track_tables
TABLES["tolerance"] = _tolerance_tables
