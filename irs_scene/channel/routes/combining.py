"""Adding up routes at the points of a map, by the same rule as for links."""

from collections.abc import Callable
from copy import deepcopy
from typing import Annotated, NamedTuple

import numpy as np

from irs_scene.channel.routes.steering import Choice, mean_gains
from irs_scene.jit import Complexes2, Integers, Reals, kernel
from irs_scene.physics.antennas import Ends
from irs_scene.vectors import abs2

Codes = Annotated[np.ndarray, "i4", 1]


class Rows(NamedTuple):
    """Routes: their `points`, their `amplitudes` (row, port, transmitting antenna), and the `codes` of their names.

    Where an end's pattern is not in the amplitudes yet, `directions` has the route's from that end, as (row, sample,
    xyz): one sample for a ray; for a panel its centre, and then points that its mean may be taken over.
    """

    points: np.ndarray
    amplitudes: np.ndarray
    codes: np.ndarray
    directions: tuple[np.ndarray | None, np.ndarray | None] = (None, None)

    def gains(self, ends: Ends) -> np.ndarray:
        total, own = np.ones(len(self.points)), np.empty(len(self.points))
        for antenna, directions in zip(ends, self.directions, strict=True):
            if directions is not None:
                mean_gains(antenna, np.ascontiguousarray(self.points), directions, own)
                total *= own
        return total[:, None, None]

    def through(self, ends: Ends) -> "Rows":
        """The routes through the patterns of the two ends."""
        plain = all(directions is None for directions in self.directions)
        return self if plain else Rows(self.points, self.amplitudes * self.gains(ends), self.codes)

    def offer(self, ends: Ends, choice: Choice) -> None:
        first = tuple(np.zeros(3) if own is None else own[:, 0] for own in self.directions)
        choice.offer(self.points, _power(_principal(self.through(ends).amplitudes)), (first[0], first[1]))


def _power(amplitudes: np.ndarray) -> np.ndarray:
    return np.sum(amplitudes.real**2 + amplitudes.imag**2, axis=1)


class _Sums(NamedTuple):
    """At each point: the routes' summed `power` and `field`, and the power and code of the `best`."""

    power: Reals
    field: Complexes2
    best: Reals
    server: Codes


@kernel
def add_rows(points: Integers, amplitudes: Complexes2, codes: Codes, sums: _Sums) -> None:
    power, field, best, server = sums
    for r in range(len(points)):
        p, own = points[r], 0.0
        for port in range(amplitudes.shape[1]):
            own += abs2(amplitudes[r, port])
            if len(field):
                field[p, port] += amplitudes[r, port]
        power[p] += own
        if own > best[p]:
            best[p], server[p] = own, codes[r]


class RouteSum:
    """Routes to `count` points from one antenna, added as they come."""

    def __init__(self, count: int, ports: int, coherent: bool) -> None:
        self.coherent = coherent
        field = np.zeros((count * coherent, ports), complex)
        self.sums = _Sums(np.zeros(count), field, np.zeros(count), np.zeros(count, np.int32))

    def add(self, rows: Rows | Callable[[], Rows]) -> None:
        """Add rows, or what a function returns. Threads may add at once if their points differ."""
        points, amplitudes, codes, _ = rows() if callable(rows) else rows
        add_rows(np.ascontiguousarray(points), np.ascontiguousarray(amplitudes[..., 0]), codes, self.sums)

    def copy(self) -> "RouteSum":
        return deepcopy(self)

    def field(self) -> np.ndarray:
        """The routes' sum in phase, as (point, port, antenna)."""
        return self.sums.field[..., None]

    def finish(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Pr/Pt at each point, and the power and the code of its strongest route."""
        power, field, best, server = self.sums
        return _power(field) if self.coherent else power, best, server


class ArrayRouteSum(RouteSum):
    """Routes from an array. Each point gets the best precoder for its strongest route, so they are gone over twice."""

    def __init__(self, count: int, ports: int, coherent: bool, antennas: int) -> None:
        super().__init__(0, ports, coherent)
        self.shape = count, ports, antennas
        self.batches: list[Callable[[], Rows]] = []

    def add(self, rows: Rows | Callable[[], Rows]) -> None:
        self.batches.append(rows if callable(rows) else lambda: rows)

    def copy(self) -> "ArrayRouteSum":
        other = ArrayRouteSum(self.shape[0], self.shape[1], self.coherent, self.shape[2])
        other.batches = list(self.batches)
        return other

    def field(self) -> np.ndarray:
        total = np.zeros(self.shape, complex)
        for points, amplitudes, *_ in (rows() for rows in self.batches):
            np.add.at(total, points, amplitudes)
        return total

    def finish(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        leading, best = self.field() if self.coherent else np.zeros(self.shape, complex), np.zeros(self.shape[0])
        for points, amplitudes, *_ in (rows() for rows in self.batches if not self.coherent):
            gains = _power(_principal(amplitudes))
            np.maximum.at(best, points, gains)
            leading[points[gains == best[points]]] = amplitudes[gains == best[points]]
        precoders = _principal(leading).conj()
        precoders /= np.maximum(np.linalg.norm(precoders, axis=1, keepdims=True), 1e-300)
        total = RouteSum(*self.shape[:2], self.coherent)
        for points, amplitudes, codes, _ in (rows() for rows in self.batches):
            total.add(Rows(points, amplitudes @ precoders[points, :, None], codes))
        return total.finish()


def rest_ratio(others: np.ndarray, own: np.ndarray) -> np.ndarray:
    """The field of the `others` routes over a panel's `own`, as far as they are alike. The first axis is kept."""
    others, own = others.reshape(len(own), -1), own.reshape(len(own), -1)
    return np.sum(others * own.conj(), axis=1) / np.maximum(_power(own), 1e-300)


def _principal(amplitudes: np.ndarray) -> np.ndarray:
    """For each (port, antenna) matrix, the combination of its ports that carries most power."""
    if amplitudes.shape[1] == 1:
        return amplitudes[:, 0]
    mixes = np.linalg.eigh(amplitudes @ amplitudes.conj().transpose(0, 2, 1))[1][:, :, -1]
    return np.einsum("rp,rpa->ra", mixes.conj(), amplitudes)
