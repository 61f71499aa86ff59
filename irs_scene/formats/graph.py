"""Scene graphs: their transforms, their size, and the named parts that they draw."""

import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from irs_scene import limits
from irs_scene.errors import SceneError
from irs_scene.formats.faces import distinct, require_triangles, tidy, used
from irs_scene.formats.model import Floats, Indices, Node, Part, Piece
from irs_scene.formats.text import printable

_FARTHEST = limits.COORDINATE * 1e6  # The file's unit may be as small as a micrometre.


class Placed(NamedTuple):
    """One appearance of a node: its matrix to the file's axes, and its ancestors' names, the nearest first."""

    node: Node
    matrix: Floats
    ancestors: tuple[str, ...]


def affine(linear: ArrayLike = ((1, 0, 0), (0, 1, 0), (0, 0, 1)), offset: ArrayLike = (0, 0, 0)) -> Floats:
    """The 4 × 4 matrix of x → linear x + offset."""
    matrix = np.eye(4)
    matrix[:3, :3], matrix[:3, 3] = linear, offset
    return matrix


def turn(axis: ArrayLike, degrees: float) -> Floats:
    """The 4 × 4 matrix of a right-handed rotation about `axis`, by Rodrigues' formula."""
    if degrees == 0:
        return np.eye(4)
    cross = np.cross(np.eye(3), np.asarray(axis) / np.linalg.norm(axis))
    angle = np.radians(degrees)
    return affine(np.eye(3) + np.sin(angle) * cross + (1 - np.cos(angle)) * cross @ cross)


def facing(origin: Floats, forward: Floats, up: Floats) -> Floats:
    """The 4 × 4 matrix that puts a frame at `origin`, with z along `forward` and y towards `up`."""
    side = np.cross(up, forward)
    axes = np.column_stack([side, np.cross(forward, side), forward])
    return affine(axes / np.linalg.norm(axes, axis=0), origin)


def require_instances(count: int) -> None:
    """Refuse more placed objects than the limit."""
    limits.require(count, limits.INSTANCES, "instances", "Join objects, or export only the rooms that matter.")


def require_size(roots: list[Node]) -> None:
    """Refuse a graph that loops or would draw too much, visiting each node once however often it is drawn."""
    sizes: dict[Node, tuple[int, int, int] | None] = {}

    def measure(node: Node, level: int) -> tuple[int, int, int]:
        limits.require(level, limits.NODE_DEPTH, "levels of nested objects", "Flatten the hierarchy.")
        if node in sizes:
            if (known := sizes[node]) is None:
                raise SceneError(f"The file is damaged: the object {node.name!r} contains itself. Export it again.")
            return known
        sizes[node] = None
        instances, triangles, height = max(len(node.pieces), 1), sum(len(p.faces) for p in node.pieces), 0
        for child in node.children:
            below = measure(child, level + 1)
            instances, triangles, height = instances + below[0], triangles + below[1], max(height, below[2] + 1)
        require_instances(instances - 1)
        require_triangles(triangles)
        limits.require(height, limits.NODE_DEPTH, "levels of nested objects", "Flatten the hierarchy.")
        sizes[node] = instances, triangles, height
        return instances, triangles, height

    measure(Node(children=roots), 0)


def place(roots: list[Node]) -> Iterator[Placed]:
    """Every appearance of a node that has pieces, in the file's order."""
    require_size(roots)
    waiting = [Placed(node, node.matrix, ()) for node in reversed(roots)]
    while waiting:
        node, matrix, ancestors = placed = waiting.pop()
        if node.pieces:
            yield placed
        names = (node.name, *ancestors) if node.name else ancestors
        waiting.extend(Placed(child, matrix @ child.matrix, names) for child in reversed(node.children))


