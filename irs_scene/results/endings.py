"""Which file endings suit which results. It imports little, so a wrong ending is refused before the work starts."""

from pathlib import Path

from irs_scene.errors import SceneError
from irs_scene.files import check_writable

TABLES = (".nc", ".npz", ".csv", ".mat")
VTK = (".vtk", ".vts", ".vtp", ".vtu", ".vti")
_MORE = {"map": VTK, "elements": (".npy", *VTK)}


def check_ending(path: Path, kind: str) -> str:
    """The ending of `path` in lower case, if a result of this `kind` can be written so."""
    allowed = TABLES + _MORE.get(kind, ())
    if path.suffix.lower() not in allowed:
        raise SceneError(f"{path}: the ending says how to write it. Use one of {', '.join(allowed)}.")
    check_writable(path)
    return path.suffix.lower()
