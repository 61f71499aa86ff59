"""Antenna patterns and polarisations.

A pattern is a function that gives √(G/G_peak) for a unit direction (left, up, ahead) in the antenna's frame.
`PATTERNS` lists them, each with the peak gain that it has unless one is given.
"""

from math import acos, atan2, cos, degrees, pi, sin, sqrt
from typing import Annotated, Any, NamedTuple

import numpy as np

from irs_scene.jit import Reals, Reals2, Reals3, called, inlined, kernel, switch
from irs_scene.vectors import Vec, across, cross, dot, norm, perpendicular, put, row, scale, step, unit, vec

THETA, PHI, VECTOR, DUAL = range(4)
# `kind` is the pattern's place in PATTERNS. `axis` is the pole of θ̂ and φ̂, or the polarisation vector itself.
# `floor` is the least amplitude of a horn, under its peak. `up` is the hint for a turned frame, or zero.
ANTENNA = np.dtype(
    [
        *[(name, "i8") for name in ("kind", "polarization", "ports", "steerable")],
        *[(name, "f8") for name in ("gain", "floor", "scan_limit")],
        *[(name, "f8", 3) for name in ("axis", "up")],
    ]
)


class MountedAntenna(NamedTuple):
    """An antenna with one frame, or one for each of the points at which it stands.

    A frame has rows x, y (up) and z (boresight). `table` holds G/G_peak over θ from up and φ from boresight.
    A steerable antenna is turned to each route on its own, from the frame in which it rests, until it is `held`.
    """

    model: Annotated[Any, ANTENNA, 0]
    table: Reals2
    frames: Reals3

    @property
    def steerable(self) -> bool:
        return bool(self.model["steerable"])

    def changed(self, **fields: Any) -> "MountedAntenna":
        model = self.model.copy()
        for name, value in fields.items():
            model[name] = value
        return self._replace(model=model)

    def at(self, points: np.ndarray | slice) -> "MountedAntenna":
        return self._replace(frames=self.frames[points]) if len(self.frames) > 1 else self

    def held(self, directions: np.ndarray) -> "MountedAntenna":
        """The antenna at each point, turned towards a direction if it can be, and then kept so."""
        if not self.steerable:
            return self
        turn_frames(self, np.ascontiguousarray(directions), frames := np.empty((len(directions), 3, 3)))
        return self.changed(steerable=False)._replace(frames=frames)

    def envelope(self) -> np.ndarray:
        """The table for `gain_beyond`."""
        ring_gains(self, 1 if self.model["kind"] <= HORN else 24, gains := np.zeros(1024))
        return np.maximum.accumulate(gains[::-1])[::-1] + 1e-6


Ends = tuple[MountedAntenna, MountedAntenna]


@inlined
def isotropic(model: Any, table: np.ndarray, left: float, up: float, ahead: float) -> float:
    return 1.0


@inlined
def horn(model: Any, table: np.ndarray, left: float, up: float, ahead: float) -> float:
    """G cos^q θ in front, with q = G/2 - 1, down to the floor of its side lobes."""
    return max(ahead ** (model.gain / 4 - 0.5) if ahead > 0 else 0.0, model.floor)


@inlined
def dipole(model: Any, table: np.ndarray, left: float, up: float, ahead: float) -> float:
    """A half-wave dipole along the frame's y."""
    return abs(cos(pi / 2 * up)) / max(sqrt(left * left + ahead * ahead), 1e-8)


@inlined
def tr38901(model: Any, table: np.ndarray, left: float, up: float, ahead: float) -> float:
    """3GPP TR 38.901, table 7.3-1."""
    theta, phi = degrees(acos(min(max(up, -1.0), 1.0))), degrees(atan2(left, ahead))
    return 10 ** (-min(12 * ((theta - 90) / 65) ** 2 + 12 * (phi / 65) ** 2, 30.0) / 20)


@inlined
def tabulated(model: Any, table: np.ndarray, left: float, up: float, ahead: float) -> float:
    i, s = cell(acos(min(max(up, -1.0), 1.0)) / pi * (table.shape[0] - 1), table.shape[0])
    j, t = cell((atan2(left, ahead) + pi) / (2 * pi) * (table.shape[1] - 1), table.shape[1])
    low, high = table[i, j] * (1 - t) + table[i, j + 1] * t, table[i + 1, j] * (1 - t) + table[i + 1, j + 1] * t
    return sqrt(low * (1 - s) + high * s)


