"""Setting a panel: whom it aims at, the phases that it wants, and what its hardware makes of them."""

from dataclasses import dataclass, replace
from itertools import permutations
from typing import Any, NamedTuple

import numpy as np

from irs_scene.channel.panels import beamforming, codebooks
from irs_scene.channel.panels.illumination import Coupling, Illumination, illuminate
from irs_scene.channel.panels.legs import Leg, find_legs, strong
from irs_scene.channel.setup import CompiledScene, Station, at_point
from irs_scene.geometry.frames import normalized
from irs_scene.geometry.lattice import Lattice
from irs_scene.physics import hardware
from irs_scene.physics.elements import preference
from irs_scene.physics.slabs import Medium


class Aim(NamedTuple):
    """Whom a panel joins. One that `follows` aims at the link's receiver; with no `targets`, at each point of a map.

    Where routes add in phase, `rest` is the field of the other routes over the panel's own, which it falls in with.
    A panel with a codebook keeps to its `word`, once that is chosen.
    """

    source: Station
    targets: tuple[Station, ...]
    follows: bool = False
    rest: complex = 0j
    word: int | None = None

    def lit_by(self, tx: Station | None) -> Station:
        """Whose angles of incidence count in a link from `tx`: its own, unless the panel relays for another."""
        return self.source if tx is None or self.source.panel else tx


@dataclass(frozen=True, eq=False)
class Setting:
    """A panel as it is set at the carrier.

    `states` are what it commands for the `wanted` phases, `flaws` what the elements make of that, and
    `delay` the unwrapped phase that a delay line would scale with frequency. `indices` number the states, if the
    hardware has a finite set, and `word` the codeword, if one serves.
    """

    wanted: np.ndarray
    states: np.ndarray
    flaws: np.ndarray
    delay: np.ndarray
    indices: np.ndarray | None
    word: int = -1

    def coefficients(self, stretch: float = 0.0) -> np.ndarray:
        """Each element's reflection coefficient, with the delay lines' phases longer by the share `stretch`."""
        return self.states * self.flaws * (np.exp(1j * stretch * self.delay) if stretch else 1)


def aim_phase(lattice: Lattice, image: np.ndarray, mode: str, k: float) -> np.ndarray:
    """One end's share of the phases: its distances (eq. 17), or for `steer` its plane wave at `position` (eq. 20)."""
    if mode != "steer":
        return k * lattice.distances(image)
    heading, (xs, ys) = -k * normalized(image - lattice.position), lattice.axes
    along = lattice.frame @ heading
    return np.add.outer(xs * along[0] + (lattice.centre - lattice.position) @ heading, ys * along[1]).ravel()


