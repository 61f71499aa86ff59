"""Tabulated antenna patterns: Planet MSI, HFSS .ffd and CSV."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from irs_scene import limits
from irs_scene.errors import SceneError
from irs_scene.formats.ffd import read_ffd
from irs_scene.formats.model import Floats
from irs_scene.formats.msi import read_msi
from irs_scene.formats.sheet import DEGREES, Column, Sheet, Values
from irs_scene.formats.sphere import DIPOLE_DBI, HERTZ, Pattern, mean_gain, nearest, on_grid
from irs_scene.formats.text import plain, read_bytes, read_text, reading

__all__ = ["Pattern", "read_pattern"]

_GAINS = ("gain", "gaintotal", "totalgain", "realizedgain", "realisedgain", "realizedgaintotal", "dbi")
_GAIN = Column(_GAINS, dict.fromkeys(("dbi", "dbd", "db", "linear"), 1.0))
_FREQUENCY = Column(("frequency", "freq"), HERTZ, required=False)
_POLAR = [Column(("theta", "θ", "zenith"), DEGREES), Column(("phi", "φ", "ϕ", "azimuth", "az"), DEGREES)]
_HORIZON = [Column(("elevation", "el", "elev"), DEGREES), Column(("azimuth", "az", "phi", "φ", "ϕ"), DEGREES)]
_GREATEST_DBI = 100


def read_pattern(path: Path, frequency: float | None = None) -> Pattern:
    """The pattern in a file; of several, the one nearest to `frequency` in hertz."""
    ending = Path(path).suffix.lower()
    with reading(path, f"a valid {ending} pattern"), np.errstate(all="ignore"):
        if ending in (".msi", ".pln"):
            pattern = read_msi(plain(read_text(path, limits.TABLE_BYTES)))
        elif ending == ".ffd":
            pattern = read_ffd(plain(read_text(path, 4 * limits.TABLE_BYTES)), frequency)
        elif ending in (".csv", ".tsv", ".txt"):
            pattern = _read_table(Sheet(path), frequency)
        else:
            read_bytes(path)  # A missing file or a folder is the likelier fault.
            raise SceneError("This kind of file is not read as a pattern. Export it as .msi, .pln, .ffd or .csv.")
        peak = 10 * np.log10(pattern.gain.max())
        if not abs(peak) <= _GREATEST_DBI:
            raise SceneError(f"A peak gain of {peak:.4g} dBi is past the limit of ±{_GREATEST_DBI}. Check the unit.")
        return pattern._replace(notes=(*pattern.notes, *_doubts(pattern.gain)))


def _doubts(gain: Floats) -> Iterator[str]:
    """Notes on a gain that no passive antenna has, and on a beam far from boresight, as when a model faces +z."""
    if (mean := mean_gain(gain)) > 2:
        yield f"The pattern radiates {mean:.2g} times the power that it is fed. Check its gain."
    row, column = np.unravel_index(gain.argmax(), gain.shape)
    theta, phi = 180 * row / (gain.shape[0] - 1), 360 * column / (gain.shape[1] - 1) - 180
    ahead = gain[len(gain) // 2, gain.shape[1] // 2]
    if 2 * ahead < gain.max() and np.sin(np.radians(theta)) * np.cos(np.radians(phi)) < np.cos(np.pi / 6):
        yield f"The peak is at theta {theta:g}°, phi {phi:g}°, away from boresight at theta 90°, phi 0°."


def _read_table(sheet: Sheet, frequency: float | None) -> Pattern:
    polar = sheet.header([*_HORIZON, _GAIN]) is None
    table = sheet.table([*(_POLAR if polar else _HORIZON), _GAIN, _FREQUENCY])
    first, phi, level, *_ = table.values()
    _require_degrees(first, phi)
    theta = first.numbers if polar else 90 - first.numbers
    if level.unit == "linear":
        level.require(level.numbers >= 0, "A linear gain is a ratio of powers, zero or more.")
        linear = level.numbers
    else:
        linear = 10 ** ((level.numbers + (DIPOLE_DBI if level.unit == "dbd" else 0)) / 10)
    level.require(linear <= 10 ** (_GREATEST_DBI / 10), f"The limit is {_GREATEST_DBI} dBi.")
    chosen, rows = None, np.ones(len(theta), bool)
    if frequencies := table.get("frequency"):
        frequencies.require(frequencies.numbers >= 1e6, "Put its unit in the header, as in frequency (GHz).")
        chosen = nearest(np.unique(frequencies.numbers).tolist(), frequency)
        rows = frequencies.numbers == chosen
    gain, notes = on_grid(theta[rows], phi.numbers[rows], linear[rows])
    if not level.unit and level.numbers.min() >= 0 and level.numbers.any():
        notes.append(
            "The gains have no unit, and none is negative. They were read as dBi; if not, write gain (linear)."
        )
    if abs(gain.max() - 1) < 1e-3 and mean_gain(gain) < 0.8:
        notes.append("The peak is 0 dBi, as in a normalised pattern. If it is one, add the antenna's gain to it.")
    return Pattern(gain, chosen, tuple(notes))


def _require_degrees(*angles: Values) -> None:
    for angle in angles:
        angle.require(np.abs(angle.numbers) <= 360.01, "Give degrees within ±360.")
    if all(not angle.unit and np.abs(angle.numbers).max() < 6.3 for angle in angles):
        raise SceneError(f"The angles may be radians. Put their unit in the header, as in {angles[0].name} (rad).")
