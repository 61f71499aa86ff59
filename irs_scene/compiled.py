"""How functions are compiled, and where the machine code is kept."""

import hashlib
import os
import re
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable
from platformdirs import user_cache_dir

F = TypeVar("F", bound=Callable[..., Any])
_ROOT = Path(__file__).parent


def inner(function: F) -> F:
    """A function for use inside kernels. It allocates nothing; called from Python it runs as plain Python."""
    return register_jitable(_nrt=False, error_model="numpy", fastmath={"contract"})(function)


def vectorised(function: F) -> F:
    """Like `inner`, but free to reorder arithmetic, so that its loops and sums become vector instructions."""
    return register_jitable(_nrt=False, error_model="numpy", fastmath=True)(function)


def kernel(function: F) -> F:
    """An entry point from Python. It releases the GIL, and is compiled once and cached on disk."""
    previous = numba.config.CACHE_DIR  # type: ignore[attr-defined]
    numba.config.CACHE_DIR = str(_cache_folder() / _fingerprint(function.__module__))  # type: ignore[attr-defined]
    try:
        return cast(F, numba.njit(cache=True, nogil=True, error_model="numpy")(function))
    finally:
        numba.config.CACHE_DIR = previous  # type: ignore[attr-defined]


@cache
def _cache_folder() -> Path:
    folder = Path(os.environ.get("IRS_SCENE_CACHE") or user_cache_dir("irs-scene"))
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return Path(tempfile.mkdtemp(prefix="irs-scene-"))
    return folder


@cache
def _fingerprint(module: str) -> str:
    """A hash of a module and of the compiled modules it imports. Numba alone would not notice a changed callee."""
    path = _ROOT.joinpath(*module.split(".")[1:]).with_suffix(".py")
    source = path.read_text(encoding="utf-8") if path.is_file() else ""
    if "irs_scene.compiled" not in source:
        return ""
    imported = set(re.findall(r"^from (irs_scene[\w.]*) import", source, re.MULTILINE)) - {module}
    return hashlib.sha256((source + "".join(map(_fingerprint, sorted(imported)))).encode()).hexdigest()[:16]
