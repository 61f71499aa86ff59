"""What a lit panel sends to many points: it prepares the compiled sums, and picks between direct and multilevel."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import pairwise
from typing import Any, NamedTuple, TypeVar

import numpy as np

from irs_scene.channel.fields import aggregation, clear_sight, moments, multilevel, planning, sums, terms
from irs_scene.channel.fields.quadtree import Excitation, StoredMoments
from irs_scene.channel.fields.refocus import FOCUS, Refocus
from irs_scene.channel.fields.search import WordSearch
from irs_scene.channel.fields.smooth import Smooth, find_smooth
from irs_scene.channel.panels import Illumination, Leg, Wave, contribution, illumination, legs
from irs_scene.channel.setup import CompiledPanel, CompiledScene, field_probe
from irs_scene.geometry.frames import frame, normalized
from irs_scene.geometry.lattice import Grid
from irs_scene.geometry.shadows import last_image, may_reach
from irs_scene.jit import Flags, Reals2, kernel
from irs_scene.physics.antennas import MountedAntenna
from irs_scene.physics.elements import prefactor
from irs_scene.physics.slabs import Medium
from irs_scene.vectors import row
from irs_scene.work import chunks, each, spread

# A batch has room for about so many of the elements' terms.
_TERMS = 2**25
# Looking for smooth squares costs as much as so many sums over the whole panel.
FEWEST_SUMS = 300
_FIXED = Refocus()
NOTHING_STORED = StoredMoments()

T = TypeVar("T")
Incident = list[Illumination]
Progress = Callable[[float], None]


@dataclass
class Method:
    """How sums may be done, and a record of how they were: which methods ran, and the worst error checked."""

    direct: bool = False
    tolerance: float = 1e-3
    used: set[str] = field(default_factory=set)
    error: float = 0.0


class Targets(NamedTuple):
    """Points, the grid that they form if any, their antenna, and the panel that they sit on if any."""

    points: np.ndarray
    grid: Grid | None
    antenna: MountedAntenna
    panel: str | None = None

    def subset(self, indices: np.ndarray) -> "Targets":
        return Targets(self.points[indices], None, self.antenna.at(indices), self.panel)


class Batch(NamedTuple):
    """Rows of fields (row, channel, port), each by one of the `chains` to one of the `points`, both given by index.

    Where the fields keep the elements apart, `strengths` are those of the rows' legs.
    """

    points: np.ndarray
    legs: np.ndarray
    chains: np.ndarray
    fields: np.ndarray
    strengths: np.ndarray = np.zeros(0)


@kernel
def mark_reachable(panel: contribution.PanelInRoom, points: Reals2, out: Flags) -> None:
    """Mark the points that the panel's first chain may join to it."""
    planes, chain = panel.world.planes, panel.chains[0]
    for p in range(len(points)):
        out[p] = may_reach(planes, panel.lattice, chain, last_image(planes, chain, chain.length, row(points, p)))


KERNELS = sums.sum_routes, sums.sum_soft_routes, aggregation.merge_squares, aggregation.sum_leaves, mark_reachable


