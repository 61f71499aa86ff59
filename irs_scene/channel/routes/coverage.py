"""One transmitter's routes to many points: rays, panels and diffuse power, summed by the rule of links.

Where an antenna can turn, routes are kept without its pattern until the strongest at each point is known.
"""

from collections.abc import Callable, Iterable, Iterator
from copy import copy
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from irs_scene.channel.fields import Batch, Method, Radiator, Targets, following
from irs_scene.channel.panels import Aim, Illumination, codebooks, legs
from irs_scene.channel.rays import diffuse, pruning_for, tracer
from irs_scene.channel.routes.combining import ArrayRouteSum, RouteSum, Rows, rest_ratio
from irs_scene.channel.routes.link import RAY_KINDS, route_name
from irs_scene.channel.routes.solver import Solver
from irs_scene.channel.routes.steering import Choice, diffuse_choice
from irs_scene.channel.setup import CompiledScene, Station
from irs_scene.geometry.frames import normalized
from irs_scene.geometry.records import joined
from irs_scene.physics.antennas import ISOTROPIC, Ends, MountedAntenna
from irs_scene.work import chunks, reporter, spread, threads

_RAY_CODES = np.array([1 + bits.bit_length() for bits in range(8)], np.int32)
# A panel's centre, and the points of Gauss's rule on it, in shares of its sides.
_SAMPLES = np.array([[0, 0], [-1, -1], [-1, 1], [1, -1], [1, 1]]) / np.sqrt(12)

LazyRows = Callable[[], Rows]


class Gains(NamedTuple):
    """Pr/Pt at each point: in all, `without` panels, as the `baseline`, and by `panels` alone.

    `server` is an index into `server_names`, and `aim` is where the points' antenna looks. `choices` has a
    `codebooks.CHOICE` for each point and each panel that has a codebook.
    """

    total: np.ndarray
    without: np.ndarray
    baseline: np.ndarray
    panels: np.ndarray
    server: np.ndarray
    aim: np.ndarray
    choices: np.ndarray


def server_names(panel_routes: list[str], scattering: bool) -> list[str]:
    """What can serve a point."""
    return ["nothing", *RAY_KINDS, *panel_routes, *["diffuse"] * scattering]


class _Scattered(NamedTuple):
    """The `choice` that diffuse power offers, and its `totals` with the ends held in some `directions`."""

    choice: Choice
    directions: np.ndarray
    totals: np.ndarray


