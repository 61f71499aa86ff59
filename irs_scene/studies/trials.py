"""Trying one panel at one site: quickly with bounds, or exactly with the engine. Both give Pr/Pt by the panel alone."""

from copy import copy
from typing import NamedTuple

import numpy as np

from irs_scene.channel import legs, phasing, scoring, stations
from irs_scene.channel.radiation import Method, Targets
from irs_scene.channel.routes import Solver
from irs_scene.channel.stage import Stage, element_model
from irs_scene.channel.survey import Survey
from irs_scene.channel.tally import Tally
from irs_scene.geometry.frames import frame
from irs_scene.geometry.paths import DEPTH, EVENT
from irs_scene.physics.budget import from_db
from irs_scene.physics.elements import prefactor
from irs_scene.scene import layout
from irs_scene.scene.panels import Design, Panel

# No scene can have a panel of this name.
TRIAL = ""


class Score(NamedTuple):
    """Pr/Pt at each point: the estimate, and bounds on what the engine would give."""

    estimate: np.ndarray
    low: np.ndarray
    high: np.ndarray


def hung(design: Design, position: np.ndarray, normal: np.ndarray) -> Panel:
    """A panel of a validated `design` at a site."""
    keys = {key: getattr(design, key) for key in Design.model_fields}
    given = design.model_fields_set & set(keys) | {"position", "normal"}
    return Panel.model_construct(given, **keys, position=tuple(position.tolist()), normal=tuple(normal.tolist()))


def with_trial(stage: Stage, panel: Panel) -> Stage:
    """The stage with one more panel, named TRIAL. It casts no shadow, so the prepared world is shared."""
    trial = copy(stage)
    trial.scene = stage.scene.model_copy(update={"panels": {**stage.scene.panels, TRIAL: panel}})
    trial.lattices, trial._chains = {**stage.lattices, TRIAL: layout.lattice(stage.scene, panel)}, {}
    return trial


def targets_at(stage: Stage, points: np.ndarray) -> Targets:
    """`points`, with the antenna that the scene's placement gives them."""
    scene, plan = stage.scene, stage.scene.placement
    assert plan
    frames = None if plan.look_at is None else frame(layout.position(scene, plan.look_at) - points)
    return Targets(np.ascontiguousarray(points), None, stations.aerial(scene, plan.antenna, frames))


def _passive(design: Panel) -> Panel:
    return design.model_copy(update={"model": "aperture"})


class _PanelsOnly(Survey):
    def _trace(self, bare: Tally) -> None:
        """The room's own rays are not asked for."""


def exact(stage: Stage, name: str, tx: str, targets: Targets) -> np.ndarray:
    """The engine's Pr/Pt by one panel aimed at each point in turn: the lesser of its own model's and `aperture`'s."""
    solver, scene = Solver(copy(stage)), stage.scene
    survey = _PanelsOnly(solver, solver.station(tx), targets, Method())
    source = scene.panels[name].phase.from_
    plan = {name: phasing.Aim(survey.tx if source is None else solver.station(source), (), True)}
    gains = survey.with_panels(plan).panels
    if scene.panels[name].model != "aperture":
        solver.stage.scene = scene.model_copy(update={"panels": {**scene.panels, name: _passive(scene.panels[name])}})
        gains = np.minimum(gains, survey.with_panels(plan).panels)
    return gains


def _source(stage: Stage, tx: stations.Station) -> scoring.Source | None:
    found, shape = legs.strong(legs.find_legs(stage, TRIAL, tx)), stage.lattices[TRIAL].shape
    if not found or not found[0].strength:
        return None
    ways = found[0].ways
    beams, events = np.zeros(len(ways), scoring.BEAM), np.zeros((len(ways), DEPTH), EVENT)
    tallies: list[np.ndarray] = []
    for i, way in enumerate(ways):
        closes = i + 1 == len(ways) or ways[i + 1].cluster is not way.cluster
        beams[i] = (
            way.apex,
            len(way.events),
            way.ripple,
            -1 if way.lit.all() else len(tallies),
            len(way.cluster),
            closes,
        )
        events[i, : len(way.events)] = way.events
        if not way.lit.all():
            lit = np.pad(way.lit.reshape(shape), ((0, 0), (1, 0)))
            tallies.append(np.stack([lit, lit * np.arange(-1, shape[1])], axis=-1).cumsum(axis=1))
    rivals = np.zeros(len(found), scoring.RIVAL)
    for i, leg in enumerate(found):
        level = max(way.strength / np.count_nonzero(way.lit) for way in leg.ways) * np.sqrt(len(tx.antennas))
        rivals[i] = leg.image, level, np.count_nonzero(leg.reached(shape[0] * shape[1]))
    table = np.array(tallies, np.int64).reshape(-1, shape[0], shape[1] + 1, 2)
    return scoring.Source(tx.aerial, beams, events, table, rivals)


def _efficiency(stage: Stage, antennas: int) -> tuple[float, float, float]:
    """The share of an ideal focus's amplitude that the hardware keeps: as expected, at least, and at most."""
    design, lattice = stage.scene.panels[TRIAL], stage.lattices[TRIAL]
    phase, kept = design.phase, 1.0
    if phase.error or phase.dead:
        kept = float(np.exp(-(phase.error**2) / 2) * (1 - phase.dead))
    # The best common offset does no worse than the mean over all offsets.
    expected = kept * float(np.sinc(0.5**phase.bits) if phase.bits else 1)
    known = not (phase.states or phase.group != (1, 1) or callable(design.model) or kept < 1 or antennas > 1)
    # Errors average out over the lit elements, of which a site that is worth choosing has a fair share.
    most = min(kept + 10 * np.sqrt((1 - kept**2) / lattice.count), 1.0)
    return expected, expected * known, most


def estimate(stage: Stage, tx: stations.Station, targets: Targets, needed: float) -> Score:
    """The score of the stage's TRIAL panel. Its bounds are tight where the estimate is near the gain `needed`."""
    design, lattice, scene = stage.scene.panels[TRIAL], stage.lattices[TRIAL], stage.scene
    source, face, out = _source(stage, tx), stage.face(TRIAL), np.zeros((len(targets.points), 4))
    factor = abs(prefactor(lattice.size)) * np.sqrt(from_db(-design.loss))
    expected, least, most = _efficiency(stage, len(tx.antennas))
    if source is not None:
        designs = _passive(design) if callable(design.model) else design, _passive(design)
        models = np.array([element_model(own, scene.wavelength) for own in designs])
        question = scoring.Question(models, float(np.sqrt(needed) / factor), scene.propagation.coherent)
        world, chains, rules = stage.world, stage.leg_chains(lattice), stage.leg_rules
        scratch = scoring.new_scratch(world, face, chains, rules, stage.medium)
        setup = world, face, chains, rules, stage.medium
        scoring.score_site(*setup, source, question, targets.aerial, targets.points, scratch, out)
    focused, doubt, stray, spill = out.T * factor
    low, high = least * (focused - doubt), most * (focused + doubt)
    low, high = (low - stray, high + stray) if scene.propagation.coherent else (low, np.hypot(high, stray))
    return Score(expected**2 * (focused**2 + np.minimum(spill, stray) ** 2), np.maximum(low, 0) ** 2, high**2)
