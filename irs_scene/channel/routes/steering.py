"""Turning steerable antennas. Links and maps share this rule.

Each route is first weighed with every steerable end turned to it. The ends are then held on the strongest, and all
routes add through the patterns as they stand. Diffuse power offers one more choice: its brightest spot.
"""

from typing import NamedTuple

import numpy as np

from irs_scene.channel.rays import diffuse, patches, spots
from irs_scene.channel.setup import CompiledScene
from irs_scene.jit import Integers, Reals, Reals3, kernel
from irs_scene.physics.antennas import Ends, MountedAntenna, gain_towards
from irs_scene.vectors import row


class Choice(NamedTuple):
    """At each point, the `power` of the strongest route so far, and its direction from each of the two ends."""

    power: np.ndarray
    directions: np.ndarray

    @classmethod
    def none(cls, count: int) -> "Choice":
        return cls(np.zeros(count), np.zeros((2, count, 3)))

    def offer(self, points: np.ndarray, powers: np.ndarray, directions: tuple[np.ndarray, np.ndarray]) -> None:
        np.maximum.at(self.power, points, powers)
        best = np.flatnonzero((powers == self.power[points]) & (powers > 0))
        for end in range(2):
            self.directions[end, points[best]] = np.broadcast_to(directions[end], (len(points), 3))[best]

    def take(self, other: "Choice") -> None:
        self.offer(np.arange(len(self.power)), other.power, (other.directions[0], other.directions[1]))

    def held(self, ends: Ends) -> Ends:
        return ends[0].held(self.directions[0]), ends[1].held(self.directions[1])


def diffuse_choice(
    setup: CompiledScene, scatterers: patches.Scatterers, ends: Ends, points: np.ndarray, rivals: np.ndarray
) -> tuple[Choice, np.ndarray]:
    """The ends turned to the brightest spot, wherever that might beat the `rivals`; and the diffuse totals then.

    With the ends turned to every patch in turn, the sum is a bound.
    """
    totals, choice = np.zeros(len(points), diffuse.TOTAL), Choice.none(len(points))
    own = diffuse.may_exceed(setup, scatterers, ends, points, rivals)
    choice.directions[:, own] = spots.brightest(setup, scatterers, (ends[0].at(own), ends[1].at(own)), points[own])
    own = np.flatnonzero(choice.directions[0].any(axis=1))
    turned = Choice(choice.power[own], choice.directions[:, own]).held((ends[0].at(own), ends[1].at(own)))
    totals[own] = diffuse.gather(setup, scatterers, turned, points[own], rivals[own])
    choice.power[own] = totals["with_panels"][own]
    return choice, totals


@kernel
def mean_gains(antenna: MountedAntenna, points: Integers, directions: Reals3, out: Reals) -> None:
    """√G for each route, as the mean over its directions. A steerable antenna is turned to the first."""
    for r in range(len(points)):
        own, out[r] = directions[r if len(directions) > 1 else 0], 0.0
        for i in range(len(own) > 1, len(own)):
            out[r] += gain_towards(antenna, points[r], row(own, i), row(own, 0)) / max(len(own) - 1, 1)