PATTERNS = {
    "isotropic": (isotropic, 1.0),
    "horn": (horn, 1.0),
    "dipole": (dipole, 1.640922),
    "tr38901": (tr38901, 10**0.8),
    "file": (tabulated, 1.0),
}
ISOTROPIC, HORN = 0, 1
_pattern = switch(*(pattern for pattern, _ in PATTERNS.values()))


@called
def _turned(model: Any, rest: Vec, wanted: Vec) -> tuple[Vec, Vec, Vec]:
    """The frame whose boresight is as near to `wanted` as the scan limit about `rest` allows."""
    ahead, limit = wanted if dot(wanted, wanted) > 0 else rest, model.scan_limit
    if limit < pi and dot(ahead, rest) < cos(limit):
        aside = across(ahead, rest)
        ahead = step(scale(rest, cos(limit)), unit(aside) if norm(aside) > 1e-12 else perpendicular(rest), sin(limit))
    left = cross(vec(model.up), ahead)
    if norm(left) < 1e-9:
        left = cross((0.0, 1.0, 0.0) if abs(ahead[2]) > 0.999 else (0.0, 0.0, 1.0), ahead)
    return unit(left), cross(ahead, unit(left)), ahead


@inlined
def gain_towards(antenna: MountedAntenna, index: int, direction: Vec, aim: Vec) -> float:
    """√G along the unit vector `direction`, for the antenna at point `index`. A steerable one turns to `aim`."""
    model, frame = antenna.model, antenna.frames[index if len(antenna.frames) > 1 else 0]
    if model.kind == ISOTROPIC:
        return sqrt(model.gain)
    if model.kind == HORN and model.steerable and model.scan_limit >= pi and dot(aim, aim) > 0:  # It needs no frame.
        return sqrt(model.gain) * horn(model, antenna.table, 0.0, 0.0, dot(direction, aim))
    x, y, z = _turned(model, row(frame, 2), aim) if model.steerable else (row(frame, 0), row(frame, 1), row(frame, 2))
    return sqrt(model.gain) * _relative(model, antenna.table, dot(direction, x), dot(direction, y), dot(direction, z))


@called
def _relative(model: Any, table: np.ndarray, left: float, up: float, ahead: float) -> float:
    return _pattern(model.kind, (model, table, left, up, ahead))


@kernel
def turn_frames(antenna: MountedAntenna, directions: Reals2, out: Reals3) -> None:
    for p in range(len(directions)):
        axes = _turned(antenna.model, boresight(antenna, p), row(directions, p))
        for i in range(3):
            put(out[p, i], axes[i])


@inlined
def boresight(antenna: MountedAntenna, index: int) -> Vec:
    return row(antenna.frames[index if len(antenna.frames) > 1 else 0], 2)


@kernel
def ring_gains(antenna: MountedAntenna, turns: int, gains: Reals) -> None:
    """The most gain on rings round the boresight, at even steps of the chord from it, each tried in some `turns`."""
    frame = antenna.frames[0]
    for i in range(len(gains)):
        ahead = 1 - 2 * (i / len(gains)) ** 2
        for turn in range(turns):
            aside = step(scale(row(frame, 0), cos(2 * pi * turn / turns)), row(frame, 1), sin(2 * pi * turn / turns))
            direction = step(scale(row(frame, 2), ahead), aside, sqrt(1 - ahead * ahead))
            gains[i] = max(gains[i], gain_towards(antenna, 0, direction, direction) ** 2)


@inlined
def gain_beyond(envelope: np.ndarray, chord: float) -> float:
    """The most gain along any unit vector that is at least `chord` away from the boresight's."""
    return envelope[int(min(max(chord, 0.0), 1.999) * (len(envelope) // 2))]


@inlined
def cell(position: float, count: int) -> tuple[int, float]:
    """The interval of a table of `count` entries that holds `position`, and how far into it that lies."""
    index = max(min(int(position), count - 2), 0)
    return index, min(max(position - index, 0.0), 1.0 if count > 1 else 0.0)


@inlined
def polarization(model: Any, port: int, direction: Vec) -> Vec:
    """The unit polarisation vector of a ray that leaves along `direction`. A dual antenna has ports 0 and 1."""
    axis, kind = vec(model.axis), model.polarization
    east = cross(axis, direction)
    polar = dot(east, east) <= 1e-24
    # Along the axis every choice is as good; this one gives a vertical link the sign of its neighbours.
    east = unit(cross(direction, perpendicular(axis)) if polar else east)
    if kind == VECTOR and not polar:
        return cross(direction, east)
    return east if kind == PHI or port == 1 else cross(east, direction)
