"""STL, binary or text, with a node for each solid."""

import io
import re
from pathlib import Path

import numpy as np

from irs_scene.errors import SceneError
from irs_scene.formats.faces import require_triangles
from irs_scene.formats.graph import require_instances
from irs_scene.formats.model import Drawing, Floats, Node, Piece
from irs_scene.formats.text import LineError, decode, plain, read_bytes

_SOLID = re.compile(r"^[ \t]*solid\b(.*)", re.IGNORECASE | re.MULTILINE)


def read_stl(path: Path) -> Drawing:
    """The solids of an STL file, which declares neither unit nor up axis."""
    from trimesh.exchange.stl import load_stl_binary

    data = read_bytes(path)
    count = int.from_bytes(data[80:84], "little")
    if len(data) == 84 + 50 * count:
        require_triangles(count)
        corners = load_stl_binary(io.BytesIO(data))["vertices"] if count else np.empty((0, 3))
        return Drawing([_solid("", corners)], "STL")
    try:
        text = plain(decode(data))
    except SceneError:
        text = ""
    before, *solids = _SOLID.split(text)
    if not solids or "vertex" in before.lower():
        raise SceneError("The file is damaged or cut short: it is neither binary nor text STL. Export it again.")
    require_instances(len(solids) // 2)
    require_triangles(text.count("endloop") + text.count("ENDLOOP"))
    nodes, line = [], before.count("\n") + 1
    for name, body in zip(solids[::2], solids[1::2], strict=True):
        nodes.append(_solid(name.strip(), _corners(body.lower(), line)))
        line += body.count("\n")
    return Drawing(nodes, "STL")


def _corners(body: str, line: int) -> Floats:
    """The (3 F, 3) corners in the text of a solid that begins on `line`."""
    from trimesh.exchange.stl import load_stl_ascii

    facets, end, tail = body.partition("endsolid")
    count = facets.count("endloop")
    try:
        loaded = load_stl_ascii(io.BytesIO(f"solid\n{facets}\nendsolid".encode("ascii", "replace"))) if count else {}
    except ValueError:
        loaded = {}
    corners = loaded.get("vertices", np.empty((0, 3)))
    if not end or not len(corners) == 3 * count == facets.count("vertex") or "endloop" in tail:
        raise LineError(line, "This solid is damaged or cut short: each facet needs three vertices. Export it again.")
    return corners


def _solid(name: str, corners: Floats) -> Node:
    return Node(name, [Piece(corners.astype(np.float64), np.arange(len(corners)).reshape(-1, 3))])
