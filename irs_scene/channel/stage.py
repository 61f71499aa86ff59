"""A scene made ready for solving: its room prepared once, with its panels and devices in it."""

import threading
from collections import OrderedDict
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from irs_scene.channel.travel import Medium
from irs_scene.geometry import beams, edges, shadows
from irs_scene.geometry.frames import normalized
from irs_scene.geometry.lattice import Lattice
from irs_scene.geometry.paths import EDGE, Rules
from irs_scene.geometry.rays import Rays
from irs_scene.geometry.soup import Soup, Surface, prepare
from irs_scene.geometry.world import SURFACE, assemble
from irs_scene.physics import elements, slabs
from irs_scene.physics.budget import LIGHT
from irs_scene.physics.materials import complex_permittivity
from irs_scene.scene import layout, pieces
from irs_scene.scene.objects import Box, Mesh
from irs_scene.scene.panels import Design
from irs_scene.scene.scene import Scene, asset
from irs_scene.work import announce, reporter

# What loses more than this inside walls is taken as blocked: 300 dB for a ray, 100 dB for a panel's leg.
RAY_NEPERS = 34.5
LEG_NEPERS = 11.5
BEAMS_PER_LEG = 4000


@dataclass(eq=False)
class Room:
    """The objects of a scene. Surface i of the soup is pieces[i]."""

    pieces: list[pieces.Piece]
    soup: Soup
    _edges: dict[float, np.ndarray] = field(default_factory=dict)

    @cached_property
    def rays(self) -> Rays:
        """First hits on the objects alone."""
        return Rays(self.soup.triangles)

    def edges(self, wavelength: float) -> np.ndarray:
        if wavelength not in self._edges:
            self._edges[wavelength] = edges.find_edges(self.soup, wavelength)
        return self._edges[wavelength]


_ROOMS: OrderedDict[Any, Room] = OrderedDict()
_LOCK = threading.Lock()


def room_of(scene: Scene) -> Room:
    """The prepared objects. The last few are kept, so that moving a device or a panel costs nothing here."""
    files = tuple(
        asset(scene, "mesh", shape.mesh).digest for shape in scene.objects.values() if isinstance(shape, Mesh)
    )
    drawn = tuple((panel.mesh, panel.part) for panel in scene.panels.values() if panel.mesh)
    key = tuple(scene.objects.items()), scene.materials, files, drawn
    with _LOCK:
        if key not in _ROOMS:
            own, numbers = pieces.pieces(scene), {name: i for i, name in enumerate(scene.objects)}
            solid = {
                name: shape.solid if shape.solid is not None or isinstance(shape, Mesh) else isinstance(shape, Box)
                for name, shape in scene.objects.items()
            }
            surfaces = [
                Surface(piece.vertices, piece.faces, numbers[piece.object], solid[piece.object]) for piece in own
            ]
            _ROOMS[key] = Room(own, prepare(surfaces))
        _ROOMS.move_to_end(key)
        while len(_ROOMS) > 3:
            _ROOMS.popitem(last=False)
        return _ROOMS[key]


def element_model(design: Design, wavelength: float) -> Any:
    """The compiled description of a panel's element. A user's function multiplies the plain mirror."""
    kind = elements.KINDS[design.model] if isinstance(design.model, str) else elements.MIRROR
    return np.array([(kind, design.q, np.array(design.element_size) / wavelength)], elements.MODEL)[0]


