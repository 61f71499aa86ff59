"""The legs between a station and a panel, and the waves that they put on its elements."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any

import numpy as np

from irs_scene.channel import lighting
from irs_scene.channel.beamforming import Beams
from irs_scene.channel.stage import Stage, element_model
from irs_scene.channel.stations import Station
from irs_scene.channel.travel import Aerial, Medium
from irs_scene.errors import SceneError
from irs_scene.geometry import shadows
from irs_scene.geometry.frames import normalized
from irs_scene.geometry.lattice import Lattice
from irs_scene.geometry.paths import TRANSMISSION
from irs_scene.physics.elements import prefactor
from irs_scene.scene.panels import Design
from irs_scene.work import chunks, each

# A wave that reaches a panel 60 dB under the strongest one is left out, in links and maps alike.
WEAKEST = 1e-3
_CHUNK = 1 << 16


@dataclass(frozen=True, eq=False)
class Way:
    """The elements that one cluster of antennas reaches through the same things. `apex` is the cluster's image."""

    cluster: np.ndarray
    apex: np.ndarray
    events: np.ndarray
    lit: np.ndarray
    strength: float
    ripple: float

    @property
    def clear(self) -> bool:
        return not np.any(self.events["kind"] == TRANSMISSION)


@dataclass(frozen=True, eq=False)
class Leg:
    """One chain of mirrors, from the station to the panel. `image` is where the station appears to be."""

    chain: tuple[int, ...]
    image: np.ndarray
    ways: list[Way] = field(default_factory=list)

    @property
    def strength(self) -> float:
        return sum(way.strength * len(way.cluster) for way in self.ways)

    def reached(self, count: int, clear: bool = False) -> np.ndarray:
        """The elements that the leg reaches at all, or without crossing anything."""
        return np.any([np.zeros(count, bool), *(way.lit for way in self.ways if way.clear or not clear)], axis=0)


@dataclass(frozen=True, eq=False)
class Wave:
    """A wave on a panel's elements, from a `source` in the panel's frame.

    Antenna a gives element n the vector field[port, n] · Σ_k mix[k, a] weights[k, n]. The `field` varies slowly;
    `weights` hold the shadow, the antenna's gain and exp(-κD/2 - jkD)/D, with exact distances.
    """

    source: np.ndarray
    field: np.ndarray
    weights: np.ndarray
    mix: np.ndarray
    ripple: float


@dataclass(frozen=True, eq=False)
class Light:
    """All that one leg brings to a panel. If it came by way of another panel, `via` has its name and its light."""

    leg: Leg
    waves: list[Wave]
    via: tuple[str, "Light"] | None = None

    @property
    def magnitudes(self) -> np.ndarray:
        """Each element's amplitude, over all antennas."""
        squares = (
            np.sum(np.abs(w.weights) ** 2, axis=0) * np.sum(np.abs(w.field) ** 2, axis=(0, 2)) for w in self.waves
        )
        return np.sqrt(sum(squares))


def mirrored(stage: Stage, chain: tuple[int, ...], points: np.ndarray) -> np.ndarray:
    """The images of `points` beyond the planes of `chain`, in its order."""
    for plane in stage.world.planes[list(chain)]:
        points = points - 2 * (points @ plane["normal"] - plane["offset"])[..., None] * plane["normal"]
    return points


def chain_of(row: np.ndarray) -> tuple[int, ...]:
    """The planes in a row of `Stage.leg_chains`."""
    return tuple(row[1 : 1 + row[0]].tolist())


def find_legs(stage: Stage, panel: str, station: Station) -> list[Leg]:
    """The legs between a station and a panel, the strongest first."""
    lattice, face = stage.lattices[panel], stage.face(panel, station.panel)
    chains = stage.leg_chains(lattice)
    legs: dict[tuple[int, ...], Leg] = {}
    shadow, sweep, measures = shadows.new_shadow(face), shadows.new_sweep(face), np.zeros((shadows.MOST_WAYS, 2))
    for cluster in station.clusters:
        centre, c = station.centre(cluster), -1
        while True:
            c, ways = lighting.next_leg(
                stage.world,
                face,
                chains,
                c + 1,
                centre,
                stage.leg_rules,
                stage.medium,
                station.aerial,
                shadow,
                sweep,
                measures,
            )
            if not ways:
                break
            chain = chain_of(chains[c])
            for w in range(ways):
                lit = np.zeros(lattice.shape, bool)
                lighting.mark_way(shadow, w, lit)
                if (measures[w, 0] > 0 or not chain) and np.any(lit := lit.ravel() & lattice.present):
                    leg = legs.setdefault(chain, Leg(chain, mirrored(stage, chain, station.position)))
                    events = shadow.events[w, : shadow.ways[w]["events"]].copy()
                    leg.ways.append(Way(cluster, mirrored(stage, chain, centre), events, lit, *measures[w]))
    return sorted(legs.values(), key=lambda leg: -leg.strength)


def strong(legs: list[Leg]) -> list[Leg]:
    """The legs that are worth carrying on from a transmitter."""
    return [leg for leg in legs if leg.strength >= WEAKEST * legs[0].strength]


