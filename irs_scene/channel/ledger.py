"""A link's budget: the terms of its strongest route, in order, and what the other routes add."""

import math

import numpy as np

from irs_scene.channel import legs, lighting
from irs_scene.channel.beamforming import Beams
from irs_scene.channel.legs import Light, Way
from irs_scene.channel.routes import Link, PanelRoute, Ray, Solver
from irs_scene.channel.stage import Stage
from irs_scene.channel.stations import Station
from irs_scene.geometry.paths import KINDS
from irs_scene.physics.budget import loss_db


class Ledger:
    """Named power ratios, and their running product."""

    def __init__(self) -> None:
        self.terms: list[tuple[str, float]] = []
        self.total = 1.0

    def add(self, label: str, ratio: float) -> None:
        """A term that is no finite ratio, as at a pattern's null, is left for the next `reach` to take up."""
        if 0 < ratio < math.inf:
            self.terms.append((label, float(loss_db(ratio)) + 0.0))
            self.total *= ratio

    def reach(self, label: str, total: float, always: bool = True) -> None:
        """Add the term that takes the product to `total`."""
        if always or abs(total / self.total - 1) > 1e-6:
            self.add(label, total / self.total)

    def events(self, stage: Stage, events: np.ndarray, backwards: bool = False) -> None:
        with np.errstate(all="ignore"):
            ratios = events["gain"] / np.append(1.0, events["gain"][:-1])
        for event, ratio in list(zip(events, ratios, strict=True))[:: -1 if backwards else 1]:
            self.add(f"{KINDS[event['kind']]}: {stage.label(event['surface'])}", float(ratio))

    def travel(self, stage: Stage, suffix: str, distance: float) -> None:
        self.add(f"spreading{suffix}", (2 * stage.medium.k * distance) ** -2)
        self.add(f"air{suffix}", math.exp(-stage.medium.kappa * distance))


def itemise(solver: Solver, link: Link) -> list[tuple[str, float]]:
    """Losses in dB that add up to the link's path loss; gains are negative. Empty if nothing arrives."""
    beams, ledger = link.beams(), Ledger()
    if beams is None or not link.gain(beams=beams):
        return []
    route = max(link.routes, key=lambda route: beams.gain(route.matrix))
    if isinstance(route, Ray):
        _ray(solver.stage, route, ledger)
        ledger.reach("arrays", beams.gain(route.matrix), always=route.matrix[0].size > 1)
    else:
        _panel(solver, link, route, link.rx, beams, ledger)
    ledger.reach("other routes", link.gain(beams=beams))
    return ledger.terms


def _ray(stage: Stage, ray: Ray, ledger: Ledger) -> None:
    sent, heard = ray.path["gains"].astype(float) ** 2
    ledger.add("transmit antenna", sent)
    ledger.travel(stage, "", float(ray.path["length"]))
    ledger.events(stage, ray.events)
    ledger.add("receive antenna", heard)
    ledger.reach("polarization", float(np.sum(np.abs(ray.path["amplitude"]) ** 2)))


def _at_element(stage: Stage, panel: str, end: Station, light: Light, i: int) -> tuple[int, float, float, np.ndarray]:
    """The way that lights element `i`, and there its antenna's gain, its length, and its events with their gains."""
    lattice = stage.lattices[panel]
    number = next(number for number, way in enumerate(light.leg.ways) if way.lit[i])
    way: Way = light.leg.ways[number]
    events, gain, field = way.events.copy(), np.empty(lattice.count), np.empty((2, lattice.count, 3), np.complex64)
    lighting.light(
        stage.face(panel), stage.medium._replace(kappa=0.0), end.aerial, events, way.apex, i, i + 1, gain, field
    )
    return number, float(gain[i] ** 2), float(lattice.distances(way.apex)[i]), events


def _panel(solver: Solver, link: Link, route: PanelRoute, rx: Station, beams: Beams, ledger: Ledger) -> None:
    """Itemise one element near the middle of the lit part, then the steps from it to the whole panel's sum."""
    stage, panel, incoming, outgoing = solver.stage, route.panel, route.incoming, route.outgoing
    lattice, k = stage.lattices[panel], stage.medium.k
    amplitudes = solver.coupling(panel, incoming, outgoing).elements(beams)
    sizes = np.linalg.norm(amplitudes, axis=0)
    i = int(np.argmin(np.where(sizes >= sizes.max() / 4, lattice.distances(lattice.centre), np.inf)))
    if incoming.via:
        _first_hop(solver, link, route, beams, ledger)
    else:
        arriving, gain, distance, events = _at_element(stage, panel, link.tx, incoming, i)
        ledger.add("transmit antenna", gain)
        ledger.travel(stage, f" to {panel}", distance)
        ledger.events(stage, events)
    leaving, gain, distance, events = _at_element(stage, panel, rx, outgoing, i)
    wave = (
        max(incoming.waves, key=lambda wave: np.abs(wave.weights[:, i]).max())
        if incoming.via
        else incoming.waves[arriving]
    )
    single = legs.scattering(solver.scene.panels[panel], lattice, k, wave, outgoing.waves[leaving])[:, i]
    area = (k**2 * lattice.size[0] * lattice.size[1] / np.pi) ** 2
    walls = np.sum(np.abs(wave.field[0, i]) ** 2, dtype=float) * (events["gain"][-1] if len(events) else 1.0)
    ledger.add(f"{panel}: element's area", area)
    with np.errstate(all="ignore"):
        ledger.add(
            f"{panel}: element's pattern and polarization", np.sum(np.abs(single) ** 2) * (2 * k) ** 4 / area / walls
        )
    ledger.events(stage, events, backwards=True)
    ledger.travel(stage, f" from {panel}", distance)
    if rx.panel is None:
        ledger.add("receive antenna", gain)
    ledger.reach(f"{panel}: spot" if incoming.via else "arrays", sizes[i] ** 2, always=route.matrix[0].size > 1)

    coefficients = solver.coefficients(panel, link.plan[panel], stage.medium)
    count = int(lattice.present.sum())
    ledger.add(f"{panel}: {count:,} elements", float(count) ** 2)
    ledger.add(f"{panel}: shadow", (np.count_nonzero(sizes) / count) ** 2)
    ledger.reach(f"{panel}: taper", sizes.sum() ** 2)
    ledger.reach(f"{panel}: hardware loss", (sizes @ np.abs(coefficients)) ** 2)
    ledger.reach(f"{panel}: phases", float(np.sum(np.abs(amplitudes @ coefficients) ** 2)))


def _first_hop(solver: Solver, link: Link, route: PanelRoute, beams: Beams, ledger: Ledger) -> None:
    """The budget as far as an isotropic antenna at the second panel's position."""
    assert route.incoming.via
    (first, light), middle = route.incoming.via, solver.station(route.panel)
    for leg in solver.legs(first, middle):
        if leg.chain == route.incoming.leg.chain[::-1]:
            hop = PanelRoute(np.zeros((1, 1, len(beams.precoder))), first, light, solver.light(first, middle, leg))
            _panel(solver, link, hop, middle, Beams(beams.precoder, np.ones(1, complex)), ledger)
