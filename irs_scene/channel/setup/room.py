"""A scene's objects, prepared for queries. The last few are kept, so that moving a device or a panel is cheap."""

import threading
from collections import OrderedDict
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np

from irs_scene.geometry import edges
from irs_scene.geometry.mesh import Faces, TriangleMesh, prepare
from irs_scene.geometry.rays import Rays
from irs_scene.geometry.storeys import Storeys
from irs_scene.scene import Mesh, Plan, Scene, Surface, asset, surfaces


@dataclass(eq=False)
class Room:
    """The objects of a scene. Surface i of the mesh is surfaces[i]."""

    surfaces: list[Surface]
    mesh: TriangleMesh
    _edges: dict[float, tuple[np.ndarray, np.ndarray]] = field(default_factory=dict)

    @cached_property
    def rays(self) -> Rays:
        """First hits on the objects alone."""
        return Rays(self.mesh.triangles, tree=partial(getattr, self.mesh, "tree"))

    @cached_property
    def storeys(self) -> Storeys:
        return Storeys(self.rays)

    def edges(self, wavelength: float) -> tuple[np.ndarray, np.ndarray]:
        """The edges that diffract, and the nodes of a hierarchy over them."""
        if wavelength not in self._edges:
            self._edges[wavelength] = edges.index_edges(edges.find_edges(self.mesh, wavelength))
        return self._edges[wavelength]


_ROOMS: OrderedDict[Any, Room] = OrderedDict()
_LOCK = threading.Lock()


def room_of(scene: Scene) -> Room:
    files = tuple(asset(scene, "mesh", own.mesh).digest for own in scene.objects.values() if isinstance(own, Mesh))
    files += tuple(asset(scene, "plan", own.plan).digest for own in scene.objects.values() if isinstance(own, Plan))
    drawn = tuple((panel.mesh, panel.part) for panel in scene.panels.values() if panel.mesh)
    key = tuple(scene.objects.items()), scene.materials, files, drawn
    with _LOCK:
        if key not in _ROOMS:
            own = surfaces.of_scene(scene)
            groups = {group: i for i, group in enumerate(dict.fromkeys((part.object, part.solid) for part in own))}
            kinds = {material: i for i, material in enumerate(dict.fromkeys(part.material for part in own))}
            faces = [Faces(p.vertices, p.faces, groups[p.object, p.solid], p.solid, kinds[p.material]) for p in own]
            _ROOMS[key] = Room(own, prepare(faces))
        _ROOMS.move_to_end(key)
        while len(_ROOMS) > 3:
            _ROOMS.popitem(last=False)
        return _ROOMS[key]
