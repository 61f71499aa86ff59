"""All use of Numba.

Three things reach past its public interface: the checked cache, the pipeline that links and optimises a kernel once
and not at every level of its calls, and the request for AVX-512. Where a hook is gone, Numba's slower way is taken.
"""

import pickle
import sys
from collections.abc import Callable
from functools import cache, partial, wraps
from pathlib import Path
from typing import Annotated, Any, get_args, get_origin, get_type_hints

import numba
import numpy as np
from numba.core import compiler, serialize
from numba.extending import lower_builtin, type_callable

from irs_scene.jit import cache as store
from irs_scene.jit.functions import OPTIONS, widest_vectors

# Compiled code allocates nothing and so counts no references, which threads would contend for.
_COMMON: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_UNUSED_PASSES = ("InlineClosureLikes", "NopythonRewrites", "WithLifting", "LiteralUnroll")
_njit: Any = numba.njit
_registered: set[Callable] = set()


def _example(hint: Any) -> Any:
    if get_origin(hint) is Annotated:
        dtype, axes = get_args(hint)[1:]
        return np.zeros((1,) * axes, dtype)[()]
    if get_origin(hint) is tuple:
        return tuple(map(_example, get_args(hint)))
    return hint(*_examples(hint)) if issubclass(hint, tuple) else hint()


def _examples(thing: Any) -> list:
    return [_example(hint) for name, hint in get_type_hints(thing, include_extras=True).items() if name != "return"]


def signature(function: Callable) -> tuple:
    """The types of a kernel's arguments, from its annotations."""
    return tuple(map(numba.typeof, _examples(function)))


class _Pipeline(compiler.CompilerBase):
    """Numba's passes, less those for features that are not used here. Only a kernel becomes machine code."""

    def __init__(self, *args: Any, **keys: Any) -> None:
        for function in OPTIONS.keys() - _registered:
            _register(function)
        super().__init__(*args, **keys)

    def define_pipelines(self) -> list:
        state, passes = self.state, compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        if _has_hooks():
            passes.passes[:] = [entry for entry in passes.passes if entry[0].__name__ not in _UNUSED_PASSES]
            passes.finalize()
            library = state.library = state.targetctx.codegen().create_library(state.func_id.func_qualname)
            library.enable_object_caching()
            library._optimize_functions = lambda module: None
            library.needs, library.add_linking_library = {}, partial(_need, library)
            if state.func_id.func in OPTIONS:
                state.flags.no_compile, library._optimize_final_module = True, lambda: None
                library._finalize_final_module = lambda: setattr(library, "_finalized", True)
            else:
                library._linking_libraries = library.needs
                library._optimize_final_module = partial(_optimise, library, library._optimize_final_module)
        return [passes]


def _need(library: Any, callee: Any) -> None:
    """List each function after all that call it. Only a kernel links them in, and so each of them once."""
    for own in (callee, *getattr(callee, "needs", ())):
        library.needs[own] = library.needs.pop(own, None)


def _optimise(library: Any, optimise: Callable[[], None]) -> None:
    """Make what a kernel calls its own, so that no call passes what is not used: seven words for each array."""
    for function in library._final_module.functions:
        if function.linkage.name == "linkonce_odr" and "irs_scene" in function.name:
            function.linkage = "private"
            if b"alwaysinline" not in b"".join(function.attributes):
                function.add_function_attribute("noinline")
    optimise()


@cache
def _has_hooks() -> bool:
    sample = _njit(_general)
    library = sample.targetctx.codegen().create_library("sample")
    hooks = {
        sample: ("_cache", "_compiler"),
        compiler.CompileResult: ("_reduce", "_rebuild"),
        library: ("_finalize_final_module", "_final_module", "_finalized", "_linking_libraries"),
    }
    return all(hasattr(owner, name) for owner, names in hooks.items() for name in names)


def _register(function: Callable) -> None:
    """Tell Numba of a function that kernels call. It is compiled once for a set of types, whoever calls it."""
    _registered.add(function)
    own = _njit(**_COMMON, **OPTIONS[function], no_cpython_wrapper=True, pipeline_class=_Pipeline)(function)

    @cache
    def compiled(*types: Any) -> Any:
        return own._compiler.compile(types, None) if _has_hooks() else own.compile(types) and own.overloads[types]

    @lower_builtin(function, numba.types.VarArg(numba.types.Any))
    def call(context: Any, builder: Any, types: Any, values: Any) -> Any:
        context.add_linking_libs([compiled(*types.args).library])
        return context.call_internal(builder, compiled(*types.args).fndesc, types, values)

    type_callable(function)(lambda context: wraps(function)(lambda *types: compiled(*map(_general, types)).signature))


def _general(kind: Any) -> Any:
    """A type without its constants, each of which would otherwise get a copy of its own."""
    if issubclass(type(kind), numba.types.BaseTuple):
        return numba.types.BaseTuple.from_types([*map(_general, kind)], getattr(kind, "instance_class", None))
    return numba.types.unliteral(kind)


type_callable(widest_vectors)(lambda context: lambda: numba.types.none)


@lower_builtin(widest_vectors)
def _widest_vectors(context: Any, builder: Any, *_: Any) -> Any:
    if isinstance(builder.function.attributes, set):
        set.add(builder.function.attributes, '"prefer-vector-width"="512"')
    return context.get_dummy_value()


@cache
def _toolchain() -> str:
    """All that machine code depends on, apart from its source: the processor, the compiler and this file."""
    from llvmlite import __version__, binding

    processor = binding.get_process_triple(), binding.get_host_cpu_name(), binding.get_host_cpu_features().flatten()
    settings = [getattr(numba.config, key, None) for key in ("CPU_NAME", "CPU_FEATURES", "OPT", "BOUNDSCHECK")]
    versions = sys.version, numba.__version__, __version__, np.__version__
    return store.digest(processor, settings, versions, Path(__file__).read_bytes())


@cache
def folder_of(function: Callable) -> str:
    """Where in the cache a kernel's machine code lies."""
    return f"code/{function.__name__}-{store.digest(_toolchain(), function.__module__, store.fingerprint(function))}"


class _Cache:
    """Stands in for Numba's cache, which would run damaged code, and whose index two processes can muddle."""

    def __init__(self, function: Callable) -> None:
        self.function = function

    def key(self, types: tuple) -> str:
        return f"{folder_of(self.function)}/{store.digest(types, [kind.fields for kind in _named(types)])}"

    def load_overload(self, types: tuple, context: Any) -> Any:
        data = store.read(self.key(types))
        return data and compiler.CompileResult._rebuild(context, *pickle.loads(data))

    def save_overload(self, types: tuple, result: Any) -> None:
        store.write(self.key(types), serialize.dumps(result._reduce()))


def _named(types: Any) -> list:
    return [own for kind in types if isinstance(kind, numba.types.BaseNamedTuple) for own in (kind, *_named(kind))]


def dispatcher(function: Callable) -> Any:
    """The Numba function for a kernel. It releases the GIL."""
    options = _COMMON | {"nogil": True, "pipeline_class": _Pipeline}
    compiled = _njit(**options)(function)
    if _has_hooks():
        compiled._cache = _Cache(function)
        return compiled
    config: Any = numba.config
    folder = store.writable_folder() / folder_of(function)
    previous, config.CACHE_DIR = config.CACHE_DIR, str(folder)
    try:
        return _njit(**options, cache=True)(function)
    finally:
        config.CACHE_DIR = previous