class CoverageSolver:
    """The routes from `tx` to `targets`. Those of the `room` are found at once, and panels are added for a plan.

    `unaimed` is the points' antenna for the baseline, if that differs.
    """

    def __init__(
        self,
        solver: Solver,
        tx: Station,
        targets: Targets,
        method: Method,
        unaimed: MountedAntenna | None = None,
        room: bool = True,
    ) -> None:
        self.solver, self.setup, self.tx, self.targets, self.method = solver, solver.setup, tx, targets, method
        self.count, self.ports = len(targets.points), int(targets.antenna.model["ports"])
        self.ends, self.fair = (tx.antenna, targets.antenna), ((tx.unaimed or tx).antenna, unaimed or targets.antenna)
        self.steers = tx.antenna.steerable or targets.antenna.steerable
        self.names = server_names(solver.route_names, bool(self.setup.propagation.scattering))
        self.scatterers = solver.scatterers(tx) if room and self.setup.propagation.scattering else None
        self._seen = cache(partial(_seen, self.setup))
        self.without, self.baseline = np.zeros((2, self.count))
        self.scattered = _Scattered(
            Choice.none(self.count), np.zeros((2, self.count, 3)), np.zeros(self.count, diffuse.TOTAL)
        )
        # The rays that no panel blocks: summed already, or if an end can turn, kept.
        self.arriving, self.kept = self._new_sum(self.count), list[LazyRows]()
        if room:
            self._trace(bool(tx.unaimed or unaimed))

    def _new_sum(self, count: int) -> RouteSum:
        shape = count, self.ports, self.setup.propagation.coherent
        return RouteSum(*shape) if len(self.tx.antennas) == 1 else ArrayRouteSum(*shape, len(self.tx.antennas))

    def _trace(self, unfair: bool) -> None:
        """Trace the rays. If the ends are `unfair` to the room alone, its baseline needs a sum of its own."""
        setup, tx = self.setup, self.tx
        beams = [setup.beams(tx.centre(cluster)) for cluster in tx.clusters]
        size = 8192 if len(tx.antennas) == 1 else max(32_768 // len(tx.antennas), 16)
        # Until an end has turned or an array has its weights, nobody knows which paths are weak.
        undecided = len(tx.antennas) > 1 or any(end.steerable for end in self.fair) or unfair
        pruning = pruning_for(setup, 0.0 if undecided or self.method.direct else self.method.tolerance)
        # Each job goes over all the beams, so where those are many, the jobs are few.
        jobs = max(min(1_000_000 // len(beams[0]), 16), threads())

        def at_once(some: slice) -> tuple[list[LazyRows], int]:
            """Add the paths as they come, and keep none."""
            points, ends = self.targets.points[some], (tx.antenna, self.targets.antenna.at(some))
            total = self._new_sum(len(points))
            for paths, _ in tracer.trace(setup, beams[0], setup.medium, ends, points, False, pruning):
                rows, screened = self._ray_rows(tx, 0, [paths]), paths["screened"]
                total.add(rows := rows._replace(amplitudes=np.ascontiguousarray(rows.amplitudes)))
                own = ~screened if screened.any() else slice(None)
                self.arriving.add(Rows(rows.points[own] + some.start, rows.amplitudes[own], rows.codes[own]))
            self.without[some] = self.baseline[some] = total.finish()[0]
            return [], len(points)

        def in_turn(some: slice) -> tuple[list[LazyRows], int]:
            """Keep the paths until the ends have chosen."""
            points, (ends, fair) = (
                self.targets.points[some],
                [(own[0], own[1].at(some)) for own in (self.ends, self.fair)],
            )
            one, other = (
                end.changed(kind=ISOTROPIC, gain=1) if free.steerable else end
                for end, free in zip(ends, fair, strict=True)
            )
            found = [
                (
                    joined([paths])
                    for paths, _ in tracer.trace(setup, own, setup.medium, (one, other), points, False, pruning)
                )
                for own in beams
            ]
            batches = [[paths] for paths in found[0]] if len(tx.antennas) == 1 else [[joined([*own]) for own in found]]
            shown = [
                [paths.compress(~paths["screened"]) if paths["screened"].any() else paths for paths in lists]
                for lists in batches
            ]
            self.without[some], scattered = self._alone(tx, ends, points, batches, shown)
            self.baseline[some] = (
                self._alone(tx.unaimed or tx, fair, points, batches, shown)[0] if unfair else self.without[some]
            )
            self.scattered.choice.power[some], self.scattered.totals[some] = scattered.choice.power, scattered.totals
            self.scattered.choice.directions[:, some] = scattered.choice.directions
            self.scattered.directions[:, some] = scattered.directions
            rows: list[LazyRows] = [partial(self._ray_rows, tx, some.start, lists) for lists in shown]
            for own in () if self.steers else rows:
                self.arriving.add(partial(_through, own, self.ends))
            return rows * self.steers, len(points)

        job = in_turn if undecided or self.scatterers else at_once
        with reporter().task(f"Rays from {tx.name}", self.count) as advance:
            for rows, done in spread(job, chunks(self.count, min(size, max(-(-self.count // jobs), 256)))):
                self.kept += rows
                advance(done)

    def _alone(
        self, tx: Station, ends: Ends, points: np.ndarray, batches: list, shown: list
    ) -> tuple[np.ndarray, _Scattered]:
        """Pr/Pt in the room without its panels. Of the `batches` of paths, those `shown` are there with them too."""
        rows, total = [self._ray_rows(tx, 0, lists) for lists in batches], self._new_sum(len(points))
        choice, offered, totals = (
            Choice.none(len(points)),
            Choice.none(len(points)),
            np.zeros(len(points), diffuse.TOTAL),
        )
        if steers := ends[0].steerable or ends[1].steerable:
            if self.scatterers:
                for lists in shown:
                    self._ray_rows(tx, 0, lists).offer(ends, choice)
                offered, totals = diffuse_choice(self.setup, self.scatterers, ends, points, choice.power)
                choice.take(offered)
            for own in rows:
                own.offer(ends, choice)
            ends = choice.held(ends)
        for own in rows:
            total.add(own.through(ends))
        specular = total.finish()[0]
        if self.scatterers:
            anew = np.flatnonzero((offered.power < choice.power) | (not steers))
            given = (ends[0].at(anew), ends[1].at(anew)), points[anew], specular[anew]
            totals[anew] = diffuse.gather(self.setup, self.scatterers, *given)
        return specular + totals["alone"], _Scattered(offered, choice.directions, totals)

    def _ray_rows(self, tx: Station, first: int, lists: list[np.ndarray]) -> Rows:
        """The rows of the paths of each cluster, for the points from `first` on."""
        if len(tx.antennas) > 1:
            paths, amplitudes = self._array_amplitudes(lists)
        else:
            paths, amplitudes = lists[0], lists[0]["amplitude"][:, : self.ports, None]
            if self.setup.propagation.coherent:
                amplitudes = amplitudes * np.exp(-1j * self.setup.medium.k * paths["length"])[:, None, None]
        leaving = normalized(paths["pivot"] - tx.position)[:, None] if self.fair[0].steerable else None
        back = -paths["arrival"][:, None] if self.fair[1].steerable else None
        return Rows(paths["point"] + first, tx.formed(amplitudes), _RAY_CODES[paths["kinds"]], (leaving, back))

    def _array_amplitudes(self, lists: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        """One path for each point and chain, and its amplitudes with each antenna's exact distance."""
        every = joined(lists)
        pairs = np.unique(every["key"], return_inverse=True)[1] * len(self.targets.points) + every["point"]
        _, leaders, rows = np.unique(pairs, return_index=True, return_inverse=True)
        amplitudes = np.zeros((len(leaders), self.ports, len(self.tx.antennas)), complex)
        for cluster, paths, own in zip(
            self.tx.clusters, lists, np.split(rows, np.cumsum([len(p) for p in lists])), strict=False
        ):
            offsets, spans = (
                self.tx.antennas[cluster] - self.tx.centre(cluster),
                paths["pivot"] - self.tx.centre(cluster),
            )
            squares = np.sum(spans**2, axis=1, keepdims=True)
            distances = np.sqrt(np.maximum(squares - 2 * spans @ offsets.T + np.sum(offsets**2, axis=1), 0))
            lengths = np.maximum(paths["length"][:, None] - np.sqrt(squares) + distances, 1e-12)
            travel = paths["length"][:, None] / lengths * np.exp(-1j * self.setup.medium.k * lengths)
            amplitudes[own[:, None], :, cluster] = travel[:, :, None] * paths["amplitude"][:, None, : self.ports]
        return every[leaders], amplitudes

    def with_panels(self, plan: dict[str, Aim], words: np.ndarray | None = None) -> Gains:
        """The gains with the panels aimed as in `plan`. Each point takes its best codewords, unless it has `words`."""
        books = [name for name in self.setup.codebooks if name in plan]
        choices = np.zeros((self.count, len(books)), codebooks.CHOICE)
        choices["word"] = -1 if words is None else words
        chosen = {name: choices["word"][:, i] for i, name in enumerate(books)}
        total, panels, ends, scattered = (
            self.arriving.copy(),
            self._new_sum(self.count),
            self.ends,
            self.scattered.totals,
        )
        following = [name for name, aim in plan.items() if not aim.targets and self.setup.panels[name].aimed]
        aligned = following if self.setup.propagation.coherent else []
        found: dict[str, Any] = {
            name: self._panel_rows(name, plan, name in aligned and name not in books, words=chosen.get(name))
            for name in plan
        }
        if self.steers:
            found, choice = {name: list(rows) for name, rows in found.items()}, Choice.none(self.count)
            choice.take(self.scattered.choice)
            for rows in (*self.kept, *(rows for own in found.values() for rows in own)):
                rows().offer(ends, choice)
            ends, scattered = choice.held(ends), scattered.copy()
            for rows in self.kept:
                total.add(partial(_through, rows, ends))
            turned = np.flatnonzero(np.any(choice.directions != self.scattered.directions, axis=(0, 2)))
        for name in sorted(plan, key=aligned.__contains__):
            if name in aligned and name not in books:
                found[name] = self._in_phase(name, plan, list(found[name]), ends, total)
            elif name in aligned and not self.steers:
                found[name] = self._panel_rows(name, plan, False, total.field(), chosen[name])
            if name in books:
                found[name] = list(found[name])
                choices["gain"][:, books.index(name)] = self._turned_to(found[name])
            for rows in found[name]:
                for own_sum in (total, panels):
                    own_sum.add(partial(_through, rows, ends))
        gains, best, server = total.finish()
        if self.steers and self.scatterers:  # The sum stands where the ends point as they do without panels.
            given = (ends[0].at(turned), ends[1].at(turned)), self.targets.points[turned], gains[turned]
            scattered[turned] = diffuse.gather(self.setup, self.scatterers, *given)
        if self.scatterers:
            gains = gains + scattered["with_panels"]
            server = np.where(scattered["with_panels"] > best, len(self.names) - 1, server)
        aim = np.broadcast_to(ends[1].frames[:, 2], (self.count, 3))
        return Gains(gains, self.without, self.baseline, panels.finish()[0], server.astype(np.int32), aim, choices)

    def against_focus(self, plan: dict[str, Aim]) -> Gains:
        """As `with_panels`, with what a free focus would give in the place of each codebook."""
        gains, free = self.with_panels(plan), copy(self)
        for i, name in enumerate(self.setup.codebooks):
            free.solver = self.solver.focusing(name)
            free.setup, aim = free.solver.setup, Aim(plan[name].source, (), True)
            gains.choices["focused"][:, i] = self._turned_to(free._panel_rows(name, plan | {name: aim}, False))
        return gains

    def _turned_to(self, routes: Iterable[LazyRows]) -> np.ndarray:
        """Pr/Pt by some routes, with steerable ends turned to each."""
        total = self._new_sum(self.count)
        for rows in routes:
            total.add(partial(_through, rows, self.ends))
        return total.finish()[0]

    def _in_phase(self, panel: str, plan: dict[str, Aim], ideal: list[LazyRows], ends: Ends, others: RouteSum) -> Any:
        """A panel's routes with the common phase that helps the `others` most. States are chosen anew for that."""
        own = self._new_sum(self.count)
        for rows in ideal:
            own.add(partial(_through, rows, ends))
        rests = rest_ratio(others.field(), own.field())
        if self.setup.panels[panel].hardware.ideal:
            return [partial(_turned, rows, rests) for rows in ideal]
        return self._panel_rows(panel, plan, False, rests)

    def _panel_rows(
        self, panel: str, plan: dict[str, Aim], ideal: bool, rests: np.ndarray | None = None, words: Any = None
    ) -> Iterator[LazyRows]:
        """The routes through a panel, with its own hardware or with `ideal` phases.

        `rests` is what else arrives at each point, as a `Feed` has it. A codebook fills in the points' `words`.
        """
        solver, aim, setup = self.solver, plan[panel], self.setup
        illuminations = solver.illuminations(panel, self.tx, plan, setup.medium)
        if not illuminations:
            return
        # Optimal phases need the wave of the aim's source, even where another transmitter lights the panel.
        own = None
        if setup.panels[panel].phase.mode == "optimal" and not aim.targets and solver.legs(panel, aim.source):
            own = solver.illumination(panel, aim.source, solver.best_leg(panel, aim.source))
        waves = illuminations if own is None or own in illuminations else [*illuminations, own]
        radiator = Radiator(
            setup.with_panel(panel, setup.panels[panel].ideal) if ideal else setup, panel, waves, self.method
        )
        with reporter().task(f"Panel {panel}", 1) as advance:
            if words is not None and aim.targets:
                words[:] = solver.setting(panel, aim).word
            if words is not None and not aim.targets:
                batches = radiator.by_codebook(
                    solver.codebook(panel, aim, self.tx), self.targets, advance, words, rests
                )
            elif aim.targets or not radiator.design.aimed:
                batches = radiator.fixed(
                    radiator.excite(solver.coefficients(panel, aim, setup.medium, tx=self.tx)), self.targets, advance
                )
            else:
                image, lit = solver.best_leg(panel, aim.source).image, partial(solver.magnitudes, panel, aim.source)
                angles = solver.angles(panel, aim.source), solver.angles(panel, aim.lit_by(self.tx))
                feed = following.Feed(image, lit, angles, rests)
                batches = (
                    following.aimed(radiator, feed, self.targets, advance)
                    if own is None
                    else following.optimised(radiator, feed, waves.index(own), self.targets, advance)
                )
            for batch in batches:
                if len(self.tx.antennas) > 1 or self.steers or ideal:  # It is kept, so its spare rows are let go.
                    batch = batch._replace(
                        points=batch.points.copy(), legs=batch.legs.copy(), fields=batch.fields.copy()
                    )
                for incident, channels in zip(illuminations, radiator.routes, strict=False):
                    yield partial(self._rows_of, panel, incident, batch, channels, radiator.mix[channels])

    def _rows_of(self, panel: str, incident: Illumination, batch: Batch, channels: slice, mix: np.ndarray) -> Rows:
        fields = batch.fields[:, channels].transpose(0, 2, 1)
        codes = np.full(len(fields), self.names.index(route_name(panel, incident), 1 + len(RAY_KINDS)), np.int32)
        rows = Rows(batch.points, fields if mix.shape == (1, 1) and mix[0, 0] == 1 else fields @ mix, codes)
        leaving = back = None
        if self.ends[0].steerable:
            first, incoming = incident.via or (panel, incident)
            leaving = normalized(self._seen(first, incoming.leg.chain) - self.tx.position)[None]
        if self.ends[1].steerable:
            images = np.array([self._seen(panel, legs.chain_of(chain)) for chain in batch.chains])
            back = normalized(images[batch.legs] - self.targets.points[batch.points, None])
        if not self.steers:
            return rows
        # The sums were made with the ends turned to each route. Take those patterns off, as their means.
        gains = rows._replace(directions=(leaving, back)).gains(self.ends)
        return Rows(rows.points, rows.amplitudes / np.maximum(gains, 1e-150), codes, (leaving, back))


def _seen(setup: CompiledScene, panel: str, chain: tuple[int, ...]) -> np.ndarray:
    """Where a panel's samples appear from the far end of a leg."""
    lattice = setup.panels[panel].lattice
    return legs.mirrored(setup, chain[::-1], lattice.centre + (_SAMPLES * lattice.extent) @ lattice.frame[:2])


def _through(rows: LazyRows, ends: Ends) -> Rows:
    return rows().through(ends)


def _turned(rows: LazyRows, rests: np.ndarray) -> Rows:
    own = rows()
    return own._replace(amplitudes=own.amplitudes * np.exp(1j * np.angle(rests[own.points]))[:, None, None])


def plans_for(solver: Solver, tx: Station, refocus: bool | None) -> list[dict[str, Aim]]:
    """The plans for a map. With `refocus` false, a panel with no `to` keeps its beam for the first receiver."""
    if refocus is not False or not solver.setup.receivers:
        return [solver.in_phase(tx, plan) for plan in solver.plans(tx, None, bool(refocus))]
    return [solver.plan(tx, next(iter(solver.setup.receivers.values())))]


def best_gains(coverage: CoverageSolver, refocus: bool | None) -> Gains:
    """At each point, the gains of the plan that serves it best."""
    plans = plans_for(coverage.solver, coverage.tx, refocus)
    found = [coverage.against_focus(plan) for plan in plans]
    return pick(found, np.argmax([own.total for own in found], axis=0)) if len(found) > 1 else found[0]


def pick(gains: list[Gains], which: np.ndarray) -> Gains:
    """At each point, one of several."""
    return Gains(*(np.array(values)[which, np.arange(len(which))] for values in zip(*gains, strict=True)))