def points(roots: list[Node]) -> Floats:
    """The (V, 3) distinct vertices that a graph draws, in the file's order."""
    sets = {(id(p.vertices), m.tobytes()): (p.vertices, m) for node, m, _ in place(roots) for p in node.pieces}
    count = sum(len(vertices) for vertices, _ in sets.values())
    limits.require(count, 3 * limits.TRIANGLES, "vertices", "Export only the array.")
    every = np.concatenate([np.empty((0, 3)), *(_moved(vertices, matrix) for vertices, matrix in sets.values())])
    return every[distinct(every)[0]]


def parts(roots: list[Node], fallback: str) -> tuple[list[Part], list[str]]:
    """A part for each appearance of a node and each of its materials, and notes on the faces that were dropped."""
    found = []
    tidied: dict[tuple[Piece, ...], tuple[Floats, Indices, int, int]] = {}
    degenerate = duplicate = 0
    for node, matrix, ancestors in place(roots):
        names = [name for name in map(clean_name, (node.name, *node.aliases, *ancestors)) if name] or [
            clean_name(fallback) or "mesh"
        ]
        by_material: dict[str | None, list[Piece]] = {}
        for piece in node.pieces:
            if len(piece.faces):
                by_material.setdefault(clean_name(piece.material or "") or None, []).append(piece)
        for material, pieces in by_material.items():
            if (key := tuple(pieces)) not in tidied:
                tidied[key] = tidy(*_joined(pieces))
            vertices, faces, flat, repeated = tidied[key]
            vertices, handedness = _moved(vertices, matrix), np.linalg.det(matrix[:3, :3])
            degenerate, duplicate = degenerate + flat, duplicate + repeated
            if handedness == 0:
                vertices, faces, flat, repeated = tidy(vertices, faces)
                degenerate, duplicate = degenerate + flat, duplicate + repeated
            if len(faces):
                name = f"{names[0]}:{material}" if material and len(by_material) > 1 else names[0]
                found.append(Part(name, vertices, faces[:, :: -1 if handedness < 0 else 1].copy(), material, (*names,)))
    dropped = {"degenerate": degenerate, "duplicate": duplicate}
    notes = [f"{n:,} {kind} {'face was' if n == 1 else 'faces were'} left out." for kind, n in dropped.items() if n]
    return list(_named_apart(found)), notes


def clean_name(text: str) -> str:
    """A name as users type it, with each accent joined to its letter."""
    return unicodedata.normalize("NFC", printable(text))


def _moved(vertices: Floats, matrix: Floats) -> Floats:
    moved = _in_range(vertices @ matrix[:3, :3].T + matrix[:3, 3])
    if not np.allclose(matrix[3], (0, 0, 0, 1), atol=1e-5):
        raise SceneError("A transform has a perspective, or its rows and columns swapped. Apply it, and export again.")
    return moved


def _in_range(vertices: Floats) -> Floats:
    if not np.all(np.abs(vertices) <= _FARTHEST):
        raise SceneError(
            f"The file is damaged: a vertex or a transform is not a number, or is past the limit of {_FARTHEST:g}. "
            "Export it again."
        )
    return vertices


def _joined(pieces: Iterable[Piece]) -> tuple[Floats, Indices]:
    vertices, faces = zip(*(used(piece.vertices, piece.faces) for piece in pieces), strict=True)
    starts = np.cumsum([0, *map(len, vertices[:-1])])
    return _in_range(np.concatenate(vertices)), np.concatenate([f + n for f, n in zip(faces, starts, strict=True)])


def _named_apart(found: list[Part]) -> Iterator[Part]:
    """The parts with _2, _3 and so on after repeated names, which stay as aliases."""
    taken = {part.name for part in found}
    seen: Counter[str] = Counter()
    for part in found:
        name = part.name
        seen[name] += 1
        if seen[name] > 1:
            while (name := f"{part.name}_{seen[part.name]}") in taken:
                seen[part.name] += 1
            taken.add(name)
        yield replace(part, name=name, aliases=tuple(a for a in dict.fromkeys((part.name, *part.aliases)) if a != name))
