"""Setting a panel: whom it aims at, the phases that it wants, and what its hardware makes of them."""

from dataclasses import dataclass
from itertools import permutations
from typing import NamedTuple

import numpy as np

from irs_scene.channel import beamforming, legs
from irs_scene.channel.legs import Leg, Light
from irs_scene.channel.stage import Stage
from irs_scene.channel.stations import Station, at_point, station
from irs_scene.channel.travel import Medium
from irs_scene.geometry.frames import normalized
from irs_scene.geometry.lattice import Lattice
from irs_scene.physics import hardware
from irs_scene.physics.budget import from_db
from irs_scene.scene.fields import Vector
from irs_scene.scene.panels import Design, Phase
from irs_scene.scene.scene import Scene, asset


class Aim(NamedTuple):
    """Whom a panel joins. One that `follows` aims at the link's receiver; with no `targets`, at each point of a map."""

    source: Station
    targets: tuple[Station, ...]
    follows: bool = False


@dataclass(frozen=True, eq=False)
class Setting:
    """A panel as it is set at the carrier.

    `states` are what it commands, `flaws` what the elements make of that, and `delay` the unwrapped phase that
    a delay line would scale with frequency.
    """

    states: np.ndarray
    flaws: np.ndarray
    delay: np.ndarray

    def coefficients(self, stretch: float = 0.0) -> np.ndarray:
        """Each element's reflection coefficient, with the delay lines' phases longer by the share `stretch`."""
        return self.states * self.flaws * (np.exp(1j * stretch * self.delay) if stretch else 1)


def aim_phase(lattice: Lattice, image: np.ndarray, mode: str, k: float) -> np.ndarray:
    """One end's share of the phases: its distances (eq. 17), or for `steer` its plane wave at `position` (eq. 20)."""
    if mode != "steer":
        return k * lattice.distances(image)
    return -k * (lattice.grid.points() - lattice.position) @ normalized(image - lattice.position)


def hardware_of(scene: Scene, phase: Phase, lattice: Lattice) -> hardware.Hardware:
    states = hardware.equal_states(phase.bits) if phase.bits else None
    if phase.states is not None:
        table = asset(scene, "states", phase.states).value if isinstance(phase.states, str) else np.array(phase.states)
        states = np.exp(1j * table[:, 0]) * np.sqrt(from_db(-table[:, 1]))
    return hardware.hardware(lattice.shape[1], phase.group, states, bool(phase.bits), is_aimed(phase))


def is_aimed(phase: Phase) -> bool:
    return phase.mode not in ("mirror", "file")


def flaws_of(design: Design, lattice: Lattice) -> np.ndarray:
    """What multiplies each element's state: its errors, the constant loss, and zero where it is dead or absent."""
    phase = design.phase
    return (
        hardware.flaws(lattice.count, phase.error, phase.dead, phase.seed)
        * lattice.present
        * np.sqrt(from_db(-design.loss))
    )


