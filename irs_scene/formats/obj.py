"""Wavefront OBJ, with a node for each object or group. Polygons are kept whole until they can be cut correctly."""

from array import array
from collections import Counter, defaultdict
from pathlib import Path

import numpy as np

from irs_scene.formats.faces import NO_FACES, require_triangles, triangulate
from irs_scene.formats.graph import require_instances
from irs_scene.formats.model import Drawing, Node, Piece
from irs_scene.formats.text import LineError, on_line, parse_number, plain, read_text

_NO_NAME = ("default", "off", "(null)", "None")


def read_obj(path: Path) -> Drawing:
    """The objects of an OBJ file, which declares neither unit nor up axis. Its .mtl file is not needed."""
    text = read_text(path)
    require_triangles(text.count("\nf "))
    coordinates = array("d")
    polygons: dict[tuple[str, str, str], tuple[array, array]] = defaultdict(lambda: (array("q"), array("q")))
    names = {"o": "", "g": "", "usemtl": ""}
    notes, carried, highest, triangles = [], "", (0, 0), 0
    for number, line in enumerate(f"{text}\n".split("\n"), 1):
        if line.endswith("\\") and not line.startswith(("#", "mtllib")):
            carried += line[:-1] + " "
            continue
        line, carried = carried + line, ""
        key, *words = plain(line).partition("#")[0].split() or [""]
        if key == "v":
            coordinates.extend(_vertex(words, number))
        elif key == "f":
            triangles += len(words) - 2
            require_triangles(triangles)
            face = _face(words, len(coordinates) // 3, number)
            corners, counts = polygons[names["o"], names["g"], names["usemtl"]]
            corners.extend(face)
            counts.append(len(face))
            highest = max(highest, (max(face), number))
        elif key in names:
            name = line.strip()[len(key) :].strip()
            names[key] = "" if name in _NO_NAME else name
            if key == "o":
                names["g"] = ""
            require_instances(len(polygons))
        elif key == "surf":
            notes.append("Free-form surfaces were left out. Export them as polygons.")
    vertices = np.array(coordinates).reshape(-1, 3)
    if polygons and highest[0] >= len(vertices):
        raise LineError(highest[1], f"The file is damaged: it has no vertex {highest[0] + 1}. Export it again.")
    pieces: dict[tuple[str, str], list[Piece]] = defaultdict(list)
    for (owner, group, material), (corners, counts) in polygons.items():
        pieces[owner, group].append(Piece(vertices, triangulate(vertices, corners, counts), material))
    groups = Counter(owner for owner, _ in pieces)
    nodes = [
        Node(group if group and groups[owner] > 1 else owner or group, found, (owner, group, *group.split()))
        for (owner, group), found in pieces.items()
    ]
    return Drawing(nodes or [Node(pieces=[Piece(vertices, NO_FACES)])], "OBJ", notes=notes)


def _vertex(words: list[str], line: int) -> list[float]:
    if len(words) < 3:
        raise LineError(line, "The file is damaged: a vertex needs three coordinates. Export it again.")
    try:
        return [float(word) for word in words[:3]]
    except ValueError:
        with on_line(line):
            return [parse_number(word, ",") for word in words[:3]]


def _face(words: list[str], known: int, line: int) -> list[int]:
    """Corners counted from 0. The file counts from 1, or back from the last of the `known` vertices."""
    try:
        given = [int(word.partition("/")[0]) for word in words]
    except ValueError:
        given = []
    if len(given) < 3 or 0 in given or min(given) < -known:
        raise LineError(line, "The file is damaged: a face needs three or more vertex numbers from 1. Export it again.")
    return [index - 1 if index > 0 else known + index for index in given]