def polarised(
    face: Any, medium: Medium, aerial: Aerial, events: np.ndarray, apex: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For each element: √G times the air's loss, and each port's polarisation."""
    count = int(face["shape"].prod())
    gain, vectors = np.empty(count), np.empty((aerial.antenna["ports"], count, 3), np.complex64)
    each(
        lambda some: lighting.light(face, medium, aerial, events.copy(), apex, some.start, some.stop, gain, vectors),
        chunks(count, _CHUNK),
    )
    return gain, vectors


def shine(stage: Stage, panel: str, station: Station, leg: Leg, medium: Medium) -> Light:
    lattice, face, waves = stage.lattices[panel], stage.face(panel), []
    for way in leg.ways:
        gain, vectors = polarised(face, medium, station.aerial, way.events, way.apex)
        images = lattice.local(mirrored(stage, leg.chain, station.antennas[way.cluster]))
        weights, basis = _modes(lattice, images, medium.k)
        mix = np.zeros((len(basis), len(station.antennas)), complex)
        mix[:, way.cluster] = basis
        weights *= gain * way.lit
        waves.append(Wave(lattice.local(way.apex), vectors, weights, mix, way.ripple))
    return Light(leg, waves)


def _spherical(xs: np.ndarray, ys: np.ndarray, antennas: np.ndarray, k: float) -> np.ndarray:
    out = np.empty((len(antennas), len(xs), len(ys)), complex)
    lighting.spherical_waves(np.ascontiguousarray(xs), np.ascontiguousarray(ys), antennas, k, out)
    return out.reshape(len(antennas), -1)


def _modes(lattice: Lattice, antennas: np.ndarray, k: float) -> tuple[np.ndarray, np.ndarray]:
    """The antennas' spherical waves on the elements, as few modes: weights (mode, element) and mix (mode, antenna).

    A compact array looks nearly the same from all of a panel, so a handful of modes hold it to 1e-5.
    """
    xs, ys = lattice.axes
    if len(antennas) == 1:
        return _spherical(xs, ys, antennas, k), np.ones((1, 1))
    # The modes are found on enough of the elements to sample the array's fringes there twice over.
    fringes = (
        k / np.pi * np.linalg.norm(np.ptp(antennas, axis=0)) * lattice.extent / np.linalg.norm(antennas, axis=1).min()
    )
    picks = [
        np.unique(np.linspace(0, n - 1, int(2 * f) + 16).round().astype(int))
        for n, f in zip(lattice.shape, fringes, strict=True)
    ]
    sample = _spherical(xs[picks[0]], ys[picks[1]], antennas, k)
    if sample.shape[0] <= sample.shape[1]:
        squares, vectors = np.linalg.eigh(sample @ sample.conj().T)
        squares, vectors = squares[::-1], vectors[:, ::-1]
    else:
        vectors, values, _ = np.linalg.svd(sample, full_matrices=False)
        squares = values**2
    basis = vectors[:, squares > 1e-10 * squares[0]].T
    rows = chunks(len(xs), 1_000_000 // (len(antennas) * len(ys)))
    return np.concatenate([basis.conj() @ _spherical(xs[some], ys, antennas, k) for some in rows], axis=1), basis


def user_pattern(model: Callable, u_t: np.ndarray, u_r: np.ndarray, design: Design, wavelength: float) -> np.ndarray:
    """A user's element model at pairs of directions, checked."""
    values = np.asarray(model(u_t, u_r, tuple(map(float, design.element_size)), wavelength))
    if values.shape not in ((), (len(u_t),)) or values.dtype.kind not in "fciu" or not np.isfinite(values).all():
        raise SceneError(
            f"The element model {getattr(model, '__name__', model)!r} must return one finite number for each of the "
            f"{len(u_t)} pairs of directions; it returned shape {values.shape}, or a NaN. Mend the function."
        )
    return np.broadcast_to(values, len(u_t))


def scattering(design: Design, lattice: Lattice, k: float, incoming: Wave, outgoing: Wave) -> np.ndarray:
    """-j L_x L_y (p · f)/4π for each port and element: an element's amplitude, less the two waves' weights."""
    wavelength, face = 2 * np.pi / k, shadows.face_of(lattice, (-1, -1))
    model, out = element_model(design, wavelength), np.empty((len(outgoing.field), lattice.count), complex)
    ends = incoming.source, outgoing.source, incoming.field[0], outgoing.field
    each(lambda some: lighting.respond(model, face, *ends, some.start, some.stop, out), chunks(lattice.count, _CHUNK))
    if callable(design.model):
        here = lattice.local(lattice.grid.points())
        u_t, u_r = normalized(incoming.source - here), normalized(outgoing.source - here)
        out *= user_pattern(design.model, u_t, u_r, design, wavelength)
    out *= prefactor(lattice.size)
    return out


class Coupling:
    """One route through a panel: an incoming and an outgoing light. With `keep`, repeated questions are quick."""

    def __init__(
        self, design: Design, lattice: Lattice, k: float, incoming: Light, outgoing: Light, keep: bool = False
    ) -> None:
        self.pairs = [(one, other) for one in incoming.waves for other in outgoing.waves]
        self.terms: Callable[[Wave, Wave], np.ndarray] = partial(scattering, design, lattice, k)
        if keep and len(self.pairs) * lattice.count < 30_000_000:
            self.terms = cache(self.terms)

    def matrix(self, coefficients: np.ndarray) -> np.ndarray:
        """The route's amplitudes, as (port, receiving antenna, transmitting antenna)."""
        total: Any = 0
        for one, other in self.pairs:
            core = np.stack(
                [(other.weights * (port * coefficients)) @ one.weights.T for port in self.terms(one, other)]
            )
            total = total + other.mix.T @ core @ one.mix
        return total

    def elements(self, beams: Beams) -> np.ndarray:
        """What each element adds at each port for unit reflection, once the arrays' weights are applied."""
        total: Any = 0
        for one, other in self.pairs:
            both = (one.mix @ beams.precoder @ one.weights) * (other.mix @ beams.combiner @ other.weights)
            total = total + self.terms(one, other) * both
        return total