class Director:
    """Aims and sets the panels of a stage, and remembers the legs and waves that it found on the way."""

    def __init__(self, stage: Stage) -> None:
        self.stage, self.scene = stage, stage.scene
        self._stations: dict[str | Vector, Station] = {}
        self._legs: dict[tuple, list[Leg]] = {}
        self._lights: dict[tuple, Light] = {}
        self._settings: dict[tuple, Setting] = {}

    def station(self, target: str | Vector) -> Station:
        """The station that a name or a point stands for."""
        if target not in self._stations:
            if not isinstance(target, str):
                self._stations[target] = at_point(np.array(target, float))
            elif target in self.scene.panels:
                self._stations[target] = at_point(self.stage.lattices[target].position, panel=target)
            else:
                self._stations[target] = station(self.scene, target)
        return self._stations[target]

    def forget(self, end: Station) -> None:
        """Free what was found for a station that is done with."""
        self._legs = {key: value for key, value in self._legs.items() if key[1] is not end}
        self._lights = {key: value for key, value in self._lights.items() if key[1] is not end}
        self._settings = {
            key: value for key, value in self._settings.items() if end not in (key[1].source, *key[1].targets)
        }

    def legs(self, panel: str, end: Station) -> list[Leg]:
        if (panel, end) not in self._legs:
            self._legs[panel, end] = legs.find_legs(self.stage, panel, end)
        return self._legs[panel, end]

    def best_leg(self, panel: str, end: Station) -> Leg:
        """The strongest leg; with none, the straight line, which reaches nothing."""
        return next(iter(self.legs(panel, end)), Leg((), end.position))

    def light(self, panel: str, end: Station, leg: Leg, medium: Medium | None = None) -> Light:
        """What a leg brings to a panel. It is remembered only at the carrier."""
        if medium is not None and medium is not self.stage.medium:
            return legs.shine(self.stage, panel, end, leg, medium)
        if (panel, end, leg.chain) not in self._lights:
            self._lights[panel, end, leg.chain] = legs.shine(self.stage, panel, end, leg, self.stage.medium)
        return self._lights[panel, end, leg.chain]

    def magnitudes(self, panel: str, end: Station) -> np.ndarray:
        """Each element's amplitude on the strongest leg from `end`; all ones if there is none."""
        leg = self.best_leg(panel, end)
        return self.light(panel, end, leg).magnitudes if leg.ways else np.ones(self.stage.lattices[panel].count)

    def plans(self, tx: Station, rx: Station | None, refocus: bool = False) -> list[dict[str, Aim]]:
        """The ways to aim all the panels for one link; the strongest is the one to use.

        In the first, whatever a panel leaves out follows the link. With two hops, each pair of panels that is free
        to relay gives one more. `rx` is None for the points of a map, and `refocus` frees every `to` for them.
        """
        phases = {name: panel.phase for name, panel in self.scene.panels.items()}
        plain = {
            name: Aim(
                tx if phase.from_ is None else self.station(phase.from_),
                tuple(map(self.station, phase.to)) if phase.to and not refocus else (rx,) if rx else (),
                refocus or not phase.to,
            )
            for name, phase in phases.items()
        }
        plans = [plain]
        for a, b in permutations(phases, 2) if self.scene.propagation.panel_hops > 1 else ():
            sends = is_aimed(phases[a]) and (refocus or phases[a].to in (None, (b,)))
            takes = not is_aimed(phases[b]) or phases[b].from_ in (None, a)
            relay = plain | {a: Aim(plain[a].source, (self.station(b),)), b: plain[b]._replace(source=self.station(a))}
            if sends and takes and relay != plain and self.legs(a, relay[a].source) and self.legs(a, self.station(b)):
                plans.append(relay)
        return plans

    def setting(self, panel: str, aim: Aim) -> Setting:
        if not is_aimed(self.scene.panels[panel].phase):
            aim = Aim(self.station(panel), ())
        if (panel, aim) not in self._settings:
            self._settings[panel, aim] = self._set(panel, aim)
        return self._settings[panel, aim]

    def _set(self, panel: str, aim: Aim) -> Setting:
        design, lattice, k = self.scene.panels[panel], self.stage.lattices[panel], self.stage.medium.k
        phase, weights = design.phase, np.ones(lattice.count)
        parts = hardware_of(self.scene, phase, lattice)
        if not is_aimed(phase):
            table = asset(self.scene, "phases", phase.path).value if phase.path else phase.values
            wanted = delay = np.zeros(lattice.count) if table is None else np.array(table, float).ravel()
        else:
            own = aim_phase(lattice, self.best_leg(panel, aim.source).image, phase.mode, k)
            beams = np.array(
                [own + aim_phase(lattice, self.best_leg(panel, t).image, phase.mode, k) for t in aim.targets]
            )
            shares = np.array(phase.weights if phase.weights and len(beams) > 1 else [1.0] * len(beams))
            wanted, delay = beams[0], shares @ beams / shares.sum()
            if len(beams) > 1 or len(parts.lookup) or phase.group != (1, 1):
                lit = self.magnitudes(panel, aim.source) * lattice.present
                amplitudes = np.array([lit * self.magnitudes(panel, target) for target in aim.targets])
                weights = amplitudes.sum(axis=0) if amplitudes.any() else weights
                wanted = hardware.share_phases(beams, amplitudes, shares) if len(beams) > 1 else wanted
            if phase.mode == "optimal":
                wanted = self._optimise(panel, aim, wanted)
        states = hardware.realise(parts, wanted, weights * lattice.present)
        return Setting(
            states, flaws_of(design, lattice), _group_means(delay.reshape(lattice.shape), phase.group).ravel()
        )

    def _optimise(self, panel: str, aim: Aim, start: np.ndarray) -> np.ndarray:
        """Alternate between the best beams for the phases and the best phases for the beams, from `start`."""
        design, lattice, k = self.scene.panels[panel], self.stage.lattices[panel], self.stage.medium.k
        ends = [(end, self.best_leg(panel, end)) for end in (aim.source, aim.targets[0])]
        if not all(leg.ways for _, leg in ends):
            return start
        incoming, outgoing = (self.light(panel, end, leg) for end, leg in ends)
        route = legs.Coupling(design, lattice, k, incoming, outgoing, keep=True)
        phases, reached = start, 0.0
        for _ in range(200):
            matrix = route.matrix(np.exp(1j * phases))
            beams = beamforming.best_beams(matrix)
            if beams.gain(matrix) <= reached * (1 + 1e-5):
                break
            reached = beams.gain(matrix)
            shares = beams.through(matrix).conj() @ route.elements(beams)
            phases = np.where(shares != 0, -np.angle(shares), start)
        return phases


def _group_means(values: np.ndarray, group: tuple[int, int]) -> np.ndarray:
    for axis, size in enumerate(group):
        if size > 1:
            starts = np.arange(0, values.shape[axis], size)
            counts = np.diff(starts, append=values.shape[axis])
            means = np.add.reduceat(values, starts, axis) / np.expand_dims(counts, 1 - axis)
            values = np.repeat(means, counts, axis)
    return values
