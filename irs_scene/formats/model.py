"""What a mesh file holds: first as its reader finds it (`Drawing`), then placed and named (`MeshFile`)."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]
Materials = dict[str, dict[str, float | str]]


@dataclass(frozen=True, eq=False)
class Part:
    """A named surface of one material, where the modeller shows it, in the file's own unit and axes.

    `vertices` is (V, 3) and `faces` (F, 3). `aliases` are further names that a user's pattern may match.
    """

    name: str
    vertices: Floats
    faces: Indices
    material: str | None = None
    aliases: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class MeshFile:
    """The parts of a mesh file, and what it declares about them.

    `unit` is metres per file unit and `up` is "x", "y" or "z"; each is None if undeclared. `materials` holds radio
    descriptions, with keys among itu, permittivity, conductivity and thickness. `notes` say what is doubtful or was
    left out, and `files` lists every file that was read.
    """

    parts: tuple[Part, ...]
    format: str
    unit: float | None
    up: str | None
    materials: Materials
    notes: tuple[str, ...]
    files: tuple[Path, ...]


class Vertices(NamedTuple):
    """The (V, 3) distinct vertices of a mesh file in its own order, with `unit` and `up` as in `MeshFile`."""

    points: Floats
    unit: float | None
    up: str | None


@dataclass(frozen=True, eq=False)
class Piece:
    """Triangles of one material in their node's frame. Pieces may share `vertices`, and `faces` may be empty."""

    vertices: Floats
    faces: Indices
    material: str | None = None


@dataclass(eq=False)
class Node:
    """A node of a scene graph. One that is the child of several is drawn once for each."""

    name: str = ""
    pieces: list[Piece] = field(default_factory=list)
    aliases: tuple[str, ...] = ()
    matrix: Floats = field(default_factory=lambda: np.eye(4))
    children: list["Node"] = field(default_factory=list)


@dataclass(eq=False)
class Drawing:
    """A file's scene graph. `files` are those that it refers to; the rest is as in `MeshFile`."""

    roots: list[Node]
    format: str
    unit: float | None = None
    up: str | None = None
    materials: Materials = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)