class Radiator:
    """A panel under some illuminations. Number i has the channels `routes[i]`, whose `mix` rows give the antennas."""

    def __init__(
        self,
        setup: CompiledScene,
        panel: str,
        incident: Incident,
        method: Method,
        medium: Medium | None = None,
    ) -> None:
        self.setup, self.panel, self.method, self.medium = setup, panel, method, medium or setup.medium
        self.design, self.lattice = setup.panels[panel], setup.panels[panel].lattice
        self.waves = [wave for lit in incident for wave in lit.waves]
        # Modes of an array that carry under a tenth of the tolerance in power are not worth a channel.
        norms = [np.linalg.norm(wave.weights, axis=1) if len(wave.weights) > 1 else np.ones(1) for wave in self.waves]
        self.modes = [np.flatnonzero(n >= math.sqrt(method.tolerance / 100) * n.max()) for n in norms]
        self.mix = np.concatenate([wave.mix[modes] for wave, modes in zip(self.waves, self.modes, strict=True)])
        channels = np.cumsum([0, *map(len, self.modes)])[np.cumsum([0, *(len(lit.waves) for lit in incident)])]
        self.routes = [slice(start, stop) for start, stop in pairwise(channels)]
        self.chains = setup.leg_chains(self.lattice)

    @cached_property
    def _fields(self) -> np.ndarray:
        return self.waves[0].field[:1] if len(self.waves) == 1 else np.stack([wave.field[0] for wave in self.waves])

    def excite(self, coefficients: np.ndarray) -> Excitation:
        """The waves times `coefficients`, laid out for the compiled sums."""
        lattice, wavelength = self.lattice, 2 * np.pi / self.medium.k
        channels = [wave.weights[mode] for wave, modes in zip(self.waves, self.modes, strict=True) for mode in modes]
        return Excitation(
            self.design.element(wavelength),
            moments.to_leaves(channels, (coefficients * prefactor(lattice.size)).reshape(lattice.shape)),
            np.repeat(np.arange(len(self.waves)), [len(modes) for modes in self.modes]),
            np.array([wave.source for wave in self.waves]),
            np.array([wave.ripple for wave in self.waves]),
            self._fields,
            _pattern_tables(self.design, self.waves, wavelength),
            2 * self.method.tolerance ** (2 / 3),
        )

    def smooth(self, source: Excitation, count: float) -> Smooth:
        """The squares that need not be summed element by element, if a `count` of sums repays looking for them."""
        if self.method.direct or count < FEWEST_SUMS:
            return Smooth()
        return find_smooth(moments.from_leaves(source.weights, self.lattice.shape), self.method.tolerance)

    def run(
        self,
        source: Excitation,
        chains: np.ndarray,
        targets: Targets,
        stored: StoredMoments = NOTHING_STORED,
        refocus: Refocus = _FIXED,
        picks: np.ndarray | None = None,
    ) -> Iterator[tuple[Batch, int]]:
        """Sum at the targets, or at the `picks` among them; yields batches, and how many points each finished."""
        picks = np.arange(len(targets.points)) if picks is None else picks
        panel = contribution.in_room(self.setup, self.panel, targets.panel)._replace(chains=chains)
        ports = int(targets.antenna.model["ports"])
        work = stored.table.shape[0] * stored.table.shape[1] * 1e3 if stored.level > 0 else self.lattice.count
        work /= 1e6 if len(stored.leaves) else 10 if len(stored.leaf_counts) or refocus.mode == FOCUS else 1
        size = int(min(max(4e7 / work, np.clip(len(picks) / 64, 32, 256)), 16384 / math.sqrt(len(chains))))

        def job(some: slice) -> tuple[Batch, int]:
            own = picks[some]
            reached, by = np.empty((2, len(own) * len(chains)), np.int64)
            out = np.empty((len(reached), len(source.weights), ports), complex)
            request = sums.Request(self.medium, targets.antenna, targets.points, own, reached, by, out)
            scratch = sums.new_scratch(panel, source, ports, refocus, self.medium.k)
            penumbra = contribution.new_penumbra(self.setup)
            add_up = sums.sum_soft_routes if penumbra else sums.sum_routes
            count = add_up(panel, source, stored, refocus, request, scratch, penumbra)
            return Batch(reached[:count], by[:count], chains, out[:count]), len(own)

        return spread(job, chunks(len(picks), size))

    def each_element(
        self, targets: Targets, use: Callable[[slice, Batch], T], progress: Progress, room: int = _TERMS
    ) -> Iterator[T]:
        """What `use` makes of some of the points and their batch, whose fields have a last axis of elements.

        Those are for a reflection coefficient of 1, and a batch has `room` for so many. `use` runs on several threads.
        """
        self.method.used.add("direct")
        source, ports = self.excite(np.ones(self.lattice.count)), int(targets.antenna.model["ports"])
        panel = contribution.in_room(self.setup, self.panel, targets.panel)._replace(chains=self.chains)
        shape = len(source.weights), ports, self.lattice.count

        def job(some: slice) -> tuple[T, int]:
            own = np.arange(some.start, some.stop)
            reached, by = np.empty((2, len(own) * len(self.chains)), np.int64)
            out, unused = np.empty((len(reached), *shape), np.complex64), np.empty((1, *shape[:2]), complex)
            request = sums.Request(self.medium, targets.antenna, targets.points, own, reached, by, unused)
            scratch = sums.new_scratch(panel, source, ports, _FIXED, self.medium.k)
            penumbra = contribution.new_penumbra(self.setup)
            scratch = scratch._replace(legs=np.empty(len(reached), contribution.LEG))
            fill = terms.list_soft_terms if penumbra else terms.list_terms
            count = fill(panel, source, NOTHING_STORED, request, scratch, out, penumbra)
            batch = Batch(reached[:count], by[:count], self.chains, out[:count], scratch.legs["strength"][:count])
            return use(some, batch), len(own)

        size = min(room // (math.prod(shape) * len(self.chains)), 256)
        for found, done in spread(job, chunks(len(targets.points), size)):
            progress(done / len(targets.points))
            yield found

    def by_codebook(
        self, book: np.ndarray, targets: Targets, progress: Progress, words: np.ndarray, others: np.ndarray | None
    ) -> Iterator[Batch]:
        """The fields by every outgoing leg, with each point's row of a `book` of coefficients.

        Those of the points' `words` that are negative are chosen here, beside the field of the `others` if it is given.
        """
        norm = max(float(np.linalg.norm(word)) for word in book)
        search = WordSearch(book, norm, self.routes, self.mix, self.setup.propagation.coherent)

        def choose(some: slice, batch: Batch) -> Batch:
            rest = None if others is None else others[some]
            return batch._replace(fields=search.run(batch.points - some.start, batch.fields, words[some], rest))

        return self.each_element(targets, choose, progress)

    def fixed(self, source: Excitation, targets: Targets, progress: Progress) -> Iterator[Batch]:
        """The fields by every outgoing leg, with the phases in `source`. `progress` hears shares of the work."""
        smooth = self.smooth(source, len(targets.points))
        if targets.grid is None or self.method.direct or source.weights.shape[1] < 4:
            self.method.used.add("direct")
            for batch, done in self.run(source, self.chains, targets, StoredMoments(smooth=smooth)):
                progress(done / len(targets.points))
                yield batch
            return
        wanted = each(lambda chain: self._reachable(chain, targets), self.chains)
        total = max(sum(map(np.count_nonzero, wanted)), 1)
        for chain, mask in zip(self.chains, wanted, strict=True):
            for batch, done in self.by_leg(source, smooth, chain, targets, mask):
                progress(done / total)
                yield batch

    def _reachable(self, chain: Any, targets: Targets) -> np.ndarray:
        wanted = np.empty(len(targets.points), bool)
        panel = contribution.in_room(self.setup, self.panel)._replace(chains=np.array([chain]))
        mark_reachable(panel, targets.points, wanted)
        return wanted

    def by_leg(
        self, source: Excitation, smooth: Smooth, chain: Any, targets: Targets, wanted: np.ndarray | None = None
    ) -> Iterator[tuple[Batch, int]]:
        """The fields on a grid by one of the chains, each patch by its cheapest method."""
        wanted = self._reachable(chain, targets) if wanted is None else wanted
        if not wanted.any():
            return
        grid, per_metre, method = targets.grid, self.medium.k / (2 * np.pi), self.method
        assert grid is not None
        corners = legs.mirrored(self.setup, legs.chain_of(chain), np.vstack([grid.origin, grid.origin + grid.steps]))
        corners = self.lattice.local(corners) * per_metre
        local = Grid(corners[0], corners[1:] - corners[0], grid.shape)
        pitch = self.lattice.pitch[0] * per_metre, self.lattice.pitch[1] * per_metre
        aperture = planning.Aperture(source.weights, self.lattice.shape, pitch, smooth.counts)
        numbers, left, chains = np.arange(len(wanted)).reshape(grid.shape), wanted.copy(), np.array([chain])

        def workload(weighed: bool) -> planning.Workload:
            def leaf_counts(picks: np.ndarray) -> np.ndarray:
                counts = np.zeros((len(picks), aperture.top - moments.LEVEL + 2))
                stored = StoredMoments(weighed=weighed, leaf_counts=counts)
                list(self.run(source, chains, targets.subset(picks), stored))
                return counts

            return planning.Workload(left.reshape(grid.shape), leaf_counts)

        def tabled(aperture: planning.Aperture, work: planning.Workload) -> Iterator[tuple[Batch, int]]:
            for patch in planning.plan(aperture, local, work, method.tolerance):
                if found := multilevel.tabulate(aperture, local, patch, method.tolerance):
                    indices = numbers[patch.window].ravel()
                    stored = StoredMoments(table=found[0], level=patch.level, weighed=aperture.ports > 0, smooth=smooth)
                    picks = np.flatnonzero(left[indices])
                    left[indices], method.error = False, max(method.error, found[1])
                    method.used.add("multilevel")
                    for batch, done in self.run(source, chains, targets.subset(indices), stored, picks=picks):
                        yield batch._replace(points=indices[batch.points]), done
                    del found, stored

        work, antenna = workload(False), targets.antenna
        steady = not chain["length"] and clear_sight.is_steady(self.lattice, grid, antenna)
        if steady and (clear := workload(True)).unserved <= work.unserved:
            fields = partial(self._leaf_fields, source, antenna)
            yield from tabled(replace(aperture, ports=int(antenna.model["ports"]), fields=fields), clear)
            work.likely &= left.reshape(grid.shape)
        yield from tabled(aperture, work)
        for batch, done in self.run(source, chains, targets, StoredMoments(smooth=smooth), picks=np.flatnonzero(left)):
            if len(batch.points):
                method.used.add("direct")
            yield batch, done

    def _leaf_fields(self, source: Excitation, antenna: MountedAntenna, points: np.ndarray) -> np.ndarray:
        """As `Aperture.fields`."""
        where = points.T @ self.lattice.frame * (2 * np.pi / self.medium.k) + self.lattice.centre
        nodes = Targets(np.ascontiguousarray(where), None, antenna.at(slice(1)))
        shape = len(where), len(source.weights), int(antenna.model["ports"])
        return clear_sight.leaf_fields(
            self.lattice, shape, lambda into: list(self.run(source, self.chains[:1], nodes, into))
        )


def _pattern_tables(design: CompiledPanel, waves: list[Wave], wavelength: float) -> np.ndarray:
    """A user's element model for each wave, over places on the panel and directions of departure."""
    if not callable(design.model):
        return np.zeros((0, 0, 0, 0, 0), np.complex64)
    lattice, nearest = design.lattice, min(np.linalg.norm(wave.source) for wave in waves)
    across = int(np.clip(np.ceil(lattice.extent.max() / nearest / 0.04) + 1, 2, 9))
    theta, phi = np.meshgrid(np.linspace(0, np.pi / 2, 91), np.linspace(-np.pi, np.pi, 241), indexing="ij")
    u_r = np.stack([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)], -1).reshape(-1, 3)
    tables = np.ones((len(waves), across, across, *theta.shape), np.complex64)
    xs, ys = (np.linspace(axis[0], axis[-1], across) for axis in lattice.axes)
    for v, i, j in np.ndindex(tables.shape[:3]):
        if waves[v].source[2] < 0:  # The model is one of reflection.
            continue
        u_t = np.tile(normalized(waves[v].source - [xs[i], ys[j], 0]), (len(u_r), 1))
        tables[v, i, j] = design.user_pattern(u_t, u_r, wavelength).reshape(theta.shape)
    return tables


