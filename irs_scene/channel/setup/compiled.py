"""A scene as plain solver inputs."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from copy import copy
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from irs_scene.channel.setup.panels import CompiledPanel, compile_panel
from irs_scene.channel.setup.room import Room, room_of
from irs_scene.channel.setup.stations import Station, compile_station
from irs_scene.geometry import beams, shadows
from irs_scene.geometry.frames import normalized
from irs_scene.geometry.lattice import Lattice
from irs_scene.geometry.mesh import Faces, prepare
from irs_scene.geometry.paths import CHAIN, DEPTH
from irs_scene.geometry.wedges import EDGE
from irs_scene.geometry.world import SURFACE, World, assemble
from irs_scene.physics import slabs, wedges
from irs_scene.physics.budget import LIGHT
from irs_scene.physics.materials import complex_permittivity
from irs_scene.physics.slabs import Medium
from irs_scene.scene import Atmosphere, Material, PowerDraw, Propagation, Scene, layout, scatters
from irs_scene.work import announce, reporter

# What loses more than this inside walls is taken as blocked: 300 dB for a ray, 100 dB for a panel's leg.
RAY_NEPERS = 34.5
LEG_NEPERS = 11.5
BEAMS_PER_LEG = 4000
_SHARED: ContextVar[tuple[Scene, dict, dict] | None] = ContextVar("shared", default=None)


@contextmanager
def sharing_rays(scene: Scene) -> Iterator[None]:
    """In this block, the scene's beams and scatterers are found once for all of its results, whatever their maps."""
    token = _SHARED.set((scene, {}, {}))
    try:
        yield
    finally:
        _SHARED.reset(token)


def compile_scene(scene: Scene) -> "CompiledScene":
    room = room_of(scene)
    panels = {name: compile_panel(scene, panel, layout.lattice(scene, panel)) for name, panel in scene.panels.items()}
    ends = [{name: compile_station(scene, name) for name in group} for group in (scene.transmitters, scene.receivers)]
    solid = room.mesh.solids(np.reshape([tx.position for tx in ends[0].values()], (-1, 3)))
    rules = scene.propagation.model_copy(update={"scattering": scatters(scene)})
    settings = scene.frequency, scene.bandwidth, scene.noise_w, scene.atmosphere, rules, scene.power_draw
    setup = CompiledScene(*settings, room, solid, layout.bounds(scene), panels, ends[0], ends[1])
    if (shared := _SHARED.get()) and vars(scene) | {"maps": None} == vars(shared[0]) | {"maps": None}:
        setup._beams, setup.shared_scatterers = shared[1:]
    return setup


