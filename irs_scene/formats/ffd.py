"""HFSS far-field files (.ffd): the complex field times distance, over theta and phi."""

import re

import numpy as np

from irs_scene.errors import SceneError
from irs_scene.formats.sphere import Pattern, mean_gain, nearest, on_grid
from irs_scene.formats.text import LineError, on_line, parse_number

_IMPEDANCE = 376.730313  # Of free space, in ohms.
_EFFICIENCIES = (0.02, 1.1)  # What an antenna that is fed 1 W can be believed to radiate.


def read_ffd(text: str, frequency: float | None) -> Pattern:
    """The pattern in `text` that is nearest to `frequency`.

    The realised gain is 4π |rE|² / (2 η P), for peak fields in volts and HFSS's default incident power P = 1 W.
    """
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
    if len(lines) < 3:
        raise SceneError("The file is cut short: it needs lines for theta and phi, then the fields. Export it again.")
    sweeps = [_numbers(*line, 3, "start, stop and count of an angle") for line in lines[:2]]
    blocks = _blocks(lines[2:])
    for start, rows in blocks.values():
        if len(rows) != sweeps[0][2] * sweeps[1][2] or any(count < 1 or count % 1 for *_, count in sweeps):
            grid = f"{sweeps[0][2]:g} × {sweeps[1][2]:g}"
            raise LineError(
                start, f"The file is damaged: it has {len(rows)} fields for {grid} angles. Export it again."
            )
    chosen = nearest(list(blocks), frequency)
    fields = np.array([_numbers(*row, 4, "real and imaginary parts of two fields") for row in blocks[chosen][1]])
    theta, phi = np.meshgrid(*(np.linspace(a, b, int(count)) for a, b, count in sweeps), indexing="ij")
    gain, notes = on_grid(theta.ravel(), phi.ravel(), 2 * np.pi / _IMPEDANCE * (fields**2).sum(axis=1))
    radiated = mean_gain(gain)
    if radiated > _EFFICIENCIES[1] or 0 < radiated < _EFFICIENCIES[0]:
        notes.append(
            f"The fields radiate {radiated:.3g} W, so the source was not 1 W. The directivity is used as gain."
        )
        gain = gain / radiated
    return Pattern(gain, chosen or None, tuple(notes))


def _blocks(lines: list[tuple[int, str]]) -> dict[float, tuple[int, list[tuple[int, str]]]]:
    """For each frequency, or 0 if the file gives none, the line on which its fields begin, and their lines."""
    blocks: dict[float, tuple[int, list[tuple[int, str]]]] = {}
    rows, promised = None, None
    for number, line in lines:
        keyword = re.match(r"\s*frequenc(y|ies)(.*)", line, re.IGNORECASE)
        if keyword is None:
            if rows is None:
                rows = blocks.setdefault(0, (number, []))[1]
            rows.append((number, line))
        elif keyword[1].lower() == "ies":
            promised = _numbers(number, keyword[2], 1, "number of frequencies")[0]
        else:
            hertz = _numbers(number, keyword[2], 1, "frequency in hertz")[0]
            if hertz <= 0 or hertz in blocks or 0 in blocks:
                raise LineError(number, "Each block of fields needs a frequency of its own above it. Export it again.")
            rows = blocks.setdefault(hertz, (number, []))[1]
    if not blocks or promised not in (None, len(blocks)):
        raise SceneError(f"The file is damaged or cut short: it has {len(blocks)} blocks of fields. Export it again.")
    return blocks


def _numbers(number: int, line: str, count: int, what: str) -> list[float]:
    words = line.split()
    if len(words) != count:
        raise LineError(number, f"The file is damaged: this line needs the {what}. Export it again.")
    with on_line(number):
        return [parse_number(word, "," if "," in word else ".") for word in words]
