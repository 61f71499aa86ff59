"""Antenna patterns and polarisations. An antenna's frame has rows x, y (up) and z (boresight)."""

from math import acos, atan2, degrees, pi, sqrt
from typing import Any

import numpy as np

from irs_scene.compiled import inner
from irs_scene.vectors import Vec, across, cross, into, norm, perpendicular, scale, unit, vec

ISOTROPIC, HORN, DIPOLE, TR38901, TABLE = range(5)
KINDS = {"isotropic": ISOTROPIC, "horn": HORN, "dipole": DIPOLE, "tr38901": TR38901, "file": TABLE}
THETA, PHI, VECTOR, DUAL = range(4)
PEAK_GAIN = {"isotropic": 1.0, "dipole": 1.640922, "tr38901": 10**0.8}

# `axis` is the pole of θ̂ and φ̂, or the polarisation vector itself.
ANTENNA = np.dtype([("kind", "i8"), ("gain", "f8"), ("polarization", "i8"), ("ports", "i8"), ("axis", "f8", 3)])


@inner
def amplitude(antenna: Any, table: np.ndarray, frame: np.ndarray, direction: Vec) -> float:
    """√G along the unit vector `direction`. `table` holds G/G_peak over θ from up and φ from boresight."""
    if antenna.kind == ISOTROPIC:
        return sqrt(antenna.gain)
    left, up, ahead = into(frame, direction)
    if antenna.kind == HORN:
        return sqrt(antenna.gain) * ahead ** (antenna.gain / 4 - 0.5) if ahead > 0 else 0.0
    if antenna.kind == DIPOLE:
        return sqrt(antenna.gain) * abs(np.cos(pi / 2 * up)) / max(sqrt(left * left + ahead * ahead), 1e-8)
    theta, phi = acos(min(max(up, -1.0), 1.0)), atan2(left, ahead)
    if antenna.kind == TR38901:  # 3GPP TR 38.901, table 7.3-1
        down = 12 * ((degrees(theta) - 90) / 65) ** 2 + 12 * (degrees(phi) / 65) ** 2
        return sqrt(antenna.gain) * 10 ** (-min(down, 30.0) / 20)
    i, s = cell(theta / pi * (table.shape[0] - 1), table.shape[0])
    j, t = cell((phi + pi) / (2 * pi) * (table.shape[1] - 1), table.shape[1])
    low, high = table[i, j] * (1 - t) + table[i, j + 1] * t, table[i + 1, j] * (1 - t) + table[i + 1, j + 1] * t
    return sqrt(antenna.gain * (low * (1 - s) + high * s))


@inner
def cell(position: float, count: int) -> tuple[int, float]:
    """The interval of a table of `count` entries that holds `position`, and how far into it that lies."""
    index = max(min(int(position), count - 2), 0)
    return index, min(max(position - index, 0.0), 1.0 if count > 1 else 0.0)


@inner
def polarization(antenna: Any, port: int, direction: Vec) -> Vec:
    """The unit polarisation vector of a ray that leaves along `direction`. A dual antenna has ports 0 and 1."""
    axis = vec(antenna.axis)
    east = cross(axis, direction)
    length = norm(east)
    # Along the axis every choice is as good; this one gives a vertical link the sign of its neighbours.
    east = scale(east, 1 / length) if length > 1e-12 else unit(cross(direction, perpendicular(axis)))
    if antenna.polarization == VECTOR and length > 1e-12:
        return unit(across(axis, direction))
    return east if antenna.polarization == PHI or port == 1 else cross(east, direction)
