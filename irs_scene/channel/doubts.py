"""What is possible but probably not meant: buried devices, panels that face their wall, meshes in the wrong unit."""

from collections.abc import Iterator

import numpy as np

from irs_scene.channel.stage import Stage
from irs_scene.geometry.shadows import SKIN
from irs_scene.scene import layout, pieces, slips
from irs_scene.scene.objects import Mesh, Room
from irs_scene.scene.scene import Scene, asset

_PLAN = np.array([[(i + 0.5) / 12, (j + 0.5) / 12, 0] for i, j in np.ndindex(12, 12)])
_ROUND = np.array([[np.cos(a), np.sin(a), 0] for a in 0.1 + np.arange(8) * np.pi / 4])


def staged(scene: Scene) -> Stage:
    """A stage with its doubts among its warnings."""
    stage = Stage(scene)
    for text in (*slips.warnings(scene), *_meshes(stage), *_devices(stage), *_panels(stage)):
        stage.warn(text)
    return stage


def _enclosure(stage: Stage) -> tuple[np.ndarray, np.ndarray] | None:
    """The box round the objects that may be rooms, if there are any."""
    shells = [p.vertices for p in stage.room.pieces if isinstance(stage.scene.objects[p.object], Room | Mesh)]
    points = np.concatenate([np.zeros((0, 3)), *shells])
    is_room = any(isinstance(shape, Room) for shape in stage.scene.objects.values())
    return (
        (points.min(axis=0), points.max(axis=0))
        if len(points) and (is_room or np.ptp(points, axis=0).min() > 1.8)
        else None
    )


def outside(stage: Stage, points: np.ndarray) -> np.ndarray:
    """Which points are beyond the room's box, or have no floor under them.

    In a mesh with little or no floor, walls most of the way round do instead.
    """
    box = _enclosure(stage)
    if box is None:
        return np.zeros(len(points), bool)
    slack, reach = stage.world.tolerance, 1.01 * float(np.linalg.norm(box[1] - box[0]))
    beyond = np.any((points < box[0] - slack) | (points > box[1] + slack), axis=1)
    probes = points + (np.mean(box, axis=0) - points) * 1e-4
    unsure = np.flatnonzero(~beyond)
    unsure = unsure[~stage.room.rays.blocked(probes[unsure], probes[unsure] - [0, 0, reach])]
    low = box[0] + _PLAN * (box[1] - box[0]) + [0, 0, 0.5]
    floored = stage.room.rays.blocked(low, low - [0, 0, 1]).mean() > 0.5
    walls = sum(stage.room.rays.blocked(probes[unsure], probes[unsure] + reach * way).astype(int) for way in _ROUND)
    beyond[unsure] = floored or walls < 6
    return beyond


def _holder(stage: Stage, body: int) -> str:
    triangles = stage.room.soup.triangles
    return stage.label(int(triangles["surface"][np.argmax(triangles["body"] == body)]))


def _meshes(stage: Stage) -> Iterator[str]:
    for name, shape in stage.scene.objects.items():
        own = [piece for piece in stage.room.pieces if piece.object == name] if isinstance(shape, Mesh) else []
        if not own or not isinstance(shape, Mesh):
            continue
        read, size = (
            asset(stage.scene, "mesh", shape.mesh).value,
            np.ptp(np.concatenate([p.vertices for p in own]), axis=0),
        )
        across = " × ".join(f"{side:.4g}" for side in size)
        if shape.units is None and size.max() > 200 and (read.unit is None or size.max() > 2000):
            unit = "mm" if size.max() > 1500 else "cm"
            yield f"objects.{name} is {across} m. If that is not meant, add units: {unit}; if it is, add units: m."
        elif shape.units is None and size.max() < 0.05:
            yield f"objects.{name} is only {across} m. If that is not meant, add units: m or another unit."
        yield from (f"objects.{name}: {note}" for note in read.notes)
        unknown = list(dict.fromkeys(piece.part.material or piece.part.name for piece in own if piece.assumed))
        if unknown and stage.scene.propagation.depth:
            listed = ", ".join(unknown[:20]) + (f" and {len(unknown) - 20} more" if len(unknown) > 20 else "")
            yield (
                f"objects.{name}: no radio material is known for {listed}, so {pieces.DEFAULT_MATERIAL} is assumed. "
                f'Map each like materials: {{"{unknown[0]}": glass}}, or give one material for all.'
            )
    for group in ("transmitters", "receivers"):
        for name, device in getattr(stage.scene, group).items():
            notes = asset(stage.scene, "pattern", device.antenna.path).value.notes if device.antenna.path else ()
            yield from (f"{group}.{name}.antenna: {note}" for note in notes)


def _devices(stage: Stage) -> Iterator[str]:
    scene = stage.scene
    names = [(group, name) for group in ("transmitters", "receivers") for name in getattr(scene, group)]
    points = np.array([layout.position(scene, name) for _, name in names]).reshape(-1, 3)
    for (group, name), body, out in zip(names, stage.solid_at(points), outside(stage, points), strict=True):
        if body >= 0:
            yield (
                f"{group}.{name} is inside the solid {_holder(stage, body)}, and cut off. Move it, or set solid: false."
            )
        elif out:
            yield f"{group}.{name} is outside the room. Check its position, and the mesh's units and up axis."


def _panels(stage: Stage) -> Iterator[str]:
    scene = stage.scene
    for name, lattice in stage.lattices.items():
        start = lattice.centre + lattice.normal * SKIN * 1.01
        (hit,), (distance,) = stage.room.rays.first_hit(start, start + 0.1 * lattice.normal)
        (body,), heights = (
            stage.solid_at(start[None]),
            [lattice.local(tx.position)[2] for tx in scene.transmitters.values()],
        )
        if hit >= 0:
            cover = stage.label(int(stage.room.soup.triangles["surface"][hit]))
            yield (
                f"panels.{name} is buried behind {cover}, or faces it: "
                f"that wall is {1e3 * (distance + SKIN):.0f} mm in "
                "front of it. Move the panel out, or turn its normal round."
            )
        elif body >= 0:
            yield (
                f"panels.{name} faces its wall, or is buried in the solid {_holder(stage, body)}. "
                "Turn its normal round, or move it."
            )
        elif outside(stage, start[None])[0]:
            yield f"panels.{name} faces its wall, or hangs outside the room. Turn its normal round, or move it."
        elif heights and max(heights) <= 0 and scene.propagation.panel_hops == 1:
            yield f"panels.{name} has every transmitter behind it. Turn its normal round, or move it."