class PanelController:
    """Aims and sets the panels of a scene, and remembers the legs and waves that it found on the way."""

    def __init__(self, setup: CompiledScene) -> None:
        self.setup = setup
        self._stations: dict[Any, Station] = {**setup.transmitters, **setup.receivers}
        self._legs: dict[tuple, list[Leg]] = {}
        self._illuminations: dict[tuple, Illumination] = {}
        self._settings: dict[tuple, Setting] = {}
        self._books: dict[tuple, np.ndarray] = {}

    def station(self, target: str | tuple) -> Station:
        """The station that a name or a point stands for."""
        if target not in self._stations:
            panel = target if isinstance(target, str) else None
            point = self.setup.panels[panel].lattice.position if panel else np.array(target, float)
            self._stations[target] = at_point(point, panel=panel)
        return self._stations[target]

    def forget(self, end: Station) -> None:
        """Free what was found for a station that is done with, however its antenna was turned."""
        self._legs = {key: value for key, value in self._legs.items() if key[1].antennas is not end.antennas}
        self._illuminations = {
            key: value for key, value in self._illuminations.items() if key[1].antennas is not end.antennas
        }
        self._settings = {
            key: own for key, own in self._settings.items() if end not in (key[1].source, *key[1].targets)
        }
        self._books = {key: book for key, book in self._books.items() if end not in key}

    def legs(self, panel: str, end: Station) -> list[Leg]:
        if (panel, end) not in self._legs:
            self._legs[panel, end] = find_legs(self.setup, panel, end)
        return self._legs[panel, end]

    def best_leg(self, panel: str, end: Station, source: Station | None = None) -> Leg:
        """The strongest leg; with none, the straight line, which reaches nothing.

        Where a panel transmits, each leg counts by the share that goes to its side from that of the `source`.
        """
        design, found = self.setup.panels[panel], self.legs(panel, end)
        if not (found and source and design.transmitted):
            return next(iter(found), Leg((), end.position))
        given = design.transmitted, design.lattice.local(self.best_leg(panel, source).image)[2]
        return max(found, key=lambda leg: leg.strength * preference(*given, design.lattice.local(leg.image)[2]))

    def illumination(self, panel: str, end: Station, leg: Leg, medium: Medium | None = None) -> Illumination:
        """What a leg brings to a panel. It is remembered only at the carrier."""
        if medium is not None and medium is not self.setup.medium:
            return illuminate(self.setup, panel, end, leg, medium)
        if (panel, end, leg.chain) not in self._illuminations:
            self._illuminations[panel, end, leg.chain] = illuminate(self.setup, panel, end, leg, self.setup.medium)
        return self._illuminations[panel, end, leg.chain]

    def magnitudes(self, panel: str, end: Station, source: Station | None = None) -> np.ndarray:
        """Each element's amplitude on the `best_leg` from `end`; all ones if there is none."""
        leg, count = self.best_leg(panel, end, source), self.setup.panels[panel].lattice.count
        return self.illumination(panel, end, leg).magnitudes if leg.regions else np.ones(count)

    def angles(self, panel: str, end: Station) -> np.ndarray:
        """Each element's angle of incidence on the strongest leg from `end`; one zero if its cell has no angles."""
        design = self.setup.panels[panel]
        if not design.by_angle:
            return np.zeros(1)
        leg = self.best_leg(panel, end)
        cosines = abs(design.lattice.local(leg.image)[2]) / np.maximum(design.lattice.distances(leg.image), 1e-12)
        angles = np.arccos(np.minimum(cosines, 1))
        if leg.regions and (text := design.beyond_table(angles)):
            self.setup.warn(f"panels.{panel}: {end.name} lights {text}")
        return angles

    def plans(self, tx: Station, rx: Station | None, refocus: bool = False) -> list[dict[str, Aim]]:
        """The ways to aim all the panels for one link; the strongest is the one to use.

        In the first, whatever a panel leaves out follows the link. With two hops, each pair of panels that is free
        to relay gives one more. `rx` is None for the points of a map, and `refocus` frees every `to` for them.
        """
        phases = {name: panel.phase for name, panel in self.setup.panels.items()}
        plain = {}
        for name, phase in phases.items():
            follows, source = refocus or not phase.to, tx if phase.from_ is None else self.station(phase.from_)
            targets = filter(None, [rx]) if follows else map(self.station, phase.to or ())
            plain[name] = Aim(source, tuple(targets), follows)
        plans = [plain]
        for a, b in permutations(phases, 2) if self.setup.propagation.panel_hops > 1 else ():
            sends = self.setup.panels[a].aimed and (refocus or phases[a].to in (None, (b,)))
            takes = not self.setup.panels[b].aimed or phases[b].from_ in (None, a)
            relay = plain | {a: Aim(plain[a].source, (self.station(b),)), b: plain[b]._replace(source=self.station(a))}
            if sends and takes and relay != plain and self.legs(a, relay[a].source) and self.legs(a, self.station(b)):
                plans.append(relay)
        return plans

    def setting(self, panel: str, aim: Aim) -> Setting:
        if not (design := self.setup.panels[panel]).aimed:
            aim = Aim(aim.source if design.by_angle and not design.area else self.station(panel), ())
        if (panel, aim) not in self._settings:
            self._settings[panel, aim] = self._set(panel, aim)
        return self._settings[panel, aim]

    def codebook(self, panel: str, aim: Aim, tx: Station) -> np.ndarray:
        """The reflection coefficients (word, element) of a panel's codewords for an aim's source, as `tx` lights it."""
        design, lit_by = self.setup.panels[panel], aim.lit_by(tx)
        if (key := (panel, aim.source, lit_by)) not in self._books:
            book, angles = np.empty((len(design.words), design.lattice.count), np.complex64), self.angles(panel, lit_by)
            for word in range(len(book)):
                own = self._codeword(panel, aim.source, word)
                book[word] = (design.states(angles, own.indices) if design.by_angle else own.states) * own.flaws
            self._books[key] = book
        return self._books[key]

    def best_word(
        self, panel: str, aim: Aim, tx: Station, incident: list[Illumination], others: np.ndarray | None = None
    ) -> int:
        """The codeword that serves the aim's target best under what is `incident` from `tx`, as `codebooks` rules."""
        design, target, k = self.setup.panels[panel], aim.targets[0], self.setup.medium.k
        pairs = [(lit, self.illumination(panel, target, leg)) for lit in incident for leg in self.legs(panel, target)]
        routes = (
            (np.zeros(1, int), Coupling(design, k, *pair).matrices(self.codebook(panel, aim, tx))[None])
            for pair in pairs
        )
        rest = None if others is None else others[None]
        return int(codebooks.best_words(routes, 1, self.setup.propagation.coherent, rest)[0])

    def _codeword(self, panel: str, source: Station, word: int) -> Setting:
        """A codeword takes no common phase, so it is the same whomever it serves."""
        design, k = self.setup.panels[panel], self.setup.medium.k
        lattice, book, own = design.lattice, design.phase.codebook, design.words[word]
        assert book
        if book.targets:
            setting = self._aimed(panel, Aim(source, (target := at_point(own),)))
            self.forget(target)
            return setting
        if book.path:
            return self.realised(panel, Aim(source, ()), own.ravel(), own.ravel(), np.ones(lattice.count))
        along = np.add.outer(lattice.axes[0] * own[0], lattice.axes[1] * own[1]).ravel()
        wanted = aim_phase(lattice, self.best_leg(panel, source).image, "focus", k) - k * along
        weights = np.ones(lattice.count) if design.hardware.ideal else self.magnitudes(panel, source)
        return self.realised(panel, Aim(source, ()), wanted, wanted, weights)

    def _set(self, panel: str, aim: Aim) -> Setting:
        design = self.setup.panels[panel]
        if design.fixed_states is not None:
            return self.holding(panel, aim.source, design.fixed_states)
        if design.fixed_phases is not None:
            return self.realised(panel, aim, design.fixed_phases, design.fixed_phases, np.ones(design.lattice.count))
        if not design.phase.codebook:
            return self._aimed(panel, aim)
        if (word := aim.word) is None:
            incident = [self.illumination(panel, aim.source, leg) for leg in strong(self.legs(panel, aim.source))]
            word = self.best_word(panel, aim, aim.source, incident)
        return replace(self._codeword(panel, aim.source, max(word, 0)), word=word)

    def _aimed_legs(self, panel: str, aim: Aim) -> list[Leg]:
        return [self.best_leg(panel, aim.source), *(self.best_leg(panel, end, aim.source) for end in aim.targets)]

    def _aimed(self, panel: str, aim: Aim) -> Setting:
        design, k = self.setup.panels[panel], self.setup.medium.k
        lattice, phase, weights = design.lattice, design.phase, np.ones(design.lattice.count)
        own, *others = (aim_phase(lattice, leg.image, phase.mode, k) for leg in self._aimed_legs(panel, aim))
        beams = own + np.array(others)
        shares = np.array(phase.weights if phase.weights and len(beams) > 1 else [1.0] * len(beams))
        wanted, delay = beams[0], shares @ beams / shares.sum()
        if len(beams) > 1 or not design.hardware.ideal:
            lit = self.magnitudes(panel, aim.source) * lattice.present
            amplitudes = np.array([lit * self.magnitudes(panel, target, aim.source) for target in aim.targets])
            weights = amplitudes.sum(axis=0) if amplitudes.any() else weights
            wanted = hardware.share_phases(beams, amplitudes, shares) if len(beams) > 1 else wanted
        if phase.mode == "optimal":
            wanted = self._optimise(panel, aim, wanted)
        return self.realised(panel, aim, wanted, delay, weights)

    def realised(self, panel: str, aim: Aim, wanted: np.ndarray, delay: np.ndarray, weights: np.ndarray) -> Setting:
        """What the hardware makes of `wanted` phases, for elements whose amplitudes are the `weights`."""
        design, angles = self.setup.panels[panel], self.angles(panel, aim.source)
        lattice, parts = design.lattice, design.hardware_at(angles)
        states, indices = hardware.realise(parts, wanted, weights * lattice.present, aim.rest)
        states = design.states(angles, indices) if design.by_angle else states
        return Setting(wanted, states, design.flaws(), hardware.group_means(delay, lattice.shape, parts.group), indices)

    def holding(self, panel: str, source: Station, indices: np.ndarray) -> Setting:
        """The panel with its elements in given states. Nothing says how long their delays would be."""
        design = self.setup.panels[panel]
        states = design.states(self.angles(panel, source), indices)
        return Setting(np.angle(states), states, design.flaws(), np.zeros(len(states)), indices)

    def _optimise(self, panel: str, aim: Aim, start: np.ndarray) -> np.ndarray:
        """The optimal phases for the route that is aimed along, found from `start`."""
        ends = list(zip((aim.source, *aim.targets), self._aimed_legs(panel, aim), strict=True))
        if not all(leg.regions for _, leg in ends):
            return start
        incoming, outgoing = (self.illumination(panel, end, leg) for end, leg in ends)
        route = Coupling(self.setup.panels[panel], self.setup.medium.k, incoming, outgoing, keep=True)
        return np.angle(beamforming.alternate(route.matrix, route.elements, np.exp(1j * start)))