class Stage:
    """What links, maps and studies share. `warnings` gathers what the user should know about the answer."""

    def __init__(self, scene: Scene) -> None:
        self.scene, self.room = scene, room_of(scene)
        self.lattices = {name: layout.lattice(scene, panel) for name, panel in scene.panels.items()}
        self.warnings: dict[str, None] = {}
        rules = scene.propagation
        self.rules = Rules(rules.depth, RAY_NEPERS * rules.transmission)
        self.leg_rules = Rules(min(rules.panel_depth, rules.depth), LEG_NEPERS * rules.transmission)
        self.medium = self.medium_at(scene.frequency)
        sources = np.array([device.position for device in scene.transmitters.values()], float).reshape(-1, 3)
        self.solid = self.room.soup.solids(sources)
        self.world = assemble(self.room.soup, self.solid, self._screens(), self._surfaces())
        self._beams: dict[bytes, np.ndarray] = {}
        self._chains: dict[Lattice, np.ndarray] = {}

    def warn(self, text: str) -> None:
        self.warnings[text] = None

    def medium_at(self, frequency: float) -> Medium:
        def slab(material: Any) -> tuple[complex, float, float]:
            permittivity, conductivity = material.properties(frequency) or (1.0, 0.0)  # Undefined only at depth 0.
            eta = complex_permittivity(permittivity, conductivity, frequency)
            return eta, material.thickness, material.roughness

        known = {id(piece.material): piece.material for piece in self.room.pieces}
        rows = {key: slab(material) for key, material in known.items()}
        table = np.array([rows[id(piece.material)] for piece in self.room.pieces], slabs.SLAB)
        return Medium(2 * np.pi * frequency / LIGHT, self.scene.atmosphere.absorption_at(frequency), table)

    def _screens(self) -> Soup:
        """Panels as opaque sheets, lifted clear of the wall that they may be flush with."""
        outlines = [(lattice.outline, lattice.normal * shadows.SKIN) for lattice in self.lattices.values()]
        return prepare(
            [Surface(vertices + lift, faces, i, False) for i, ((vertices, faces), lift) in enumerate(outlines)]
        )

    def _surfaces(self) -> np.ndarray:
        count = len(self.room.pieces)
        surfaces = np.zeros(count + len(self.lattices), SURFACE)
        surfaces["thickness"][:count] = self.medium.slabs["thickness"]
        surfaces["opacity"][:count] = slabs.decay(self.medium.slabs["eta"], self.medium.k)
        surfaces["screen"] = np.concatenate([np.full(count, -1), np.arange(len(self.lattices))])
        return surfaces

    def screen(self, panel: str | None) -> int:
        return list(self.lattices).index(panel) if panel in self.lattices else -1

    def face(self, panel: str, other: str | None = None) -> Any:
        """A panel's lattice for compiled code. `other` is the panel that the far end sits on."""
        return shadows.face_of(self.lattices[panel], (self.screen(panel), self.screen(other)))

    @property
    def edges(self) -> np.ndarray:
        return self.room.edges(self.scene.wavelength) if self.scene.propagation.diffraction else np.zeros(0, EDGE)

    def beams(self, source: np.ndarray) -> np.ndarray:
        """The chains of reflections and edges that can leave `source`."""
        if source.tobytes() not in self._beams:
            budget = self.scene.propagation.max_beams
            with reporter().task("Finding reflections", 1):
                found, pruned = beams.find_beams(self.world, self.edges, source, self.rules, budget)
            self._beams[source.tobytes()] = found
            if pruned:
                text = (
                    f"propagation.depth {self.rules.depth} gives more beams in this mesh than max_beams ({budget:,}) "
                    "allows, so the narrowest are left out. Raise max_beams to check, or lower depth to save time."
                )
                announce(text)
                self.warn(text)
        return self._beams[source.tobytes()]

    def leg_chains(self, lattice: Lattice) -> np.ndarray:
        """The chains of mirrors that a leg may take to a panel, the direct one first.

        Each row is a count, then the planes from the far end to the panel. Faces smaller than a quarter of λ times
        their distance lie within one Fresnel zone, and are no mirrors; of the rest, the largest in view are kept.
        """
        if lattice not in self._chains:
            self._chains[lattice] = self._find_leg_chains(lattice)
        return self._chains[lattice]

    def _find_leg_chains(self, lattice: Lattice) -> np.ndarray:
        planes, depth = self.world.planes, self.leg_rules.depth
        budget = max(self.scene.propagation.max_beams // BEAMS_PER_LEG, 8)
        corners = np.einsum("pca,pax->pcx", planes["window"][:, [[0, 2], [1, 2], [1, 3], [0, 3]]], planes["axes"])
        corners += (planes["normal"] * planes["offset"][:, None])[:, None]
        # Each entry: its weight, its planes from the panel outwards, and the panel's image and normal beyond them.
        level: list[tuple] = [(1.0, (), lattice.centre, lattice.normal, lattice.centre)]
        chains: list[tuple] = [()]
        for _ in range(depth if len(planes) else 0):
            found = []
            for weight, chain, apex, ahead, start in level:
                heights = planes["normal"] @ apex - planes["offset"]
                distance = np.maximum(np.linalg.norm(corners.mean(axis=1) - apex, axis=1), 1e-9)
                seen = np.minimum(planes["area"] * (np.abs(heights) + lattice.extent.max()) / distance**3, 1.0)
                useful = ((corners - start) @ ahead).max(axis=1) > shadows.SKIN * 1.01
                useful &= planes["area"] > self.scene.wavelength * distance / 4
                for p in np.flatnonzero(useful)[np.argsort(-seen[useful], kind="stable")[:budget]]:
                    normal = planes["normal"][p]
                    beyond = apex - 2 * heights[p] * normal, normalized(normal * heights[p]), corners[p, 0]
                    found.append((weight * seen[p], (*chain, int(p)), *beyond))
            level = sorted(found, key=lambda entry: -entry[0])[:budget]
            chains += [entry[1] for entry in level]
        return np.array([[len(chain), *chain[::-1], *[0] * (depth + 1 - len(chain))] for chain in chains], np.int64)

    def solid_at(self, points: np.ndarray) -> np.ndarray:
        """For each point, the body of a solid that it lies inside, or -1."""
        return self.room.soup.holder(points, self.solid)

    def label(self, surface: int) -> str:
        """A surface's object, with its part if the object has several."""
        piece = self.room.pieces[surface]
        neighbours = self.room.pieces[max(surface - 1, 0) : surface + 2]
        several = sum(other.object == piece.object for other in neighbours) > 1
        return f"{piece.object}/{piece.part.name}" if several else piece.object
