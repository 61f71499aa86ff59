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

# Past this many drivers, states that follow a focus lose their mean; and past this many elements, groups take a formula.
LARGE = 100_000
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
    """The fields by every outgoing leg, with the panel focused on each point or steered to it."""
    design, lattice, method = radiator.design, radiator.lattice, radiator.method
    parts, steers = design.hardware_at(feed.angles[0]), design.phase.mode == "steer"
    aim, flaws = aim_phase(lattice, feed.image, design.phase.mode, radiator.medium.k), design.flaws()
    stored, turned, grouped = StoredMoments(), None, math.prod(parts.group)
    by_formula = grouped == 1 or (lattice.count > LARGE and max(parts.group) <= groups.LARGEST and not method.direct)
    by_mean = not parts.lookup.size or (lattice.count > LARGE * grouped and not (steers or method.direct))
    if by_formula and by_mean and not (steers and method.direct):
        method.used.add("focused")
        if parts.lookup.size:
            (cells, nearest), classes = _cells(design, feed), hardware.members(parts, lattice.count)[1]
            flaws = flaws * (cells @ hardware.mean_shares(parts).T)[nearest, classes]
        source, turned = radiator.excite(flaws * np.exp(1j * aim)), None if parts.ideal else feed.rests
        stored = StoredMoments(smooth=radiator.smooth(source))
        if steers or grouped > 1:
            refocus = Refocus(CLOSED_FORM, hardware=hardware.continuous(group=parts.group))
        else:
            refocus, stored = Refocus(FOCUS), stored._replace(plain=moments.pyramid(source.weights, lattice.shape))
    else:
        method.used.add("direct")
        source, refocus = radiator.excite(flaws), _driven(design, parts, feed, aim)
    share = method.tolerance / 10
    # Where a panel transmits, the focused route may be far weaker than its legs.
    faintest = (share if radiator.setup.propagation.coherent else math.sqrt(share)) * (
        not (method.direct or lattice.two_sided)
    )
    strengths = _strengths(source)
    loud = [strengths[own].max() >= strengths.max() / 2 or refocus.mode == FOCUS for own in radiator.routes]
    refocus = refocus._replace(
        steers=steers,
        leading=np.repeat(loud, [own.stop - own.start for own in radiator.routes]),
        aim=lattice.local(feed.image),
        position=lattice.local(lattice.position),
        strengths=strengths,
        faintest=faintest,
    )
    for batch, done in radiator.run(source, radiator.chains, targets, stored, refocus):
        if turned is not None:
            batch.fields[:] *= np.exp(1j * np.angle(turned[batch.points]))[:, None, None]
        progress(done / len(targets.points))
        yield batch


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
