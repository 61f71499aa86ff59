"""Pr/Pt by one panel alone, focused on each point in turn: quickly with bounds, or exactly with the engine."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from irs_scene.channel.fields import Method, Targets, bounds
from irs_scene.channel.panels import (
    Aim,
    Leg,
    contribution,
    legs,
)
from irs_scene.channel.routes.coverage import CoverageSolver
from irs_scene.channel.routes.solver import Solver
from irs_scene.channel.setup import (
    CompiledPanel,
    CompiledScene,
    Station,
)
from irs_scene.geometry.paths import DEPTH, EVENT
from irs_scene.physics.elements import prefactor

# A leg's strength is taken in the middle of its lit part. Over the whole of that part, two legs may sum to more.
_TAPER = 2.0


class Score(NamedTuple):
    """Pr/Pt at each point: the estimate, and bounds on what the engine would give."""

    estimate: np.ndarray
    low: np.ndarray
    high: np.ndarray


def exact(setup: CompiledScene, name: str, tx: str, targets: Targets) -> np.ndarray:
    """The engine's Pr/Pt by one panel aimed at each point in turn: the lesser of its own model's and `aperture`'s."""
    panel, solver = setup.panels[name], Solver(setup)
    coverage = CoverageSolver(solver, solver.station(tx), targets, Method(), room=False)
    plan = {name: Aim(solver.station(panel.phase.from_ or tx), (), True)}
    gains = coverage.with_panels(plan).panels
    if panel.model != "aperture":
        coverage.setup = setup.with_panel(name, panel.passive)
        gains = np.minimum(gains, coverage.with_panels(plan).panels)
    return gains


def _source(setup: CompiledScene, panel: CompiledPanel, tx: Station, found: list[Leg]) -> bounds.Source:
    lit, (rows, columns) = found[0].regions, panel.lattice.shape
    regions, events = np.zeros(len(lit), bounds.REGION), np.zeros((len(lit), DEPTH), EVENT)
    masks, used = np.zeros((sum(not own.lit.all() for own in lit), rows, columns + 1), bounds.MASK), 0
    for i, own in enumerate(lit):
        closes = i + 1 == len(lit) or lit[i + 1].cluster is not own.cluster
        regions[i] = own.image, len(own.events), own.ripple, -1 if own.lit.all() else used, len(own.cluster), closes
        events[i, : len(own.events)] = own.events
        if not own.lit.all():
            masks["lit"][used, :, 1:] = own.lit.reshape(rows, columns).cumsum(axis=1)
            masks["columns"][used, :, 1:] = (own.lit.reshape(rows, columns) * np.arange(columns)).cumsum(axis=1)
            used += 1
    incoming = np.zeros(len(found), bounds.INCOMING)
    for i, leg in enumerate(found):
        level = max(own.strength / own.elements for own in leg.regions) * np.sqrt(len(tx.antennas))
        incoming[i] = (
            leg.image,
            level,
            max(np.count_nonzero(leg.reached(rows * columns)), *(own.elements for own in leg.regions)),
            0.0,
        )
    designs = panel.passive if callable(panel.model) else panel, panel.passive
    models = np.array([design.element(setup.wavelength) for design in designs])
    knives = np.concatenate([own.knives for own in lit])
    knives["region"] = np.repeat(np.arange(len(lit)), [len(own.knives) for own in lit])
    return bounds.Source(setup.medium, tx.antenna, regions, events, masks, incoming, models, knives)


def _efficiency(panel: CompiledPanel, antennas: int) -> tuple[float, float, float]:
    """The share of an ideal focus's amplitude that the hardware keeps: as expected, at least, and at most."""
    phase = panel.phase
    kept = float(np.exp(-(phase.error**2) / 2) * (1 - phase.dead))
    # The best common offset does no worse than the mean over all offsets.
    expected = kept * float(np.sinc(0.5**phase.bits) if phase.bits else 1)
    coarse = phase.states or phase.codebook or phase.group != (1, 1)
    known = not (coarse or callable(panel.model) or kept < 1 or antennas > 1)
    # Errors average out over the lit elements, of which a site that is worth choosing has a fair share.
    most = min(kept + 10 * np.sqrt((1 - kept**2) / panel.lattice.count), 1.0)
    return expected, expected * known, most * panel.peak


def estimates(
    setup: CompiledScene, name: str, targets: Targets, needed: Mapping[str, float], wanted: np.ndarray | None = None
) -> dict[str, Score]:
    """The fast score of one panel from each transmitter that lights it, tight near the gain that is `needed` from it.

    The panel's legs to a point are the same whatever feeds it. So only the brightest feed is scored everywhere, and the
    others where those legs could carry enough, and `wanted[transmitter, point]` asks for it. Elsewhere they score 0.
    """
    panel, coherent, placed = setup.panels[name], setup.propagation.coherent, contribution.in_room(setup, name)
    factor, lit = abs(prefactor(panel.lattice.size)) * panel.efficiency, []
    for i, (tx, gain) in enumerate(needed.items()):
        found = legs.strong(legs.find_legs(setup, name, setup.transmitters[tx]))
        if found and found[0].strength:
            source, amplitude = _source(setup, panel, setup.transmitters[tx], found), float(np.sqrt(gain) / factor)
            lit.append((source.legs["level"][0] / amplitude, i, tx, found[0], source, amplitude))
    scratch, penumbra = bounds.new_scratch(placed, setup.medium), contribution.new_penumbra(setup)
    outgoing, scored = None, {}
    for _, i, tx, leg, source, amplitude in sorted(lit, key=lambda feed: -feed[0]):
        scores, some = np.zeros(len(targets.points), bounds.SCORE), np.arange(len(targets.points))
        if outgoing is not None:
            most = _TAPER * np.linalg.norm(source.legs["level"], 1 if coherent else 2) * outgoing
            some = np.flatnonzero((most >= amplitude) & (True if wanted is None else wanted[i]))
        if len(some):
            request = bounds.Request(targets.antenna.at(some), targets.points[some], amplitude, coherent, scores[some])
            (bounds.score_soft_site if penumbra else bounds.score_site)(placed, source, request, scratch, penumbra)
            scores[some] = request.scores
            scored[tx] = _score(setup, panel, setup.transmitters[tx], leg, scores, factor)
            if panel.phase.codebook:  # A word may serve any pair of legs, where a focus keeps to the strongest.
                reach = (
                    factor * panel.peak * np.linalg.norm(source.legs["level"], 1 if coherent else 2) * scores["legs"]
                )
                np.maximum(scored[tx].high, reach**2, out=scored[tx].high)
        outgoing = scores["legs"] if outgoing is None else outgoing
    return scored


def _score(
    setup: CompiledScene, panel: CompiledPanel, station: Station, leg: Leg, scores: np.ndarray, factor: float
) -> Score:
    focused, error, stray, guess = (scores[key] * factor for key in ("focused", "error", "bound", "guess"))
    expected, least, most = _efficiency(panel, len(station.antennas))
    low, high = least * (focused - error), most * (focused + error)
    low, high = (low - stray, high + stray) if setup.propagation.coherent else (low, np.hypot(high, stray))
    if station.beam is not None:  # The sums took the array's best beam, and it keeps another.
        spans = legs.mirrored(setup, leg.chain, station.antennas) - panel.lattice.centre
        expected *= abs(np.exp(-1j * setup.medium.k * np.linalg.norm(spans, axis=1)) @ station.beam) / len(spans) ** 0.5
    return Score(expected**2 * (focused**2 + np.minimum(guess, stray) ** 2), np.maximum(low, 0) ** 2, high**2)
