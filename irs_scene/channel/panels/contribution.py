"""The factors of one element's contribution, for compiled code.

Apart from its carrier e^(-jk(D_t + D_r)) and its state, an element adds √(G_t G_r) · (p · f) · e^(-κD/2)/(D_t D_r).
`incidence` gives one end's part of that, for transmitters and receivers alike, since walls are reciprocal. `couple`
joins the two ends through the element's pattern. The shadow comes from `geometry.penumbra.cast`: a region's field is
multiplied by its `exposure`. Each kernel that casts shadows has a variant for soft ones, compiled only if needed.
"""

from functools import cache
from math import sqrt
from typing import Annotated, Any, NamedTuple

import numpy as np

from irs_scene.channel.rays import carry, departure, spreading
from irs_scene.channel.setup import CompiledScene
from irs_scene.geometry.paths import CHAIN
from irs_scene.geometry.penumbra import KNIFE, MOST_KNIVES, NU, REACH, Penumbra
from irs_scene.geometry.shadows import LatticeRecord, Shadow, element, lattice_record, local, may_reach, offset
from irs_scene.geometry.wedges import WEDGE
from irs_scene.geometry.world import World
from irs_scene.jit import called, inlined
from irs_scene.physics.antennas import MountedAntenna, gain_towards, polarization
from irs_scene.physics.elements import scatter
from irs_scene.physics.slabs import Medium
from irs_scene.physics.wedges import knife_edge
from irs_scene.vectors import Vec, as_complex, dot, into, norm, power, scale, sub, unit, vec

# A leg's summed amplitude and lit elements, which are `known` or else only bounds.
# The `core` is the number of elements in its strongest region.
LEG = np.dtype([("strength", "f8"), ("elements", "f8"), ("core", "f8"), ("known", "?")], align=True)
Legs = Annotated[np.ndarray, LEG, 1]


class PanelInRoom(NamedTuple):
    """A panel's lattice, the room round it, and the `chains` of mirrors that its legs may take."""

    lattice: LatticeRecord
    world: World
    chains: Annotated[np.ndarray, CHAIN, 1]


class Terminal(NamedTuple):
    """One end of a route: the `antenna` at a numbered `point`, which appears at `image` beyond `depth` `events`."""

    medium: Medium
    antenna: MountedAntenna
    point: int
    image: Vec
    events: np.ndarray
    depth: int


class Incidence(NamedTuple):
    """A terminal as an element sees it, in the panel's frame, with the fields of its two ports."""

    amplitude: float
    distance: float
    direction: Vec
    first: Vec
    second: Vec


def in_room(setup: CompiledScene, panel: str, other: str | None = None) -> PanelInRoom:
    """`other` is the panel that the far end sits on."""
    lattice = setup.panels[panel].lattice
    record = lattice_record(lattice, (setup.screen(panel), setup.screen(other)))
    return PanelInRoom(record, setup.leg_world, setup.leg_chains(lattice))


@cache
def edge_wave() -> np.ndarray:
    """The table of a knife edge's wave, which fades out over the last third of its reach."""
    return np.array([knife_edge(nu) for nu in NU.tolist()]) * np.sin(np.pi / 2 * np.clip(3 - 3 * NU / REACH, 0, 1)) ** 2


def new_penumbra(setup: CompiledScene) -> Any:
    """One thread's penumbra. None if shadows are hard."""
    if not len(setup.edges):
        return None
    scratch = np.zeros(MOST_KNIVES, KNIFE), np.zeros(1, np.int64), np.zeros(1, WEDGE)
    return Penumbra(*setup.room.edges(setup.wavelength), setup.wavelength, edge_wave(), *scratch)


@inlined
def incidence(lattice: Any, end: Terminal, n: float, m: float) -> Incidence:
    """What `end` puts on element (n, m): its antenna's pattern, the walls on its leg, the air and the spreading."""
    span, model = sub(element(lattice, n, m), end.image), end.antenna.model
    distance = norm(span)
    aim = leaving = departure(end.events, end.depth, scale(span, 1 / distance))
    if model.steerable:
        aim = departure(end.events, end.depth, unit(sub(vec(lattice.centre), end.image)))
    first = second = (0j, 0j, 0j)
    for port in range(model.ports):
        field = carry(end.medium, end.events, 0, end.depth, as_complex(polarization(model, port, leaving)), leaving)[0]
        first, second = (first, into(lattice.frame, field)) if port else (into(lattice.frame, field), second)
    amplitude = gain_towards(end.antenna, end.point, leaving, aim) * spreading(end.medium, distance)
    return Incidence(amplitude, distance, into(lattice.frame, scale(span, -1 / distance)), first, second)


@inlined
def couple(model: Any, u_t: Vec, e: Vec, outgoing: Incidence) -> tuple[complex, complex]:
    """What each port of the outgoing end gets from an element on which the field `e` falls from `u_t`."""
    f = scatter(model, u_t, outgoing.direction, e)
    return dot(outgoing.first, f) * outgoing.amplitude, dot(outgoing.second, f) * outgoing.amplitude


@called
def strength(lattice: Any, end: Terminal, region: Any) -> float:
    """The amplitude that `end` brings to a lit region, summed over its elements. It ranks the legs of a link."""
    seen = incidence(lattice, end, region.middle[0], region.middle[1])
    slant = abs(seen.direction[2])
    return region.elements * seen.amplitude * sqrt((power(seen.first) + power(seen.second)) * slant)


@called
def bound_leg(planes: np.ndarray, lattice: Any, chain: Any, medium: Medium, model: Any, image: Vec, leg: Any) -> None:
    """The most that a leg could bring: with no shadow, on perfect mirrors, and at the peak of the antenna's gain."""
    leg.strength, leg.elements, leg.core, leg.known = 0.0, lattice.shape[0] * lattice.shape[1], 0.0, False
    if may_reach(planes, lattice, chain, image):
        (x, y, z), corner = local(lattice, image), offset(lattice, 0.0, 0.0)
        nearest = norm((max(abs(x) + corner[0], 0.0), max(abs(y) + corner[1], 0.0), z))
        leg.strength = leg.elements * spreading(medium, nearest) * sqrt(model.gain * model.ports * abs(z) / nearest)


@inlined
def measure_leg(
    lattice: Any,
    medium: Medium,
    antenna: MountedAntenna,
    point: int,
    image: Vec,
    shadow: Shadow,
    regions: int,
    leg: Any,
) -> None:
    leg.strength, leg.elements, leg.known, most = 0.0, 0.0, True, 0.0
    for r in range(regions):
        end = Terminal(medium, antenna, point, image, shadow.events[r], shadow.regions[r].events)
        own, elements = strength(lattice, end, shadow.regions[r]), shadow.regions[r].elements
        leg.strength, leg.elements = leg.strength + own, leg.elements + elements
        if own > most:
            most, leg.core = own, elements
