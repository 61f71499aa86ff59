"""What is possible but probably not meant: buried devices, panels that face their wall, meshes in the wrong unit."""

from collections.abc import Iterator

import numpy as np

from irs_scene.channel.indoors import ROOM_SIDE, outside
from irs_scene.channel.stage import Stage
from irs_scene.geometry.lattice import Lattice
from irs_scene.geometry.shadows import SKIN
from irs_scene.scene import layout, pieces, slips
from irs_scene.scene.objects import Mesh
from irs_scene.scene.scene import Scene, asset


def staged(scene: Scene) -> Stage:
    """A stage with its doubts among its warnings."""
    stage = Stage(layout.require_scene(scene))
    checks = _meshes, _objects, _devices, _horns, _panels
    for text in (*slips.warnings(scene), *(text for check in checks for text in check(stage))):
        stage.warn(text)
    return stage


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


def _objects(stage: Stage) -> Iterator[str]:
    soup = stage.room.soup
    for name in dict.fromkeys(piece.object for piece in stage.room.pieces if piece.material.itu == "vacuum"):
        yield (
            f"objects.{name}: vacuum is a slab, not an opening, so crossing it counts towards depth. "
            "For a doorway, cut it out of the wall's outline."
        )
    thinnest = np.full(len(stage.solid), np.inf)
    np.minimum.at(thinnest, soup.triangles["body"], soup.triangles["depth"])
    for body in np.flatnonzero(stage.solid & ~soup.decided & (thinnest > ROOM_SIDE))[:3]:
        yield (
            f"objects.{_holder(stage, body)} has a closed part as large as a room, which is taken as solid. "
            "If it is a room, set solid: false on the object; if not, solid: true."
        )


def _horns(stage: Stage) -> Iterator[str]:
    scene = stage.scene
    for group, far in (("transmitters", scene.receivers), ("receivers", scene.transmitters)):
        for name, device in getattr(scene, group).items():
            if device.antenna.pattern == "horn" and device.look_at is None and (far or scene.panels):
                spans = np.array([layout.position(scene, other) for other in (*far, *scene.panels)]) - device.position
                if np.all(spans[:, 0] < 0.9 * np.linalg.norm(spans, axis=1)):
                    yield f"{group}.{name} has a horn that points along +x, at nothing. Aim it with look_at."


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
        elif (cut := _cut_by(stage, lattice, start)) >= 0:
            yield f"panels.{name} runs into {stage.label(cut)}, which hides part of it. Move it, turn it or shrink it."


def _cut_by(stage: Stage, lattice: Lattice, start: np.ndarray) -> int:
    """A surface between `start`, just before the panel's centre, and one of its corner elements; or -1."""
    present = lattice.present.reshape(lattice.shape)
    corners = [(lattice.axes[0][n], lattice.axes[1][m]) for n in (0, -1) for m in (0, -1) if present[n, m]]
    hits = stage.room.rays.first_hit(start, start + np.reshape(corners, (-1, 2)) @ lattice.frame[:2])[0]
    return int(stage.room.soup.triangles["surface"][hits.max()]) if np.any(hits >= 0) else -1
