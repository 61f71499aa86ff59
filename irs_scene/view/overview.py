"""What `run` finds for a scene: its links and maps, and the element table, beam and pattern of each panel."""

import math
from contextlib import suppress
from typing import Any

import numpy as np

from irs_scene.channel.elements import elements
from irs_scene.channel.links import links
from irs_scene.channel.result import Result
from irs_scene.channel.routes import compile_engine
from irs_scene.channel.setup import compile_scene, compile_station, sharing_rays
from irs_scene.errors import SceneError
from irs_scene.results import ResultSet
from irs_scene.scene import Scene, layout
from irs_scene.studies.coverage import coverage
from irs_scene.studies.focal import NoFocus, focal_field, with_foci
from irs_scene.studies.pattern import NoPattern, pattern
from irs_scene.tables import baseline_of
from irs_scene.view.symbols import round_size

MOST_PANELS, FLOOR_CELLS = 8, 12_000


def floor_keys(scene: Scene) -> dict[str, Any]:
    """A floor map for a scene that has none: at the receivers' height, with the gain of the first of them."""
    low, high = layout.bounds(scene)
    heights = [device.position[2] for device in scene.receivers.values()]
    height = np.quantile(heights, 0.5, method="lower") if heights else min(low[2] + 1, (low[2] + high[2]) / 2)
    size = math.sqrt(np.prod((high - low)[:2]) / FLOOR_CELLS)
    keys: dict[str, Any] = {"height": float(height), "cell": round_size(size)}
    for name, device in list(scene.receivers.items())[:1]:
        gain = 10 * math.log10(compile_station(scene, name).antenna.model["gain"])
        keys["antenna"] = {"gain": f"{gain:.4g} dBi", "polarization": device.antenna.polarization}
    return keys


def link_for(scene: Scene, found: Result | None, panel: str) -> tuple[str, str | None]:
    """The link that shows a panel best: of those that it is aimed at, the one to which it adds most."""
    if found is None:
        return next(iter(scene.transmitters)), None
    routes = [name for name in found.panel.values if name == panel or name.endswith(f">{panel}")]
    own = found.get("panel_steered_db", found.panel_path_loss_db).sel(panel=routes).values.min(axis=-1)
    merit = np.minimum(found[baseline_of(found)[0]].values, 1e3) - np.minimum(own, 1e4)
    aimed = [name in (scene.panels[panel].phase.to or ()) for name in found.rx.values]
    t, r = np.unravel_index(np.argmax(merit + 1e5 * np.array(aimed)), merit.shape)
    return str(found.tx.values[t]), str(found.rx.values[r])


def solve(scene: Scene) -> ResultSet:
    """The links, every map (or else a floor), and for each panel the element table, beam and pattern of one link."""
    if not scene.transmitters:
        raise SceneError("transmitters: the scene has none. Add one, like {ap: {position: [1, 1, 2]}}.")
    scene = scene if scene.maps else scene.updated({"maps": {"floor": floor_keys(scene)}})
    compile_engine(compile_scene(scene), maps=True)
    with sharing_rays(scene):
        found = ResultSet(scene, [links(scene)] if scene.receivers else [])
        found.results += [with_foci(scene, coverage(scene, name)) for name in scene.maps]
        for panel in list(scene.panels)[:MOST_PANELS]:
            _add_panel(found, panel)
    if len(scene.panels) > MOST_PANELS:
        found.notes.append(
            f"Only the first {MOST_PANELS} of {len(scene.panels)} panels get element tables, beams and patterns. "
            "For another, use `irs-scene elements`, `irs-scene pattern` or `irs-scene view`."
        )
    return found


def _add_panel(found: ResultSet, panel: str) -> None:
    scene = found.scene
    tx, rx = link_for(scene, found.links, panel)
    found.results += [elements(scene, panel, tx, rx)] if rx else []
    with suppress(NoFocus):
        beam = focal_field(scene, panel, tx, rx)
        # A focus on another panel lies on a wall, which would cut its spot in half.
        found.results += [] if beam.attrs["target"] in scene.panels else [beam]
    try:
        found.results.append(pattern(scene, panel, tx, rx))
    except NoPattern as error:
        found.notes.append(f"A pattern is left out. {error}")
