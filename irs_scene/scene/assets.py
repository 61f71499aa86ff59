"""The files that a scene refers to. They are read once and travel with it, to other machines and into results."""

import base64
import dataclasses
import hashlib
import os
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

_READERS = {
    "mesh": "mesh.read_mesh",
    "vertices": "mesh.read_vertices",
    "pattern": "patterns.read_pattern",
    "points": "tables.read_points",
    "sites": "tables.read_sites",
    "phases": "tables.read_phases",
    "states": "tables.read_states",
}
_RECORDS = {
    "MeshFile": "model",
    "Part": "model",
    "Vertices": "model",
    "Pattern": "patterns",
    "Points": "tables",
    "Sites": "tables",
}


@dataclasses.dataclass(frozen=True)
class Asset:
    """`stamp` is that of the file when it was read. One that was unpacked has none."""

    value: Any = dataclasses.field(compare=False)
    digest: str
    stamp: tuple | None = dataclasses.field(default=None, compare=False)

    def is_stale(self, path: str) -> bool:
        return self.stamp is not None and _stamp(path) not in (None, self.stamp)


def _stamp(path: str | Path) -> tuple | None:
    try:
        status = os.stat(path)
    except OSError:
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns


def key(kind: str, path: str, frequency: float) -> tuple[str, str]:
    """A pattern file may hold several frequencies, so what is read from it depends on the carrier."""
    return (f"{kind} at {float(frequency)!r}" if kind == "pattern" else kind), str(path)


def read(kind: str, path: Path, frequency: float) -> Asset:
    module, name = _READERS[kind].split(".")
    reader = getattr(import_module(f"irs_scene.formats.{module}"), name)
    stamp = _stamp(path)
    return dataclasses.replace(hold(reader(path, frequency) if kind == "pattern" else reader(path)), stamp=stamp)


def hold(value: Any) -> Asset:
    """Freeze a value's arrays, and hash it."""
    digest = hashlib.sha256()

    def absorb(array: np.ndarray) -> str:
        array.flags.writeable = False
        digest.update(np.ascontiguousarray(array).data)
        return ""

    digest.update(repr(encode(value, absorb)).encode())
    return Asset(value, digest.hexdigest())


def _base64(array: np.ndarray) -> str:
    return base64.b64encode(array.astype(array.dtype.newbyteorder("<")).tobytes()).decode()


def encode(value: Any, write: Any = _base64) -> Any:
    """What a reader returned, as JSON. Of the files that it was read from, only the names are kept."""
    if isinstance(value, np.ndarray):
        return {"array": write(value), "type": value.dtype.newbyteorder("<").str, "shape": list(value.shape)}
    if type(value).__name__ in _RECORDS:
        names = getattr(value, "_fields", None) or [field.name for field in dataclasses.fields(value)]
        return {"record": type(value).__name__, "fields": {name: encode(getattr(value, name), write) for name in names}}
    if isinstance(value, dict):
        return {"fields": {name: encode(item, write) for name, item in value.items()}}
    if isinstance(value, tuple | list):
        return [encode(item, write) for item in value]
    return {"file": value.name} if isinstance(value, Path) else value


def decode(data: Any) -> Any:
    if isinstance(data, list):
        return tuple(map(decode, data))
    if not isinstance(data, dict):
        return data
    if "array" in data:
        return np.frombuffer(base64.b64decode(data["array"]), data["type"]).reshape(data["shape"])
    if "file" in data:
        return Path(data["file"])
    fields = {name: decode(item) for name, item in data["fields"].items()}
    if "record" not in data:
        return fields
    return getattr(import_module(f"irs_scene.formats.{_RECORDS[data['record']]}"), data["record"])(**fields)
