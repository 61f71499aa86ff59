"""How time and memory grow with points, elements, triangles and depth."""

import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from benchmarks import fields, rays, rooms
from benchmarks.process import once, write_scene


def series(title: str, folder: Path, scenes: Iterable[tuple[int, dict[str, Any]]]) -> None:
    print(f"Growth with {title}:")
    for size, scene in scenes:
        print(f"  {size:>10,}: {once('map', write_scene(folder, scene), 'floor', '--out', folder / 'm.npz')}")


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        series(
            "points, for 316 × 316 elements",
            folder,
            ((n**2, fields.scene_of(folder, 316, n)) for n in (316, 1000, 3162)),
        )
        series(
            "elements, onto a million points",
            folder,
            ((n**2, fields.scene_of(folder, n, 1000)) for n in (100, 316, 1000, 3162)),
        )
        series("triangles, in the hall", folder, (rooms.hall(folder, detail)[::-1] for detail in (10, 33, 103)))
        series("depth, in the box", folder, ((depth, rays.scene_of(depth)) for depth in (1, 2, 3, 4)))
