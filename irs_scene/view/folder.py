"""The folder that `run` writes, which never holds a mixture of two runs."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from irs_scene.errors import SceneError

SUMMARY, RESULTS, REPORT = "summary.json", "results.nc", "report.html"
UNFINISHED = "unfinished"


def check(folder: Path) -> None:
    """Refuse a place that cannot become the folder, before any work is done."""
    nearest = next(place for place in (folder.absolute(), *folder.absolute().parents) if os.path.exists(place))
    if not nearest.is_dir():
        raise SceneError(f"--out {folder}: {nearest} is a file. Name a folder.")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise SceneError(f"--out {folder}: {nearest} cannot be written to. Choose another place.")


def _files(folder: Path) -> list[str]:
    """The files of the run in `folder`, with the summary last. Nothing else there is ever touched."""
    try:
        listed = [str(name) for name in json.loads((folder / SUMMARY).read_bytes())["pictures"]]
    except (OSError, ValueError, KeyError, TypeError):
        listed = []
    pictures = [name for name in listed if name == Path(name).name and name.endswith(".png")]
    return [name for name in (*pictures, RESULTS, REPORT, SUMMARY) if os.path.isfile(folder / name)]


@contextmanager
def replacing(folder: Path) -> Iterator[Path]:
    """Where to write a run. If `folder` has an earlier one, that is a folder inside it, until the block finishes."""
    old, staging = _files(folder), folder / UNFINISHED
    try:
        for name in _files(staging):
            (staging / name).unlink()
        yield staging if old else folder
        if old:
            new = _files(staging)
            try:
                _exchange(staging, folder, old, new)
            finally:  # Ctrl-C in the middle of it does not stop it half way.
                _exchange(staging, folder, old, new)
    except OSError as error:
        raise SceneError(
            f"{error.filename or folder}: cannot be replaced: {error.strerror}. Choose another --out."
        ) from None
    finally:
        with suppress(OSError):
            staging.rmdir()


def _exchange(staging: Path, folder: Path, old: list[str], new: list[str]) -> None:
    """Every old file goes before a new one comes. The summary goes first and comes last."""
    while old:
        (folder / old[-1]).unlink(missing_ok=True)
        old.pop()
    for name in new:
        if (staging / name).exists():
            os.replace(staging / name, folder / name)
