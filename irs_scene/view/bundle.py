"""Everything that `run` finds for a scene: its links, maps, element tables and beams, and their file."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from irs_scene.channel import stations
from irs_scene.channel.elements import elements
from irs_scene.channel.links import links
from irs_scene.channel.result import Result, labelled
from irs_scene.errors import SceneError
from irs_scene.results import store
from irs_scene.scene import layout
from irs_scene.scene.scene import Scene
from irs_scene.studies.coverage import coverage
from irs_scene.studies.focal import NoFocus, focal_field, with_foci
from irs_scene.view.props import round_size

MOST_PANELS, FLOOR_CELLS = 8, 12_000


@dataclass(eq=False)
class Bundle:
    """`results` are of any kinds, and all of the one `scene`."""

    scene: Scene
    results: list[Result] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def of(self, kind: str) -> list[Result]:
        return [result for result in self.results if result.attrs["kind"] == kind]

    @property
    def links(self) -> Result | None:
        return next(iter(self.of("links")), None)

    @property
    def paths(self) -> Result | None:
        return next(iter(self.of("paths")), None)

    @property
    def warnings(self) -> list[str]:
        return list(dict.fromkeys([*(text for result in self.results for text in result.warnings), *self.notes]))


def floor_keys(scene: Scene) -> dict[str, Any]:
    """A floor map for a scene that has none: at the receivers' height, with the gain of the first of them."""
    low, high = layout.bounds(scene)
    heights = [device.position[2] for device in scene.receivers.values()]
    height = np.quantile(heights, 0.5, method="lower") if heights else min(low[2] + 1, (low[2] + high[2]) / 2)
    size = math.sqrt(np.prod((high - low)[:2]) / FLOOR_CELLS)
    keys: dict[str, Any] = {"height": float(height), "cell": round_size(size)}
    for device in list(scene.receivers.values())[:1]:
        gain = 10 * math.log10(stations.aerial(scene, device.antenna).antenna["gain"])
        keys["antenna"] = {"gain": f"{gain:.4g} dBi", "polarization": device.antenna.polarization}
    return keys


def link_for(scene: Scene, found: Result | None, panel: str) -> tuple[str, str | None]:
    """The link that shows a panel best: of those that it is aimed at, the one to which it adds most."""
    if found is None:
        return next(iter(scene.transmitters)), None
    routes = [name for name in found.panel.values if name == panel or name.endswith(f">{panel}")]
    own = found.panel_path_loss_db.sel(panel=routes).values.min(axis=-1)
    merit = np.minimum(found.without_panels_db.values, 1e3) - np.minimum(own, 1e4)
    aimed = [name in (scene.panels[panel].phase.to or ()) for name in found.rx.values]
    t, r = np.unravel_index(np.argmax(merit + 1e5 * np.array(aimed)), merit.shape)
    return str(found.tx.values[t]), str(found.rx.values[r])


def solve(scene: Scene) -> Bundle:
    """The links, every map (or else a floor), and for each panel the element table and the beam of one link."""
    if not scene.transmitters:
        raise SceneError("transmitters: the scene has none. Add one, like {ap: {position: [1, 1, 2]}}.")
    scene = scene if scene.maps else scene.updated({"maps": {"floor": floor_keys(scene)}})
    bundle = Bundle(scene, [links(scene)] if scene.receivers else [])
    bundle.results += [with_foci(scene, coverage(scene, name)) for name in scene.maps]
    for panel in list(scene.panels)[:MOST_PANELS]:
        bundle.results += _close_up(scene, panel, *link_for(scene, bundle.links, panel))
    if len(scene.panels) > MOST_PANELS:
        bundle.notes.append(
            f"Only the first {MOST_PANELS} of {len(scene.panels)} panels get element tables and beams. "
            "For another, use `irs-scene elements` or `irs-scene view`."
        )
    return bundle


def _close_up(scene: Scene, panel: str, tx: str, rx: str | None) -> Iterator[Result]:
    if rx:
        yield elements(scene, panel, tx, rx)
    with suppress(NoFocus):
        beam = focal_field(scene, panel, tx, rx)
        # A focus on another panel lies on a wall, which would cut its spot in half.
        if beam.attrs["target"] not in scene.panels:
            yield beam


def part_name(result: Result) -> str:
    """What a result is called in the file: `map/floor`, `elements/irs` or `focal/irs`."""
    return f"{result.attrs['kind']}/{result.attrs.get('name') or result.attrs['panel']}"


def save(bundle: Bundle, path: Path) -> None:
    """One NetCDF file with the links, and the rest as its parts."""
    main = labelled("run", bundle.scene, {}) if bundle.links is None else bundle.links
    store.save(main, path, parts={part_name(own): own for own in bundle.results if own is not main})


def load(path: Path) -> Bundle:
    """A result's file with its parts, or the folder that `run` wrote."""
    path = path / "results.nc" if path.is_dir() else path
    main = store.load_result(path)
    return Bundle(main.scene, [main, *(store.load_result(path, name) for name in store.part_names(main))])
