"""A panel's fields on a map when it is aimed at each point in turn."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from irs_scene.channel.fields import groups, moments
from irs_scene.channel.fields.quadtree import Excitation, StoredMoments
from irs_scene.channel.fields.radiator import Batch, Progress, Radiator, Targets
from irs_scene.channel.fields.refocus import CLOSED_FORM, DRIVEN, FOCUS, Refocus
from irs_scene.channel.panels import aim_phase, beamforming, illumination, legs
from irs_scene.channel.setup import CompiledPanel
from irs_scene.physics import hardware
from irs_scene.physics.elements import preference

# Past this many drivers, states that follow a focus lose their mean, not a sum of their own.
MEAN_QUANTISATION = 100_000
# States that vary with the angle of incidence are tabled at so many angles, across those at which a panel is lit.
_ANGLES = 1024
# Optimal phases are found point by point, so a batch holds few enough terms to stay in the cache.
_TERMS = 2**21


class Feed(NamedTuple):
    """What a panel is aimed from: its `image`, and a function that gives its `magnitudes` on the elements.

    States are chosen for the first of the `angles` of incidence, and are lit at the second. They allow for the `rests`
    of the field at each point, as `hardware.drive` takes them.
    """

    image: np.ndarray
    magnitudes: Callable[[], np.ndarray]
    angles: tuple[np.ndarray, np.ndarray]
    rests: np.ndarray | None


def aimed(radiator: Radiator, feed: Feed, targets: Targets, progress: Progress) -> Iterator[Batch]:
    """The fields by every outgoing leg, with the panel focused on each point or steered to it.

    Phases are taken from a formula where one holds. At the other points, the hardware is set element by element.
    """
    design, lattice, method = radiator.design, radiator.lattice, radiator.method
    parts, count = design.hardware_at(feed.angles[0]), len(targets.points)
    aim = aim_phase(lattice, feed.image, design.phase.mode, radiator.medium.k)
    left, fewest = _beyond_formulas(radiator, parts, feed, targets.points)
    if len(picks := np.flatnonzero(~left)):
        method.used.add("focused")
        factors, grouped = design.flaws() * np.exp(1j * aim), parts.group != (1, 1)
        if parts.lookup.size:
            (cells, nearest), classes = _cells(design, feed), hardware.members(parts, lattice.count)[1]
            factors *= (cells @ hardware.mean_shares(parts).T)[nearest, classes]
        source, mode = radiator.excite(factors), CLOSED_FORM if grouped or design.phase.mode == "steer" else FOCUS
        # A focus needs no sum, and about one point in six has a stray route that does.
        stored = StoredMoments(smooth=radiator.smooth(source, len(picks) / (6 if mode == FOCUS else 1)))
        if mode == FOCUS:
            stored = stored._replace(plain=moments.pyramid(source.weights, lattice.shape))
        refocus = Refocus(mode, hardware=hardware.continuous(group=parts.group), fewest=fewest, deferred=left)
        refocus = _aimed_from(radiator, feed, source, refocus)
        refocus.smooth[:] = stored.smooth.everywhere & (not grouped)
        for batch, done in radiator.run(source, radiator.chains, targets, stored, refocus, picks):
            if feed.rests is not None and not parts.ideal:
                batch.fields[:] *= np.exp(1j * np.angle(feed.rests[batch.points]))[:, None, None]
            progress(done / count)
            yield batch
    if len(rest := np.flatnonzero(left)):
        method.used.add("direct")
        source = radiator.excite(design.flaws())
        refocus = _aimed_from(radiator, feed, source, _driven(design, parts, feed, aim))
        for batch, done in radiator.run(source, radiator.chains, targets, refocus=refocus, picks=rest):
            progress(done / len(rest) * (1 - len(picks) / count))
            yield batch


def _beyond_formulas(
    radiator: Radiator, parts: hardware.Hardware, feed: Feed, points: np.ndarray
) -> tuple[np.ndarray, tuple[float, float]]:
    """The points at which no formula gives the phases; and `Refocus.fewest`, by which more of them may be found."""
    lattice, drivers = radiator.lattice, radiator.lattice.count / math.prod(parts.group)
    steers, direct = radiator.design.phase.mode == "steer", radiator.method.direct
    exact = (direct and steers) if parts.ideal else direct or steers
    if exact or (parts.lookup.size and drivers <= MEAN_QUANTISATION):
        return np.ones(len(points), bool), (0.0, 0.0)
    if parts.group == (1, 1):
        return np.zeros(len(points), bool), (0.0, 0.0)
    lit = (feed.magnitudes() * lattice.present).reshape(lattice.shape)
    fewest = groups.fewest_elements(parts.group, lit)
    near = groups.too_near(lattice, parts.group, radiator.medium.k, np.vstack([feed.image, points]))
    return near[1:] | near[0] | (lattice.count <= max(fewest[0], groups.SMALL)), fewest


def _aimed_from(radiator: Radiator, feed: Feed, source: Excitation, refocus: Refocus) -> Refocus:
    """`refocus`, with its aim and what it needs to leave out faint routes."""
    lattice, method, strengths = radiator.lattice, radiator.method, _strengths(source)
    share = method.tolerance / 10
    # Where a panel transmits, the focused route may be far weaker than its legs.
    faintest = (share if radiator.setup.propagation.coherent else math.sqrt(share)) * (
        not (method.direct or lattice.two_sided)
    )
    loud = [strengths[own].max() >= strengths.max() / 2 or refocus.mode == FOCUS for own in radiator.routes]
    return refocus._replace(
        steers=radiator.design.phase.mode == "steer",
        leading=np.repeat(loud, [own.stop - own.start for own in radiator.routes]),
        aim=lattice.local(feed.image),
        position=lattice.local(lattice.position),
        strengths=strengths,
        smooth=np.zeros(len(strengths), bool),
        faintest=faintest,
    )


def _strengths(source: Excitation) -> np.ndarray:
    fields = np.linalg.norm(source.fields[:, source.fields.shape[1] // 2], axis=1)[source.waves]
    return np.hypot(source.weights[:, :, 0], source.weights[:, :, 1]).sum((1, 2), float) * fields


def _cells(design: CompiledPanel, feed: Feed) -> tuple[np.ndarray, np.ndarray]:
    """The states as they are lit, as (angle, state), and each element's angle among those."""
    cells, nearest = design.sampled_states(feed.angles[1], _ANGLES if design.by_angle else 1)
    return cells, np.broadcast_to(nearest, design.lattice.count)


