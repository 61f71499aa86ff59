"""The best choice among the candidates: an integer programme, made small first."""

import ctypes
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from irs_scene.studies.placement.problem import TINY, Problem

# With so many pairs of a site and a point, the integer programme is slower than a search for a few panels.
_FEW, _MANY_PAIRS = 4, 100_000


class Answer(NamedTuple):
    """`bound` is proven: no choice covers more weight, or with a target, none that reaches it costs less."""

    chosen: list[int]
    bound: float


def _alike(cover: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first of each group of equal columns, and each column's group."""
    packed = np.ascontiguousarray(np.packbits(cover, axis=0).T)
    return np.unique(packed.view(f"V{packed.shape[1]}").ravel(), return_index=True, return_inverse=True)[1:]


def _only(problem: Problem, candidates: list[int]) -> Problem:
    """The rows of some candidates and the points that they can cover. Points that the same rows reach are one."""
    rows, useful = problem.working(candidates), problem.served(candidates) & (problem.weights > 0)
    cover, weights = problem.cover[rows][:, useful], problem.weights[useful]
    if len(weights):
        first, group = _alike(cover)
        cover, weights = cover[:, first], np.bincount(group, weights)
    rows, cover = rows[cover.any(axis=1)], cover[cover.any(axis=1)]
    return replace(problem, cover=cover, weights=weights, sources=problem.sources[rows], feeds=problem.feeds[rows])


def _undominated(problem: Problem) -> list[int]:
    """The panels left when each gives way to `routes` others that each serve as well, cost no more and clash no more.

    To serve as well is to cover all that it does, from the same feed or from one that exists.
    """
    packed = np.packbits(problem.cover, axis=1)
    bits, by_feed = np.zeros((problem.panels, packed.shape[1]), "u1"), [dict[int, Any]() for _ in range(problem.panels)]
    for own, source, feed in zip(packed, problem.sources.tolist(), np.maximum(problem.feeds, -1).tolist(), strict=True):
        if 0 <= source < problem.panels:
            bits[source] |= own
            by_feed[source][feed] = own | by_feed[source].get(feed, 0)
    sizes, rivals = np.bitwise_count(bits).sum(axis=1, dtype=int), [set[int]() for _ in bits]
    for a, b in problem.clashes[(sizes[problem.clashes] > 0).all(axis=1)].tolist():
        rivals[a].add(b)
        rivals[b].add(a)
    kept: list[int] = []
    dropped: set[int] = set()

    def replaces(k: int, j: int) -> bool:
        offered = by_feed[k]
        lost = (own & (own ^ (offered.get(feed, 0) | offered.get(-1, 0))) for feed, own in by_feed[j].items())
        return rivals[k] - dropped <= rivals[j] | {j} and not any(own.any() for own in lost)

    for j in np.lexsort([problem.costs[: problem.panels], -sizes]).tolist():
        others, stand_ins = np.array(kept, int), problem.routes
        if sizes[j]:
            first = bits[j].argmax()
            others = others[(problem.costs[others] <= problem.costs[j]) & (bits[j, first] & ~bits[others, first] == 0)]
            found = (k for k in others[~(bits[j] & ~bits[others]).any(axis=1)] if replaces(k, j))
            stand_ins = len(list(islice(found, problem.routes)))
        if stand_ins < problem.routes:
            kept.append(j)
        else:
            dropped.add(j)
    return sorted(kept)


def reduced(problem: Problem) -> tuple[Problem, np.ndarray]:
    """A smaller problem with the same optimum, and the numbers that its candidates had."""
    allowed = problem.costs <= problem.budget * (1 + TINY)
    allowed[: problem.panels] &= problem.count > 0
    small = _only(problem, np.flatnonzero(allowed).tolist())
    panels, named = _undominated(small), np.union1d(small.sources, small.feeds)
    kept = np.array([*panels, *named[named >= problem.panels]], int)
    small = _only(small, kept.tolist())
    sources, feeds = (np.where(own < 0, own, np.searchsorted(kept, own)) for own in (small.sources, small.feeds))
    clashes = np.searchsorted(kept, problem.clashes[np.isin(problem.clashes, kept).all(axis=1)])
    changes = {"sources": sources, "feeds": feeds, "costs": problem.costs[kept], "clashes": clashes}
    return replace(small, panels=len(panels), **changes), kept


@contextmanager
def _hushed() -> Iterator[None]:
    """Some versions of HiGHS print a stray line from C, which would spoil a command's JSON."""
    sys.stdout.flush()
    saved = os.dup(1)
    with open(os.devnull, "w") as nowhere:
        os.dup2(nowhere.fileno(), 1)
    try:
        yield
    finally:
        with suppress(OSError, TypeError):
            ctypes.CDLL(None).fflush(None)
        os.dup2(saved, 1)
        os.close(saved)


class _Rules:
    """Linear constraints, as they are gathered: in each row, the sum of its terms is at most 0."""

    def __init__(self, rows: int) -> None:
        self.rows, self.terms = rows, [np.zeros((3, 0), int)]

    def put(self, rows: Any, variables: Any, factors: Any) -> None:
        self.terms.append(np.reshape(np.broadcast_arrays(rows, variables, factors), (3, -1)))

    def at_most(self, variable: Any, others: Any) -> None:
        """A further row: one variable is at most the sum of some others."""
        self.put(self.rows, variable, 1)
        self.put(self.rows, others, -1)
        self.rows += 1

    def matrix(self, variables: int) -> sparse.csr_array:
        rows, columns, factors = np.concatenate(self.terms, axis=1)
        return sparse.csr_array((1.0 * factors, (rows, columns)), (self.rows, variables))


def _covering(problem: Problem) -> tuple[sparse.csr_array, np.ndarray]:
    """The rules that say when a point is covered, and how many routes each point lacks.

    The variables are x for the candidates, y for the points, and w for a panel together with some of its feeds:
    w ≤ x of the panel, and w ≤ Σ x of those feeds. Then lacking · y ≤ Σ over the sources that reach a point, where
    each has its x, or the w of the feeds from which it does so.
    """
    sites, points = len(problem.costs), len(problem.weights)
    lacking, variables = np.full(points, problem.routes), sites + points
    rules, unfed = _Rules(points), np.zeros((sites, points), bool)
    for source in np.unique(problem.sources).tolist():
        rows = np.flatnonzero(problem.sources == source)
        feeds, cover = problem.feeds[rows], problem.cover[rows]
        free = cover[feeds < 0].any(axis=0)
        if source < 0:
            lacking -= free
        else:
            rules.put(np.flatnonzero(free), source, -1)
            unfed[source] |= free
        feeds, cover = feeds[feeds >= 0], cover[feeds >= 0] & ~free
        unfed[feeds] |= cover
        reached = np.flatnonzero(cover.any(axis=0))
        if len(reached):
            first, group = _alike(cover[:, reached])
            rules.put(reached, variables + group, -1)
            for point in reached[first]:
                rules.at_most(variables, feeds[cover[:, point]])
                if source >= 0:
                    rules.at_most(variables, source)
                variables += 1
    rules.put(np.arange(points), sites + np.arange(points), lacking)
    # This follows for whole numbers. It keeps a fraction of one access point from covering a point by many panels.
    for point in np.flatnonzero(problem.cover[problem.feeds >= 0].any(axis=0)):
        rules.at_most(sites + point, np.flatnonzero(unfed[:, point]))
    return rules.matrix(variables), lacking


def _programme(problem: Problem, seconds: float, relaxed: bool = False) -> Answer:
    """If `relaxed`, shares of a candidate may be bought, which gives a bound and no choice."""
    from scipy.optimize import Bounds, LinearConstraint, milp

    (covering, lacking), sites, points = _covering(problem), len(problem.costs), len(problem.weights)
    per_weight, per_cost, pairs = points / problem.weights.sum(), 1 / problem.costs.min(), len(problem.clashes)
    worth, price, whole = np.zeros((3, variables := covering.shape[1]))
    worth[sites : sites + points], price[:sites] = problem.weights * per_weight, problem.costs * per_cost
    if not relaxed:
        whole[:sites], whole[sites : sites + points] = 1, lacking > 1
    entries = np.repeat(np.arange(pairs), 2), problem.clashes.ravel()
    clashing = sparse.coo_array((np.ones(2 * pairs), entries), shape=(pairs, variables))
    rules = [LinearConstraint(covering, ub=0), *[LinearConstraint(clashing, ub=1)] * (pairs > 0)]
    caps = (
        (1.0 * (np.arange(variables) < problem.panels), problem.count),
        (price, problem.budget * per_cost * (1 + TINY)),
    )
    rules += [LinearConstraint(row, ub=cap) for row, cap in caps if cap < np.inf]
    if problem.target is not None:
        rules.append(LinearConstraint(worth, lb=problem.target * per_weight - TINY * points))
    objective, unit = (-worth, -per_weight) if problem.target is None else (price, per_cost)
    options = {"time_limit": seconds, "mip_rel_gap": 0.0, "presolve": False}
    with _hushed():
        found = milp(objective, constraints=rules, integrality=whole, bounds=Bounds(0, 1), options=options)
    if relaxed:
        return Answer([], found.fun / unit if found.status == 0 else np.nan)
    chosen = [] if found.x is None else np.flatnonzero(found.x[:sites] > 0.5).tolist()
    if found.status == 0:
        return Answer(chosen, problem.covered(chosen) if problem.target is None else problem.cost(chosen))
    if found.status == 2:
        return Answer([], np.inf)
    return Answer(chosen, np.nan if found.mip_dual_bound is None else found.mip_dual_bound / unit)


def _few(problem: Problem, seconds: float, beaten: float) -> Answer:
    """The best few panels, if they cover more than `beaten`, by branch and bound. Transmitters must all exist.

    No panels together add more than the sum of what each would add, so most choices need not be tried.
    """
    deadline, chosen, most = time.monotonic() + seconds, list[int](), beaten

    def branch(taken: list[int], had: float, panels: np.ndarray, cover: np.ndarray, weights: np.ndarray) -> None:
        nonlocal chosen, most
        gains, left = cover @ weights, int(problem.count) - len(taken)
        order = np.argsort(-gains, kind="stable")
        for i, row in enumerate(order):
            if had + min(gains[order[i : i + left]].sum(), weights.sum()) <= most * (1 + TINY):
                return
            if had + gains[row] > most * (1 + TINY):
                chosen, most = [*taken, int(panels[row])], float(had + gains[row])
            if left == 1 or time.monotonic() > deadline:
                return
            later, dark, more = order[i + 1 :], ~cover[row], [*taken, int(panels[row])]
            later = later[had + gains[order[i : i + left - 1]].sum() + gains[later] > most]
            later = later[~np.isin(panels[later], problem.clashes[(problem.clashes == panels[row]).any(axis=1)])]
            branch(more, had + gains[row], panels[later], cover[later].compress(dark, axis=1), weights[dark])

    branch([], 0.0, *problem.by_source(problem.everything), problem.weights)
    return Answer(chosen, most if time.monotonic() <= deadline else np.nan)


def _plain_bound(problem: Problem) -> float:
    """What is plain without a solver: no choice does better than if its candidates covered different points."""
    owners, alone = np.where(problem.sources >= 0, problem.sources, problem.feeds), np.zeros(len(problem.costs))
    for owner in np.unique(owners[owners >= 0]):
        alone[owner] = problem.weights[problem.cover[owners == owner].any(axis=0)].sum()
    order = np.argsort(-alone / problem.costs)
    spent, won = (np.append(0, np.cumsum(values[order])) for values in (problem.costs, alone))
    if problem.target is None:
        best = np.sort(alone[: problem.panels])[::-1][: int(min(problem.count, problem.panels))]
        by_count = best.sum() + alone[problem.panels :].sum()
        return float(min(problem.weights.sum(), by_count, np.interp(problem.budget, spent, won)))
    return float(np.interp(problem.target, won, spent)) if problem.reaches(problem.everything) else np.inf


def _payable(cost: float, costs: np.ndarray) -> float:
    """A least cost, raised to the next multiple of what divides all the `costs`."""
    if not 0 < cost < np.inf:
        return cost
    step, cents = costs[0], (100 * costs).round()
    if np.ptp(costs) > 0:
        step = np.gcd.reduce(cents.astype(int)) / 100 if np.all(cents / 100 == costs) and cents.max() < 2**53 else 0
    return float(np.ceil(cost / step * (1 - 1e-6)) * step) if step > 1e-5 * cost else cost


def solve(problem: Problem, start: list[int], seconds: float) -> Answer:
    """The best choice that `seconds` allow, no worse than `start`. The bound is inf if the target is out of reach."""
    deadline = time.monotonic() + seconds
    small, kept = reduced(problem)
    bound, chosen = _plain_bound(small), start
    solvers: list[Callable[[Problem, float], Answer]] = [_programme]
    if problem.target is None:
        value = problem.covered(start)
        plain = problem.budget == np.inf and problem.routes == 1 and len(kept) == small.panels
        if plain and problem.count <= _FEW and small.cover.size >= _MANY_PAIRS:
            solvers = [partial(_few, beaten=value)]
    else:
        value, bound = problem.cost(start) if problem.reaches(start) else -1, _payable(bound, small.costs)
        solvers.insert(0, partial(_programme, relaxed=True))  # That is often enough to prove `start` the cheapest.
    for solver in solvers:
        left = deadline - time.monotonic()
        if len(kept) and bound < np.inf and abs(value - bound) > TINY * bound and left > 0:
            found = solver(small, left)
            chosen = max(start, kept[found.chosen].tolist(), key=problem.rank)
            if problem.target is None:
                bound = float(np.fmin(bound, found.bound))
            else:
                bound = _payable(float(np.fmax(bound, found.bound)), small.costs)
    return Answer(chosen, bound)
