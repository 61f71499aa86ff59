"""How functions are compiled, and where the machine code is kept."""

import hashlib
import re
import tempfile
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import intrinsic, register_jitable

from irs_scene.files import cache_folder
from irs_scene.work import announce

F = TypeVar("F", bound=Callable[..., Any])
_ROOT = Path(__file__).parent
# Compiled code allocates nothing and so counts no references, which threads would contend for.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy"}
_KERNEL: dict[str, Any] = {**_OPTIONS, "cache": True, "nogil": True, "no_cfunc_wrapper": True}


def inner(function: F) -> F:
    """A function for use inside kernels, where it is inlined. Called from Python it runs as plain Python."""
    return register_jitable(**_OPTIONS, fastmath={"contract"}, forceinline=True)(function)


def apart(function: F) -> F:
    """Like `inner`, for a long or seldom used function: it stays a call, which compiles faster."""
    return register_jitable(**_OPTIONS, fastmath={"contract"}, forceinline=False)(function)


def vectorised(function: F) -> F:
    """Like `apart`, but free to reorder arithmetic, so that its loops and sums become vector instructions."""
    return register_jitable(**_OPTIONS, fastmath=True, forceinline=False)(function)


@intrinsic
def _widest_vectors(_: Any) -> tuple:
    def generate(context: Any, builder: Any, *_: Any) -> Any:
        if isinstance(builder.function.attributes, set):
            set.add(builder.function.attributes, '"prefer-vector-width"="512"')
        return context.get_dummy_value()

    return numba.types.none(), generate


widest_vectors: Callable[[], None] = cast(Any, _widest_vectors)
"""Called in a `vectorised` function, it lets that use AVX-512, which the compiler avoids unless it is asked."""


def kernel(function: F) -> F:
    """An entry point from Python. It releases the GIL, and is compiled once and cached on disk."""
    config: Any = numba.config
    previous, config.CACHE_DIR = config.CACHE_DIR, str(_writable_cache() / _fingerprint(function.__module__))
    try:
        dispatcher: Any = numba.njit(**_KERNEL)(function)
    finally:
        config.CACHE_DIR = previous
    if hasattr(getattr(dispatcher, "_cache", None), "_load_overload"):
        dispatcher._cache.load_overload = partial(_load, dispatcher._cache)
    return cast(F, dispatcher)


def _load(stored: Any, signature: Any, context: Any) -> Any:
    """Load a kernel without first importing all of Numba's compiler, which takes half a second and is not needed."""
    try:
        found = stored._load_overload(signature, context)
    except Exception:  # A damaged entry is compiled again.
        stored.flush()
        found = None
    if found is None:
        announce("Compiling for this machine. Each part is compiled once, on first use; all take a minute or two.")
    return found


@cache
def _writable_cache() -> Path:
    folder = cache_folder()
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