@dataclass(eq=False)
class CompiledScene:
    """What links, maps and studies share. `solid` marks the room's solid bodies, and `bounds` are its box.

    `warnings` gathers what the user should know about the answer. What only a solver needs is built on first use.
    With `whole_rays`, a diffracted ray is not cut into parts for a power sum.
    """

    frequency: float
    bandwidth: float
    noise_w: float
    atmosphere: Atmosphere
    propagation: Propagation
    power_draw: PowerDraw
    room: Room
    solid: np.ndarray
    bounds: tuple[np.ndarray, np.ndarray]
    panels: dict[str, CompiledPanel]
    transmitters: dict[str, Station]
    receivers: dict[str, Station]
    warnings: dict[str, None] = field(default_factory=dict)
    whole_rays: bool = False
    shared_scatterers: dict[str, Any] | None = None
    _beams: dict[bytes, tuple[np.ndarray, bool]] = field(default_factory=dict)
    _chains: dict[Lattice, np.ndarray] = field(default_factory=dict)

    @property
    def wavelength(self) -> float:
        return LIGHT / self.frequency

    @property
    def stations(self) -> list[Station]:
        return [*self.transmitters.values(), *self.receivers.values()]

    @property
    def codebooks(self) -> list[str]:
        """The panels that have one."""
        return [name for name, panel in self.panels.items() if panel.phase.codebook]

    def snr(self, tx: str, gain: Any) -> Any:
        """The linear SNR that a path `gain` Pr/Pt gives."""
        return self.transmitters[tx].power * gain / self.noise_w

    def with_panel(self, name: str, panel: CompiledPanel) -> "CompiledScene":
        """The scene with a panel changed, or with one more that casts no shadow. All else is shared."""
        other = copy(self)
        other.world, other.panels, other._chains = self.world, self.panels | {name: panel}, {}
        return other

    def warn(self, text: str) -> None:
        self.warnings[text] = None

    @cached_property
    def medium(self) -> Medium:
        return self.medium_at(self.frequency)

    def medium_at(self, frequency: float) -> Medium:
        def slab(material: Material) -> Any:
            values = [own.properties(frequency) or (1.0, 0.0) for own in material.slabs]  # Undefined only at depth 0.
            etas = [complex_permittivity(*own, frequency) for own in values]
            return slabs.new_slab(etas, [own.thickness for own in material.slabs], material.roughness)

        known = {id(surface.material): surface.material for surface in self.room.surfaces}
        rows = {key: slab(material) for key, material in known.items()}
        table = np.array([rows[id(surface.material)] for surface in self.room.surfaces], slabs.SLAB)
        for i in np.flatnonzero(table["layers"] > 1):
            table["front"][i] = self.room.surfaces[i].front
        if self.propagation.scattering:
            table["scattering"] = [surface.material.scattering or 0 for surface in self.room.surfaces]
        return Medium(2 * np.pi * frequency / LIGHT, self.atmosphere.absorption_at(frequency), table)

    @cached_property
    def world(self) -> World:
        """The room for rays. Panels are opaque screens in it, lifted clear of the wall that they may be flush with."""
        lattices, count = [panel.lattice for panel in self.panels.values()], len(self.room.surfaces)
        lifted = [(own.outline[0] + own.normal * shadows.SKIN, own.outline[1]) for own in lattices]
        screens = [Faces(*outline, i, False) for i, outline in enumerate(lifted)]
        surfaces = np.zeros(count + len(screens), SURFACE)
        surfaces["thickness"][:count] = self.medium.slabs["thickness"]
        surfaces["opacity"][:count] = slabs.decay(self.medium.slabs, self.medium.k)
        surfaces["layered"][:count] = [bool(own.material.layers) for own in self.room.surfaces]
        surfaces["screen"] = np.concatenate([np.full(count, -1), np.arange(len(screens))])
        world = assemble(self.room.mesh, self.solid, prepare(screens), surfaces)
        return world._replace(depth=self.propagation.depth, opacity=RAY_NEPERS * self.propagation.transmission)

    @property
    def leg_world(self) -> World:
        """The room for the legs between a station and a panel."""
        rules = self.propagation
        return self.world._replace(depth=min(rules.panel_depth, rules.depth), opacity=LEG_NEPERS * rules.transmission)

    def screen(self, panel: str | None) -> int:
        return list(self.panels).index(panel) if panel in self.panels else -1

    @property
    def edges(self) -> np.ndarray:
        return self.room.edges(self.wavelength)[0] if self.propagation.diffraction else np.zeros(0, EDGE)

    def beams(self, source: np.ndarray) -> np.ndarray:
        """The chains of reflections and edges that can leave `source`."""
        key, budget = source.tobytes(), self.propagation.max_beams
        if key not in self._beams:
            with reporter().task("Finding reflections", 1):
                self._beams[key] = beams.find_beams(self.world, self.edges, source, budget, wedges.NEAR / self.medium.k)
        found, pruned = self._beams[key]
        if pruned:
            text = (
                f"propagation.depth {self.world.depth} gives more beams in this mesh than max_beams ({budget:,}) "
                "allows, so the narrowest are left out. Raise max_beams to check, or lower depth to save time."
            )
            announce(text)
            self.warn(text)
        return found

    def leg_chains(self, lattice: Lattice) -> np.ndarray:
        """The chains of mirrors that a leg may take to a panel, the direct one first.

        Each runs from the far end to the panel. Faces smaller than a quarter of λ times their distance lie within one
        Fresnel zone, and are no mirrors; of the rest, the largest in view are kept.
        """
        if lattice in self._chains:
            return self._chains[lattice]
        planes, depth = self.world.planes, self.leg_world.depth
        budget = max(self.propagation.max_beams // BEAMS_PER_LEG, 8)
        windows = np.where([[0, 0], [1, 0], [1, 1], [0, 1]], planes["high"][:, None], planes["low"][:, None])
        corners = windows @ planes["axes"]
        corners += (planes["normal"] * planes["offset"][:, None])[:, None]
        # Each entry: its weight, its planes from the panel outwards, and the panel's image and normal beyond them.
        level: list[tuple] = [(1.0, (), lattice.centre, lattice.normal, lattice.centre)]
        chains: list[tuple] = [()]
        for _ in range(depth if len(planes) else 0):
            found: list[tuple] = []
            for weight, chain, apex, ahead, start in level:
                heights = planes["normal"] @ apex - planes["offset"]
                distance = np.maximum(np.linalg.norm(corners.mean(axis=1) - apex, axis=1), 1e-9)
                seen = np.minimum(planes["area"] * (np.abs(heights) + lattice.extent.max()) / distance**3, 1.0)
                depths = (corners - start) @ ahead
                useful = (np.abs(depths) if lattice.two_sided and not chain else depths).max(
                    axis=1
                ) > shadows.SKIN * 1.01
                useful &= planes["area"] > self.wavelength * distance / 4
                best = np.flatnonzero(useful)[np.argsort(-seen[useful], kind="stable")[:budget]]
                rise, longer = planes["normal"][best] * heights[best, None], [(*chain, p) for p in best.tolist()]
                beyond = apex - 2 * rise, normalized(rise), corners[best, 0]
                found += zip((weight * seen[best]).tolist(), longer, *beyond, strict=True)
            level = sorted(found, key=lambda entry: -entry[0])[:budget]
            chains += [entry[1] for entry in level]
        rows = [(len(chain), [*chain[::-1], *[0] * (DEPTH - len(chain))]) for chain in chains]
        return self._chains.setdefault(lattice, np.array(rows, CHAIN))

    def solid_at(self, points: np.ndarray) -> np.ndarray:
        """For each point, the body of a solid that it lies inside, or -1."""
        return self.room.mesh.holder(points, self.solid)

    def label(self, surface: int) -> str:
        """A surface's object, with its part if the object has several."""
        own, neighbours = self.room.surfaces[surface], self.room.surfaces[max(surface - 1, 0) : surface + 2]
        several = sum(other.object == own.object for other in neighbours) > 1
        return f"{own.object}/{own.part.name}" if several else own.object
