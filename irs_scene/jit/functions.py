"""The functions that kernels call. From Python they run as plain Python."""

from collections.abc import Callable
from typing import Any, TypeVar

F = TypeVar("F", bound=Callable[..., Any])
OPTIONS: dict[Callable, dict[str, Any]] = {}


def inlined(function: F) -> F:
    """For a short function: it is copied into its callers."""
    OPTIONS[function] = {"fastmath": {"contract"}, "forceinline": True}
    return function


def called(function: F) -> F:
    """For a long or seldom used function: it stays a call, which compiles faster."""
    OPTIONS[function] = {"fastmath": {"contract"}, "forceinline": False}
    return function


def vectorised(function: F) -> F:
    """Like `called`, but free to reorder arithmetic, so that its loops and sums become vector instructions."""
    OPTIONS[function] = {"fastmath": True, "forceinline": False}
    return function


def switch(first: Callable, *others: Callable) -> Callable[[int, tuple], Any]:
    """A function of (number, arguments) that calls the function of that number. All must return the same type."""
    if not others:
        return inlined(lambda number, arguments: first(*arguments))
    rest = switch(*others)
    return inlined(lambda number, arguments: first(*arguments) if number == 0 else rest(number - 1, arguments))


def widest_vectors() -> None:
    """Called in a function that is not `inlined`, it lets that use AVX-512, which the compiler otherwise avoids."""
