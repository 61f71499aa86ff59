"""The one exception that bad input raises, and helpers for its wording."""

from collections.abc import Iterable
from difflib import get_close_matches


class SceneError(ValueError):
    """Bad input. Each of `faults` names a place, a cause and a remedy."""

    def __init__(self, *faults: str) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        return "\n".join(self.faults)


def suggest(word: str, known: Iterable[str]) -> str:
    """A remedy for an unknown name: the nearest known ones, or else a list of them."""
    names = {name.lower(): name for name in known}
    if not names:
        return "None is defined."
    near = get_close_matches(word.lower(), names, n=3, cutoff=0.65)
    if near:
        return f"Did you mean {' or '.join(repr(names[name]) for name in near)}?"
    shown = list(names.values())
    return f"Choose from: {', '.join(shown[:24])}{', …' if len(shown) > 24 else ''}."
