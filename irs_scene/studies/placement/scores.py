"""Which source reaches which point from which transmitter: by fast scores, and by the engine where they leave doubt."""

from collections.abc import Collection
from typing import Any

import numpy as np

from irs_scene import limits
from irs_scene.channel.routes import scoring
from irs_scene.physics.budget import from_db
from irs_scene.scene import Scene
from irs_scene.studies.placement.candidates import TRIAL, Candidates, needed_gain, prepared, with_trial
from irs_scene.studies.placement.network import Network, plan_of
from irs_scene.studies.placement.problem import Problem
from irs_scene.studies.running import Part, Runner
from irs_scene.work import chunks, each, spread

_PAIRS_PER_JOB = 100_000
_EXACT_POINTS_PER_JOB = 2000


def _estimate(
    scene: Scene,
    offers: list[str],
    positions: Any,
    normals: Any,
    points: np.ndarray,
    names: list[str],
    wanted: np.ndarray,
) -> Part:
    """A row for each candidate and transmitter that may reach a point, with its verdicts as bits."""
    (setup, targets), needed = prepared(scene, points), {name: needed_gain(scene, name) for name in names}
    rows, verdicts, best, strength = [], [], np.zeros(len(points)), np.zeros(len(offers))

    def scored(i: int) -> dict[str, scoring.Score]:
        trial = with_trial(scene, setup, offers[i], positions[i], normals[i])
        return scoring.estimates(trial, TRIAL, targets, needed, wanted)

    for i, found in enumerate(spread(scored, range(len(offers)))):
        for name, score in found.items():
            best = np.maximum(best, setup.snr(name, score.estimate))
            strength[i] = max(strength[i], np.log1p(score.estimate / needed[name]).sum())
            if (reached := (np.array(score) >= needed[name]) & wanted[names.index(name)]).any():
                rows.append((i, names.index(name)))
                verdicts.append(np.packbits(reached, axis=1))
    bits = np.array(verdicts, "u1").reshape(len(rows), 3, (len(points) + 7) // 8)
    return {"rows": np.array(rows, int).reshape(-1, 2), "verdicts": bits, "best": best, "strength": strength}


def _exact(scene: Scene, offers: list[str], positions: Any, normals: Any, points: list, names: list[str]) -> Part:
    """The SNR by each candidate from its own transmitter at its own points, under the candidate's number."""
    given = [prepared(scene, own) for own in points]

    def snr(i: int) -> np.ndarray:
        trial = with_trial(scene, given[i][0], offers[i], positions[i], normals[i])
        return trial.snr(names[i], scoring.exact(trial, TRIAL, names[i], given[i][1]))

    return {str(i): own for i, own in enumerate(each(snr, range(len(points))))}


class Scores:
    """Which row reaches which of `points`: `surely`, `likely` or `possibly`. `settle` makes the three agree.

    A row is one of a `Problem`'s `sources`, fed by one of the network's transmitters, which `senders` numbers. The
    first rows are the `known` SNRs (transmitter, source, point) of `candidates.baseline`. `best` is the highest
    estimate of the SNR by a new panel at each point. A panel's `strength` grows with its SNR at every point.
    """

    def __init__(
        self, runner: Runner, network: Network, among: Candidates, points: np.ndarray, known: np.ndarray
    ) -> None:
        self.runner, self.network, self.among, self.points = runner, network, among, points
        plan, panels = plan_of(runner.scene), len(among.site)
        self.needed = from_db(plan.min_snr)
        # Each transmitter as a source or a feed: negative if it exists, or else a candidate after the panels.
        self.numbers = np.append(np.arange(-len(network.existing), 0), panels + np.arange(len(network.offered)))
        reached = known >= self.needed
        wanted = reached.sum(axis=1) < plan.routes
        groups = chunks(panels, min(_PAIRS_PER_JOB // max(len(points), 1), 32))
        jobs = [(*among.described(some), points, network.names, wanted) for some in groups]
        parts = runner.run("Scoring sites", _estimate, jobs)
        senders, columns = np.nonzero(reached.any(axis=2))
        sources = np.where(columns == 0, self.numbers[senders], -len(network.existing) - columns)
        rows = [part["rows"] + [some.start, 0] for part, some in zip(parts, groups, strict=True)]
        self.sources, self.senders = np.concatenate([np.column_stack([sources, senders]), *rows]).T
        self.feeds = np.where(self.numbers[self.senders] == self.sources, -1, self.numbers[self.senders])
        remedy = "Raise placement.cell, or offer fewer sites."
        limits.require(len(self.sources) * len(points), limits.SITE_POINT_PAIRS, "pairs of a feed and a point", remedy)
        certain = np.packbits(reached[senders, columns], axis=1)[:, None].repeat(3, axis=1)
        bits = np.concatenate([certain, *(part["verdicts"] for part in parts)])
        self.likely, self.surely, self.possibly = (
            np.unpackbits(bits[:, i], axis=1, count=len(points)).view(bool) for i in range(3)
        )
        self.unsure = (bits[:, 1] != bits[:, 2]).any(axis=1)
        self.best = np.max([np.zeros(len(points)), *(part["best"] for part in parts)], axis=0)
        self.strength = np.concatenate([*(part["strength"] for part in parts), np.zeros(len(network.offered))])

    def transmitters(self, chosen: list[int]) -> list[int]:
        """Those that exist or are chosen, by their places in the network."""
        return np.flatnonzero((self.numbers < 0) | np.isin(self.numbers, chosen)).tolist()

    def doubtful(self, problem: Problem, chosen: list[int]) -> np.ndarray:
        """The panels that, fed by the `chosen`, have points too near the threshold for the estimate to decide."""
        rows = problem.working([*chosen, *range(problem.panels)])
        return np.unique(self.sources[rows[self.unsure[rows]]])

    def exact(self, pairs: Collection[tuple[int, int]], points: list[np.ndarray]) -> list[np.ndarray]:
        """The engine's SNR for each pair of a panel and a transmitter, at points of its own."""
        panels, names = [i for i, _ in pairs], [self.network.names[tx] for _, tx in pairs]
        groups = chunks(len(points), min(_EXACT_POINTS_PER_JOB * len(points) // max(sum(map(len, points)), 1), 32))
        jobs = [(*self.among.described(panels[some]), points[some], names[some]) for some in groups]
        parts = self.runner.run("Checking with the engine", _exact, jobs)
        return [part[str(i)] for part in parts for i in range(len(part))]

    def record(self, panel: int, tx: int, where: np.ndarray | slice, snr: np.ndarray) -> None:
        for row in np.flatnonzero((self.sources == panel) & (self.senders == tx)):
            self.unsure[row] = False
            for verdicts in (self.surely, self.likely, self.possibly):
                verdicts[row, where] = snr >= self.needed

    def settle(self, problem: Problem, chosen: list[int]) -> bool:
        """Have the engine decide the doubtful points of what works when some are chosen. False if there were none."""
        rows = [row for row in problem.working(chosen) if self.unsure[row]]
        unsure = {(self.sources[row], self.senders[row]): self.possibly[row] != self.surely[row] for row in rows}
        found = self.exact(unsure, [self.points[own] for own in unsure.values()])
        for (pair, own), snr in zip(unsure.items(), found, strict=True):
            self.record(*pair, own, snr)
        return bool(unsure)