def _driven(design: CompiledPanel, parts: hardware.Hardware, feed: Feed, aim: np.ndarray) -> Refocus:
    def laid_out(values: np.ndarray, dtype: str) -> np.ndarray:
        return moments.by_leaves(values.reshape(design.lattice.shape), dtype).ravel()

    (drivers, classes), amplitudes = hardware.members(parts, len(aim)), feed.magnitudes() * design.lattice.present
    refocus = Refocus(
        DRIVEN,
        hardware=parts,
        harmonics=hardware.harmonics(parts),
        classes=laid_out(classes, "u4"),
        turns=laid_out(aim / (2 * np.pi) % 1, "f4"),
        amplitudes=laid_out(amplitudes / (amplitudes.max() or 1), "f4"),
    )
    if len(drivers):  # The padding of the leaves is group 0.
        refocus = refocus._replace(groups=laid_out(drivers + 1, "u4"))
    if parts.lookup.size:
        cells, nearest = _cells(design, feed)
        refocus = refocus._replace(cells=cells.astype("c8").ravel(), angles=laid_out(nearest * cells.shape[1], "u4"))
    return refocus if feed.rests is None else refocus._replace(rests=feed.rests)


def optimised(radiator: Radiator, feed: Feed, route: int, targets: Targets, progress: Progress) -> Iterator[Batch]:
    """The fields by every outgoing leg, with optimal phases for each point. The `feed` is the radiator's `route`."""
    design, lattice, k, channels = radiator.design, radiator.lattice, radiator.medium.k, radiator.routes[route]
    parts, flaws, height = design.hardware_at(feed.angles[0]), design.flaws(), lattice.local(feed.image)[2]
    aim, chains = np.exp(1j * aim_phase(lattice, feed.image, "focus", k)), [*map(legs.chain_of, radiator.chains)]
    cells = _cells(design, feed) if design.by_angle else None

    def coefficients(batch: Batch, rows: slice) -> np.ndarray:
        point = batch.points[rows.start]
        images = [
            lattice.local(legs.mirrored(radiator.setup, chains[leg], targets.points[point])) for leg in batch.legs[rows]
        ]
        best = np.argmax(batch.strengths[rows] * [preference(design.transmitted, height, own[2]) for own in images])
        terms = batch.fields[rows][best, channels]
        focus = aim * illumination.spherical(*lattice.axes, images[best][None], k)[0].conj()
        wanted = _optimal(terms, radiator.mix[channels], focus.astype("c8"))
        if parts.ideal:
            return wanted
        rest, weights = 0j if feed.rests is None else feed.rests[point], np.linalg.norm(np.abs(terms), axis=(0, 1))
        states, indices = hardware.realise(parts, np.angle(wanted), weights, rest)
        return states if cells is None or indices is None else cells[0][cells[1], indices]

    def add_up(_: slice, batch: Batch) -> Batch:
        fields, starts = np.empty(batch.fields.shape[:3], complex), np.unique(batch.points, return_index=True)[1]
        for rows in map(slice, starts, [*starts[1:], None]):
            fields[rows] = _summed(batch.fields[rows], (coefficients(batch, rows) * flaws).astype("c8"))
        return batch._replace(fields=fields)

    return radiator.each_element(targets, add_up, progress, _TERMS)


def _summed(terms: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
    return (terms.reshape(-1, terms.shape[-1]) @ coefficients).reshape(terms.shape[:-1])


def _optimal(terms: np.ndarray, mix: np.ndarray, start: np.ndarray) -> np.ndarray:
    """The best coefficients for one route's `terms` (channel, port, element), whose `mix` gives the antennas."""
    flat = terms.reshape(len(terms), -1)
    return beamforming.alternate(
        lambda coefficients: (_summed(terms, coefficients).T @ mix)[:, None],
        lambda beams: np.dot((mix @ beams.precoder).astype("c8"), flat).reshape(terms.shape[1:]),
        start * (1 / np.abs(start)),
    )
