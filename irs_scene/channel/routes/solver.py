"""Every route of one link, as matrices between the two arrays."""

from collections.abc import Iterator
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np

from irs_scene.channel.fields import relay
from irs_scene.channel.panels import (
    Aim,
    Coupling,
    Illumination,
    PanelController,
    Setting,
    legs,
)
from irs_scene.channel.rays import diffuse, patches, tracer
from irs_scene.channel.routes.combining import rest_ratio
from irs_scene.channel.routes.cover import covering
from irs_scene.channel.routes.kernels import compile_engine
from irs_scene.channel.routes.link import Diffuse, Link, PanelRoute, Ray, Route, route_names
from irs_scene.channel.routes.steering import Choice, diffuse_choice
from irs_scene.channel.setup import (
    CompiledScene,
    Station,
)
from irs_scene.geometry.frames import normalized
from irs_scene.geometry.paths import DIFFRACTION, REFLECTION
from irs_scene.physics.slabs import Medium
from irs_scene.work import each, serial_algebra


class Solver(PanelController):
    """Finds the links of one scene."""

    def __init__(self, setup: CompiledScene) -> None:
        super().__init__(setup)
        compile_engine(setup)
        self.route_names = route_names(setup.panels, setup.propagation.panel_hops)
        self._relays: dict[tuple, list[Illumination]] = {}
        self.known_scatterers = {} if setup.shared_scatterers is None else setup.shared_scatterers
        self._cells_at: float | None = None

    @serial_algebra()
    def link(self, tx: Station, rx: Station, refocus: bool = False) -> Link:
        """The link with its panels aimed in the best of the ways that they allow."""
        tried = [self.solve(tx, rx, self.in_phase(tx, plan)) for plan in self.plans(tx, rx, refocus)]
        return max(tried, key=Link.gain) if len(tried) > 1 else tried[0]

    def plan(self, tx: Station, rx: Station) -> dict[str, Aim]:
        """How the panels are aimed for a link, without solving it if there is no choice."""
        plans = self.plans(tx, rx)
        return self.link(tx, rx).plan if len(plans) > 1 else self.in_phase(tx, plans[0])

    def without_panels(self, link: Link) -> Link:
        """The link in the room with its panels taken away. Steerable ends choose afresh."""
        return self.solve(link.tx, link.rx, None) if self.setup.panels else link

    def baseline(self, link: Link, without: Link | None = None) -> Link:
        """The best that the room does alone: `without` panels, and with what was aimed at one set free."""
        if link.tx.unaimed or link.rx.unaimed:
            return self.solve(link.tx.unaimed or link.tx, link.rx.unaimed or link.rx, None)
        return without or self.without_panels(link)

    def solve(self, tx: Station, rx: Station, plan: dict[str, Aim] | None) -> Link:
        """The link with the panels aimed as in `plan`; with no plan they are taken away."""
        return next(self.pointings(tx, rx, plan))

    def pointings(self, tx: Station, rx: Station, plan: dict[str, Aim] | None) -> Iterator[Link]:
        """The link with its steerable ends held on each of its routes in turn, the strongest first."""
        link, ends = self.routed(tx, rx, plan), (tx.antenna, rx.antenna)
        if not (tx.antenna.steerable or rx.antenna.steerable):
            yield self.scattered(link)
            return
        choices = [Choice(np.array([link.gain([route])]), self._directions(link, route)) for route in link.specular]
        if self.setup.propagation.scattering:
            rival = np.array([max((link.gain([ray]) for ray in link.rays if not ray.path["screened"]), default=0.0)])
            choices.append(diffuse_choice(self.setup, self.scatterers(tx), ends, rx.position[None], rival)[0])
        for choice in sorted(choices, key=lambda choice: -choice.power[0]) or [Choice.none(1)]:
            one, other = (replace(end, antenna=own) for end, own in zip((tx, rx), choice.held(ends), strict=True))
            held = one if tx.antenna.steerable else tx, other if rx.antenna.steerable else rx
            yield self.scattered(self.routed(tx, rx, plan, held))

    def _directions(self, link: Link, route: Ray | PanelRoute) -> np.ndarray:
        """Those in which a route leaves each end. A panel's is the one to its centre."""
        if isinstance(route, Ray):
            return normalized([[route.path["pivot"] - link.tx.position], [-route.path["arrival"]]])
        first, incoming = route.incoming.via or (route.panel, route.incoming)
        ends = (first, incoming.leg, link.tx), (route.panel, route.outgoing.leg, link.rx)
        images = [
            legs.mirrored(self.setup, leg.chain[::-1], self.setup.panels[name].lattice.centre) - end.position
            for name, leg, end in ends
        ]
        return normalized(images)[:, None]

    def routed(
        self,
        tx: Station,
        rx: Station,
        plan: dict[str, Aim] | None,
        ends: tuple[Station, Station] | None = None,
        medium: Medium | None = None,
        delayed: bool | None = None,
    ) -> Link:
        """The specular routes between two stations, with the antennas as the `ends` have them."""
        ends, medium = ends or (tx, rx), medium or self.setup.medium
        rays = [ray for ray in self.rays(*ends, medium) if plan is None or not ray.path["screened"]]
        through = [route for panel in plan or () for route in self._through(panel, *ends, plan or {}, medium, delayed)]
        return Link(tx, rx, ends, rays, through, plan or {}, self.setup.propagation.coherent, plan is None)

    def retuned(self, link: Link, frequency: float, delayed: bool | None = None) -> Link:
        """The link at another frequency, with the hardware as it was set. `delayed` overrides true_time_delay.

        Diffuse power stays as it is at the carrier.
        """
        given = None if link.alone else link.plan, link.ends, self.setup.medium_at(frequency), delayed
        return replace(self.routed(link.tx, link.rx, *given), diffuse=link.diffuse)

    def scatterers(self, tx: Station) -> patches.Scatterers:
        if tx.name not in self.known_scatterers:
            self.known_scatterers[tx.name] = patches.find_scatterers(self.setup, tx)
        return self.known_scatterers[tx.name]

    def scattered(self, link: Link) -> Link:
        """The link with its diffuse power."""
        if not self.setup.propagation.scattering:
            return link
        terms, (tx, rx) = np.zeros(20_000, diffuse.TERM), link.ends
        diffuse.gather(self.setup, self.scatterers(tx), (tx.antenna, rx.antenna), rx.position[None], terms=terms)
        powers = terms["alone" if link.alone else "with_panels"]
        return replace(link, diffuse=[Diffuse(powers[powers > 0], terms[powers > 0])] if powers.any() else [])

    def in_phase(self, tx: Station, plan: dict[str, Aim]) -> dict[str, Aim]:
        """The plan with each panel's codeword, or if routes add in phase its common phase, set for the link it aims at.

        Panels with a target of their own come first, and each falls in with the rays and the panels before it.
        """
        panels, coherent = self.setup.panels, self.setup.propagation.coherent
        free = [
            name
            for name, aim in plan.items()
            if panels[name].aimed and len(aim.targets) == 1 and not aim.targets[0].panel
        ]
        done = {name: aim for name, aim in plan.items() if name not in free and (aim.targets or not panels[name].aimed)}
        for name in sorted(free, key=lambda name: plan[name].follows):
            aim = plan[name]
            source = aim.source if aim.source.name in self.setup.transmitters and not aim.follows else tx
            if panels[name].phase.codebook:
                done[name] = aim._replace(word=self._word(name, aim, source, done))
                continue
            if not coherent:
                done[name] = aim
                continue
            link, wanted = self.solve(source, aim.targets[0], done | {name: aim}), self.setting(name, aim)
            own = [route for route in link.through_panels if route.panel == name]
            others = [route.matrix for route in link.specular if route not in own]
            if own and others:
                ideal = sum(self.coupling(route).matrix(np.exp(1j * wanted.wanted) * wanted.flaws) for route in own)
                aim = aim._replace(rest=complex(rest_ratio(np.sum(others, axis=0)[None], np.array([ideal]))[0]))
            done[name] = aim
        return plan | done

    def _set(self, panel: str, aim: Aim) -> Setting:
        return covering(self, panel) if self.setup.panels[panel].area else super()._set(panel, aim)

    def _word(self, panel: str, aim: Aim, tx: Station, before: dict[str, Aim]) -> int:
        """The best codeword. Other routes count if they add in phase, and no end will turn away from them."""
        rx, others = aim.targets[0], None
        if self.setup.propagation.coherent and not (tx.antenna.steerable or rx.antenna.steerable):
            matrices = [route.matrix for route in self.routed(tx, rx, before).specular]
            others = np.sum(matrices, axis=0) if matrices else None
        return self.best_word(panel, aim, tx, self.illuminations(panel, tx, before, self.setup.medium), others)

    def focusing(self, panel: str) -> "Solver":
        """A solver in which a panel has a free focus for its codebook."""
        other = copy(self)
        other.setup = self.setup.with_panel(panel, self.setup.panels[panel].focusing)
        other._settings = {key: own for key, own in self._settings.items() if key[0] != panel}
        return other

    def choice(self, link: Link, panel: str) -> tuple[int, float, float]:
        """A panel's `codebooks.CHOICE` for a link, with steerable ends turned to each route."""
        free = self.focusing(panel), link.plan | {panel: Aim(link.plan[panel].source, (link.rx,), True)}
        taken, focused = (
            link.gain(solver._through(panel, link.tx, link.rx, plan, self.setup.medium, None))
            for solver, plan in ((self, link.plan), free)
        )
        return self.setting(panel, link.plan[panel]).word, taken, focused

    def rays(self, tx: Station, rx: Station, medium: Medium) -> list[Ray]:
        """The ray paths, shortest first."""
        setup, centres = self.setup, np.array([rx.centre(cluster) for cluster in rx.clusters])
        shape = rx.ports, len(rx.antennas), len(tx.antennas)
        found: dict[tuple[int, bool], Ray] = {}
        for cluster in tx.clusters:
            beams = setup.beams(tx.centre(cluster))
            for paths, all_events in tracer.trace(setup, beams, medium, (tx.antenna, rx.antenna), centres, True):
                for path, events in zip(paths.copy(), all_events, strict=True):
                    key, events = (path["key"], path["screened"]), events[: path["events"]].copy()
                    rows = rx.clusters[path["point"]]
                    ray = found.get(key) or Ray(np.zeros(shape, complex), path, events)
                    if np.linalg.norm(path["amplitude"]) > np.linalg.norm(ray.path["amplitude"]):
                        ray = Ray(ray.matrix, path, events)
                    lengths = self._lengths(path, events, tx.antennas[cluster], rx.antennas[rows])
                    travel = path["length"] / lengths * np.exp(-1j * medium.k * lengths)
                    ray.matrix[:, rows[:, None], cluster] = path["amplitude"][: shape[0], None, None] * travel
                    found[key] = ray
        for ray in found.values() if tx.beam is not None or rx.beam is not None else ():
            ray.matrix[:] = rx.formed(tx.formed(ray.matrix).mT).mT
        return sorted(found.values(), key=lambda ray: (ray.path["length"], ray.path["key"]))

    def _lengths(self, path: Any, events: np.ndarray, sources: np.ndarray, sinks: np.ndarray) -> np.ndarray:
        """A path's exact length from each of `sources` to each of `sinks`; round an edge, by way of one point on it."""
        if len(sources) == len(sinks) == 1:
            return np.full((1, 1), path["length"])
        if not np.any(events["kind"] == DIFFRACTION):
            images = legs.mirrored(self.setup, tuple(events["plane"][events["kind"] == REFLECTION]), sources)
            return np.maximum(np.linalg.norm(sinks[:, None] - images, axis=2), 1e-12)
        after = path["length"] - np.linalg.norm(sources.mean(axis=0) - path["pivot"])
        behind = sinks.mean(axis=0) - after * path["arrival"]
        return np.linalg.norm(sinks - behind, axis=1)[:, None] + np.linalg.norm(sources - path["pivot"], axis=1)

    def coefficients(
        self, panel: str, aim: Aim, medium: Medium, delayed: bool | None = None, tx: Station | None = None
    ) -> np.ndarray:
        """Each element's reflection coefficient in a `medium`, under the light of `tx` or else of the aim's source."""
        design, setting, ratio = self.setup.panels[panel], self.setting(panel, aim), medium.k / self.setup.medium.k
        if design.cell and (design.by_angle or design.by_frequency):
            hertz, angles = self._cells_at or ratio * self.setup.frequency, self.angles(panel, aim.lit_by(tx))
            setting = replace(setting, states=design.cell.at(hertz, angles, setting.indices))
        return setting.coefficients((ratio - 1) * (design.phase.true_time_delay if delayed is None else delayed))

    def with_cells_at(self, frequency: float) -> "Solver":
        """A solver whose cells reflect as they do at `frequency`, whatever that of the wave."""
        other = copy(self)
        other._cells_at, other._relays = frequency, {}
        return other

    def illuminations(
        self, panel: str, tx: Station, plan: dict[str, Aim], medium: Medium, delayed: bool | None = None
    ) -> list[Illumination]:
        """What falls on a panel from `tx`: by its own legs, and with two hops by way of each other panel.

        A panel that follows the receiver passes nothing on: its stray field on another panel is left out.
        """

        def own(name: str) -> list[Illumination]:
            return each(lambda leg: self.illumination(name, tx, leg, medium), legs.strong(self.legs(name, tx)))

        found = own(panel)
        for first, aim in plan.items() if self.setup.propagation.panel_hops > 1 else ():
            if first == panel or (aim.follows and self.setup.panels[first].aimed) or not self.legs(first, tx):
                continue
            key = first, aim, panel, tx
            relayed = self._relays.get(key) if medium is self.setup.medium else None
            if relayed is None:
                relayed = relay(
                    self.setup, first, own(first), self.coefficients(first, aim, medium, delayed, tx), panel, medium
                )
            if medium is self.setup.medium:
                self._relays[key] = relayed
            found += relayed
        return found

    def coupling(self, route: PanelRoute, keep: bool = False) -> Coupling:
        return Coupling(self.setup.panels[route.panel], self.setup.medium.k, route.incoming, route.outgoing, keep)

    def reflection(self, link: Link, panel: str) -> np.ndarray:
        """A panel's coefficients at the carrier, as it is set for a link."""
        return self.coefficients(panel, link.plan[panel], self.setup.medium, tx=link.tx)

    def corners(self, link: Link, route: Route) -> np.ndarray:
        """The points that a route runs through, both ends included."""
        if isinstance(route, Diffuse):
            return self.scattered_line(link, route.strongest)
        if isinstance(route, Ray):
            return np.array([link.tx.position, *route.events["point"], link.rx.position])
        panels, leg = self.setup.panels, route.incoming.leg
        before = [*leg.events["point"]]
        if route.incoming.via:
            first, incident = route.incoming.via
            between = next((own for own in self.legs(route.panel, self.station(first)) if own.chain == leg.chain), leg)
            before = [*incident.leg.events["point"], panels[first].lattice.centre, *between.events["point"]]
        after = route.outgoing.leg.events["point"][::-1]
        return np.array([link.tx.position, *before, panels[route.panel].lattice.centre, *after, link.rx.position])

    def scattered_line(self, link: Link, term: Any) -> np.ndarray:
        """The points that one term of the diffuse power runs through."""
        beams = self.setup.beams(link.tx.position)
        chain: tuple[int, ...] = ()
        beam = beams[beams[term["beam"]]["parent"]]
        while beam["length"]:
            beam, chain = beams[beam["parent"]], (int(beam["step"]), *chain)
        before = legs.corners_towards(self.setup, term["point"], chain, link.tx.position)
        after = legs.corners_towards(
            self.setup, term["point"], (term["mirror"],)[: term["mirror"] + 1], link.rx.position
        )
        return np.array([*before[::-1], term["point"], *after])

    def _through(
        self, panel: str, tx: Station, rx: Station, plan: dict[str, Aim], medium: Medium, delayed: bool | None
    ) -> list[PanelRoute]:
        incoming = self.illuminations(panel, tx, plan, medium, delayed) if self.legs(panel, rx) else []
        if not incoming:
            return []
        coefficients = self.coefficients(panel, plan[panel], medium, delayed, tx)

        def route(pair: tuple[Illumination, Illumination]) -> PanelRoute:
            return PanelRoute(Coupling(self.setup.panels[panel], medium.k, *pair).matrix(coefficients), panel, *pair)

        outgoing = each(lambda leg: self.illumination(panel, rx, leg, medium), self.legs(panel, rx))
        return [
            found
            for found in each(route, [(one, other) for one in incoming for other in outgoing])
            if found.matrix.any()
        ]