def relay(
    setup: CompiledScene,
    first: str,
    incident: Incident,
    coefficients: np.ndarray,
    second: str,
    medium: Medium,
) -> list[Illumination]:
    """What the `first` panel, under `incident`, sends on to the `second`.

    The sum over pairs of elements is a map of the first panel's field on the second one's lattice. The second
    panel's pattern takes that field as coming from the first one's centre.
    """
    radiator, lattice = Radiator(setup, first, incident, Method(), medium), setup.panels[second].lattice
    excitation, points, found = radiator.excite(coefficients), lattice.grid.points(), []
    smooth = radiator.smooth(excitation, np.inf)
    for outward in radiator.chains:
        chain = legs.chain_of(outward)[::-1]
        source = legs.mirrored(setup, chain, radiator.lattice.centre)
        if lattice.local(source)[2] <= 0:
            if lattice.two_sided and not chain:
                setup.warn(
                    f"panels.{first} is behind {second}, and a route through two panels is followed only to the second "
                    f"one's front, so {first}>{second} is left out. Turn the normal of {second} round to count it."
                )
            continue
        probe = field_probe(frame(source - lattice.centre)[1])
        fields = None
        for batch, _ in radiator.by_leg(excitation, smooth, outward, Targets(points, lattice.grid, probe, second)):
            fields = np.zeros((2, len(excitation.weights), lattice.count), complex) if fields is None else fields
            fields[:, :, batch.points] = batch.fields.transpose(2, 1, 0)
        if fields is None or not fields.any():
            continue
        # As a receiver each element saw φ̂ of the way back, which is minus that of the way there.
        fields *= 2 * medium.k * np.array([1, -1])[:, None, None] * lattice.present
        vectors = illumination.polarised(lattice, medium, probe, source)[1]
        leg = Leg(chain, legs.mirrored(setup, chain, radiator.lattice.position))
        for lit, channels in zip(incident, radiator.routes, strict=True):
            origin, mix = lattice.local(source), radiator.mix[channels]
            waves = [Wave(origin, vectors[port : port + 1], fields[port, channels], mix, 0.0) for port in range(2)]
            found.append(Illumination(leg, waves, (first, lit)))
        strongest = max(np.linalg.norm(wave.weights) for lit in found for wave in lit.waves)
        for lit in found:
            lit.waves[:] = [wave for wave in lit.waves if np.linalg.norm(wave.weights) > legs.WEAKEST * strongest]
        found = [lit for lit in found if lit.waves]
    return found
