"""Any mesh file as named parts, or as the points of an antenna array."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from irs_scene.errors import SceneError
from irs_scene.formats import graph
from irs_scene.formats.amf import read_amf
from irs_scene.formats.collada import read_collada
from irs_scene.formats.gltf import read_gltf
from irs_scene.formats.ifc import read_ifc
from irs_scene.formats.markup import read_xml
from irs_scene.formats.mitsuba import read_mitsuba
from irs_scene.formats.model import Drawing, MeshFile, Part, Vertices
from irs_scene.formats.obj import read_obj
from irs_scene.formats.ply import read_ply
from irs_scene.formats.stl import read_stl
from irs_scene.formats.text import printable, read_bytes, reading

__all__ = ["MeshFile", "Part", "Vertices", "read_mesh", "read_vertices"]


def read_mesh(path: Path) -> MeshFile:
    """The surfaces in a mesh file, with its transforms and instances applied, in its own unit and axes."""
    path = Path(path).absolute()
    with reading(path, f"a valid {path.suffix} file"), np.errstate(all="ignore"):
        drawing = _draw(path)
        parts, dropped = graph.parts(drawing.roots, path.stem)
        notes = tuple(dict.fromkeys(map(printable, drawing.notes + dropped)))
        if not parts:
            raise SceneError(" ".join(["The file holds no surfaces.", *notes, "Export it as a mesh with faces."]))
    files = tuple(dict.fromkeys([path, *drawing.files]))
    return MeshFile(tuple(parts), drawing.format, drawing.unit, drawing.up, drawing.materials, notes, files)


def read_vertices(path: Path) -> Vertices:
    """The distinct vertices in a mesh file, whether or not faces use them."""
    path = Path(path).absolute()
    with reading(path, f"a valid {path.suffix} file"), np.errstate(all="ignore"):
        drawing = _draw(path)
        points = graph.points(drawing.roots)
        if not len(points):
            raise SceneError("The file holds no vertices. Export it with its loose points, or as a mesh with faces.")
    return Vertices(points, drawing.unit, drawing.up)


def _draw(path: Path) -> Drawing:
    reader = _READERS.get(path.suffix.lower())
    if reader is None:
        read_bytes(path)  # A missing file or a folder is the likelier fault.
        raise SceneError(f"This kind of file is not read as a mesh. Export it as one of {', '.join(_READERS)}.")
    return reader(path)


def _read_markup(path: Path) -> Drawing:
    """The XML formats are told apart by their root, since any of them may be named .xml."""
    root = read_xml(path)
    match root.tag:
        case "amf":
            return read_amf(root)
        case "COLLADA":
            return read_collada(root)
        case "scene":
            return read_mitsuba(root, path)
    raise SceneError(f"XML that begins with <{root.tag[:40]}> is not a mesh. Use Mitsuba's XML, AMF or COLLADA.")


_READERS: dict[str, Callable[[Path], Drawing]] = {
    ".glb": read_gltf,
    ".gltf": read_gltf,
    ".obj": read_obj,
    ".ply": read_ply,
    ".stl": read_stl,
    ".xml": _read_markup,
    ".amf": _read_markup,
    ".dae": _read_markup,
    ".ifc": read_ifc,
    ".ifczip": read_ifc,
}
