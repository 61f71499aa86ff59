"""The compiled score of one site at many points: what a focused panel would give each, and how sure that is.

A focus cancels the carrier, so what is left of an element's amplitude is smooth. The midpoint rule on ever more
blocks sums it, and Richardson's extrapolation gives its error. The routes that the panel is not focused on are
bounded by the Kusmin-Landau inequality for sums of phasors, and estimated where they lie in or near the beam.
"""

from math import floor, pi, sqrt
from typing import Annotated, Any, NamedTuple

import numpy as np

from irs_scene.channel.panels.contribution import LEG, Legs, PanelInRoom, Terminal, couple, incidence, measure_leg
from irs_scene.channel.rays import ripple, spreading
from irs_scene.geometry.frustum import SIDE, depth_in, set_side
from irs_scene.geometry.mesh import height
from irs_scene.geometry.paths import Events2
from irs_scene.geometry.penumbra import Knives, Penumbra, cast, exposure, fringe, fringed, is_soft
from irs_scene.geometry.shadows import Block, ScanLine, Shadow, element, last_image, local, new_shadow
from irs_scene.jit import Complexes, Integers, Reals, Reals2, called, inlined, kernel, variant
from irs_scene.physics.antennas import ISOTROPIC, MountedAntenna, gain_towards
from irs_scene.physics.elements import MODEL, preference, sinc
from irs_scene.physics.hardware import phasor
from irs_scene.physics.slabs import Medium, specular
from irs_scene.vectors import Vec, abs2, add, dot, into, mirror, norm, put, row, scale, step, sub, unit, vec

# A lit region of the strongest leg from the transmitter. `mask` is its row of `Source.masks`, or -1 if it has every
# element. The regions of one cluster of `antennas` follow one another, and the last of them `closes` it.
REGION = np.dtype(
    [("image", "f8", 3), ("events", "i8"), ("ripple", "f8"), ("mask", "i8"), ("antennas", "f8"), ("closes", "?")],
    align=True,
)
# Any leg from the transmitter: its mean amplitude on the elements that it reaches, and their number.
# The kernel fills in its `turning` from the strongest leg.
INCOMING = np.dtype([("image", "f8", 3), ("level", "f8"), ("elements", "f8"), ("turning", "f8", 3)])
# The number of lit elements of a row before some column, and the sum of their columns.
MASK = np.dtype([("lit", "f8"), ("columns", "f8")])
# From where a chain's last mirror shows the panel: inside its `sides`, and at a cosine to its normal below `steepest`.
# No point is there until the way from point to point has grown to `unseen`.
_VIEW = np.dtype([("steepest", "f8"), ("unseen", "f8")])
# The `focused` route's amplitude and its `error`; a `bound` on the other routes' amplitude, and a `guess` of it.
# `legs` bounds the strength of all the point's legs together, which is the same for every transmitter.
SCORE = np.dtype([("focused", "f8"), ("error", "f8"), ("bound", "f8"), ("guess", "f8"), ("legs", "f8")])

_MOST_BLOCKS = 32
_SETTLED = 0.02
_LEAST_ERROR = 1e-3
_SPILL_BLOCKS = 6
# A leg that cannot bring this share of the needed amplitude is not worth a focus.
_FAINT = 0.01
# Legs that meet a rough mirror so steeply that together they cannot bring this share are only bounded as a whole.
_SCATTERED = 0.001
# A soft shadow is sampled at about so many elements along each side. Beside an edge, the field may exceed the free one.
_SOFT_SAMPLES = 48
_OVERSHOOT = 1.4


class Source(NamedTuple):
    """What a transmitter puts on a site. legs[0] is the one that the panel is focused from."""

    medium: Medium
    antenna: MountedAntenna
    regions: Annotated[np.ndarray, REGION, 1]
    events: Events2
    masks: Annotated[np.ndarray, MASK, 3]
    legs: Annotated[np.ndarray, INCOMING, 1]
    models: Annotated[np.ndarray, MODEL, 1]  # Of these two element models, the lesser counts.
    knives: Knives  # Each has the number of one of the `regions`.


class Request(NamedTuple):
    """`points` with their `antenna`, the amplitude that is `needed` there less the prefactor, and their `scores`."""

    antenna: MountedAntenna
    points: Reals2
    needed: float
    coherent: bool
    scores: Annotated[np.ndarray, SCORE, 1]


class _Sums(NamedTuple):
    """For each (model, port): a cluster's total, and a region's sums on few blocks and on more."""

    total: Complexes
    coarse: Complexes
    fine: Complexes


class Scratch(NamedTuple):
    """For one thread. `roughness` is the least of each plane. A point is in the `views` of the chains `in_view`."""

    shadow: Shadow
    scan: ScanLine
    roughness: Reals
    legs: Legs
    sums: _Sums
    sides: Annotated[np.ndarray, SIDE, 2]
    views: Annotated[np.ndarray, _VIEW, 1]
    in_view: Integers


def new_scratch(panel: PanelInRoom, medium: Medium) -> Scratch:
    triangles, planes = panel.world.triangles, len(panel.world.planes)
    roughness, mirrors = np.full(planes, np.inf), triangles["plane"] < planes
    np.minimum.at(roughness, triangles["plane"][mirrors], medium.slabs["roughness"][triangles["surface"][mirrors]])
    sums, count = _Sums(*np.zeros((3, 4), complex)), len(panel.chains)
    views = np.zeros((count, 5), SIDE), np.zeros(count, _VIEW), np.zeros(count, np.int64)
    return Scratch(*new_shadow(panel.lattice), roughness, np.zeros(count, LEG), sums, *views)


@kernel
def score_site(panel: PanelInRoom, source: Source, request: Request, scratch: Scratch, penumbra: None) -> None:
    """Three rounds over each point's chains: find the strongest leg as links do, sum it, and bound the others."""
    (lattice, world, chains), (shadow, scan, roughness, legs, sums, sides, views, in_view) = panel, scratch
    (antenna, points, needed, coherent, scores), medium = request, source.medium
    faint, above = _FAINT * needed / source.legs[0].level, local(lattice, vec(source.legs[0].image))[2]
    way, levels, scattered = 0.0, 0.0, _SCATTERED * needed / source.legs[0].level
    for c in range(len(chains)):
        _set_view(panel, chains[c], sides[c])
        views[c].steepest = _steepest(panel, medium, antenna, chains[c], roughness, scattered / len(chains))
        views[c].unseen = 0.0
    for incoming in source.legs:
        put(incoming.turning, _turning(lattice, vec(incoming.image), vec(source.legs[0].image)))
        levels += incoming.level
    for p in range(len(points)):
        point = focus = row(points, p)
        way += norm(sub(point, row(points, max(p - 1, 0))))
        count = _list_in_view(panel, sides, views, point, way, in_view)
        score, best, top, held, regions, stray, spill = scores[p], -1, 0.0, -1, 0, 0.0, 0.0
        for turn in range(2 * count + 1):
            if turn == count and best < 0:
                break
            c = best if turn == count else in_view[turn if turn < count else turn - count - 1]
            chain, leg, leak = chains[c], legs[c], 0.0
            if turn >= count and leg.strength == 0:
                continue
            image = last_image(world.planes, chain, chain.length, point)
            ahead = local(lattice, image)[2]
            weight = preference(source.models[0].transmitted, above, ahead)
            if turn < count:
                leg.strength, leg.elements, leg.known = 0.0, lattice.shape[0] * lattice.shape[1], False
                if ahead > 0 or lattice.sides == 2:
                    leg.strength = _most(panel, medium, antenna, p, image, chain, roughness)
                    leg.strength *= 1.0 if penumbra is None else _OVERSHOOT
                look = leg.strength * weight > max(top, faint)
            elif turn == count:
                look = held != c
            else:
                leak = _leak(lattice, medium.k, source.legs, coherent, image, focus, c == best, leg)
                look = not leg.known and leak > 0.02 * needed + 0.1 * abs(score.focused - needed)
            if look:
                held, regions = c, cast(world, lattice, chain, point, shadow, scan, penumbra)
                measure_leg(lattice, medium, antenna, p, image, shadow, regions, leg)
            if turn < count:
                if look and leg.strength * weight > top:
                    best, top, focus = c, leg.strength * weight, image
            elif turn == count:
                score.focused, score.error = _focused(
                    lattice, source, antenna, p, image, shadow, regions, sums, penumbra
                )
                if penumbra is not None:  # Sampling may put a shadow's edge half a stride off.
                    clear = source.legs[0].level * leg.strength / leg.elements * lattice.shape[0] * lattice.shape[1]
                    score.error += clear * (penumbra.number[0] + len(source.knives) > 0) / (2 * _SOFT_SAMPLES)
                if top < faint:  # A leg that was passed over may be the one that the engine focuses on.
                    score.error += score.focused
            elif leg.strength > 0:
                if look:
                    leak = _leak(lattice, medium.k, source.legs, coherent, image, focus, c == best, leg)
                stray += leak if coherent else leak * leak
                score.legs = score.legs + leg.strength if coherent else sqrt(score.legs**2 + leg.strength**2)
                if leg.known and leak > 0.1 * score.focused:
                    if held != c:
                        held, regions = c, cast(world, lattice, chain, point, shadow, scan, penumbra)
                    share = _spill(lattice, source, shadow, regions, image, focus, c == best)
                    if share > 0.005:
                        spill += (
                            share
                            * _focused(lattice, source, antenna, p, image, shadow, regions, sums, penumbra)[0] ** 2
                        )
        if best >= 0:
            stray += levels * scattered if coherent else (levels * scattered) ** 2
        score.bound, score.guess = stray if coherent else sqrt(stray), sqrt(spill)


score_soft_site = variant(score_site, "score_soft_site", penumbra=Penumbra)


@called
def _set_view(panel: PanelInRoom, chain: Any, sides: np.ndarray) -> None:
    """Bound the space from which some element shows in the chain's last mirror, if all are on one side of that."""
    if chain.length == 0:
        return
    lattice, plane = panel.lattice, panel.world.planes[chain.steps[chain.length - 1]]
    sense = 1.0 if height(plane, vec(lattice.centre)) > 0 else -1.0
    normal, foot = scale(vec(plane.normal), sense), scale(vec(plane.normal), plane.offset)
    for side in range(4):
        outward, slope = scale(row(plane.axes, side // 2), 1.0 if side % 2 else -1.0), np.inf
        rim = (plane.high[side // 2] if side % 2 else -plane.low[side // 2]) + 2e-6
        for j in range(4):
            corner = element(lattice, (j % 2) * (lattice.shape[0] - 1.0), (j // 2) * (lattice.shape[1] - 1.0))
            if sense * height(plane, corner) < 1e-6:
                return
            slope = min(slope, (dot(corner, outward) - rim) / (sense * height(plane, corner)))
        set_side(sides, side, unit(scale(step(outward, normal, slope), -1.0)), step(foot, outward, rim), 0.0)
    set_side(sides, 4, normal, foot, 0.0)


@called
def _steepest(
    panel: PanelInRoom, medium: Medium, antenna: MountedAntenna, chain: Any, roughness: np.ndarray, least: float
) -> float:
    """A cosine of incidence on the chain's last mirror above which no leg has the `least` strength; 1 if it may."""
    if chain.length == 0:
        return 1.0
    lattice, last, cosine = panel.lattice, chain.steps[chain.length - 1], 0.0
    nearest = max(abs(height(panel.world.planes[last], vec(lattice.centre))) - _side(lattice), 1e-9)
    peak = lattice.shape[0] * lattice.shape[1] * sqrt(antenna.model.gain * antenna.model.ports) * _OVERSHOOT
    while cosine < 1 and peak * spreading(medium, nearest) * specular(medium.k * roughness[last], cosine) > least:
        cosine += 1 / 32
    return cosine


@called
def _list_in_view(
    panel: PanelInRoom, sides: np.ndarray, views: np.ndarray, point: Vec, way: float, in_view: np.ndarray
) -> int:
    """List the chains whose `views` hold a point, and return their number. Most do not, nor the points near it."""
    (lattice, world, chains), count = panel, 0
    for c in range(len(views)):
        if way < views[c].unseen:
            continue
        chain, outside = chains[c], 0.0
        seen = last_image(world.planes, chain, chain.length - 1, point)
        for side in range(5):
            outside = max(outside, -depth_in(sides[c], side, seen))
        if views[c].steepest < 1:
            plane = world.planes[chain.steps[chain.length - 1]]
            span = sub(last_image(world.planes, chain, chain.length, point), vec(lattice.centre))
            rise = abs(dot(span, vec(plane.normal))) - 2 * _side(lattice)
            outside = max(outside, (rise - views[c].steepest * norm(span)) / 2)
        in_view[count], count, views[c].unseen = c, count + (outside == 0), way + 0.99 * outside
    return count


@inlined
def _most(
    panel: PanelInRoom, medium: Medium, antenna: MountedAntenna, p: int, image: Vec, chain: Any, roughness: np.ndarray
) -> float:
    """A bound on a leg's strength: nothing in its way, mirrors that lose by roughness alone, and the best corner."""
    lattice, planes = panel.lattice, panel.world.planes
    span, side = sub(vec(lattice.centre), image), _side(lattice)
    nearest, gain = max(norm(span) - side, norm(span) * 1e-3), 0.0
    even = antenna.model.kind == ISOTROPIC or (antenna.model.steerable and antenna.model.scan_limit >= pi)
    for corner in range(1 if even else 5):
        n, m = (0.5, 0.5) if corner == 0 else (corner % 2, (corner - 1) // 2)
        leaving = sub(element(lattice, n * (lattice.shape[0] - 1.0), m * (lattice.shape[1] - 1.0)), image)
        for i in range(chain.length - 1, -1, -1):
            leaving = mirror(leaving, vec(planes[chain.steps[i]].normal))
        gain = max(gain, gain_towards(antenna, p, unit(leaving), unit(leaving)))
    heading = unit(span)
    for i in range(chain.length - 1, -1, -1):
        normal = vec(planes[chain.steps[i]].normal)
        if roughness[chain.steps[i]]:
            gain *= specular(medium.k * roughness[chain.steps[i]], max(abs(dot(heading, normal)) - side / nearest, 0.0))
        heading = mirror(heading, normal)
    slant = min(abs(dot(span, row(lattice.frame, 2))) / nearest, 1.0)
    return lattice.shape[0] * lattice.shape[1] * gain * sqrt(antenna.model.ports * slant) * spreading(medium, nearest)


@inlined
def _side(lattice: Any) -> float:
    return max(lattice.shape[0] * lattice.pitch[0], lattice.shape[1] * lattice.pitch[1])


@inlined
def _turning(lattice: Any, actual: Vec, aimed: Vec) -> Vec:
    """How the direction to `actual` differs from that to `aimed`: along x and y, and at most across the panel."""
    a, b = local(lattice, actual), local(lattice, aimed)
    to_a, to_b = 1 / norm(a), 1 / norm(b)
    change = sub(scale(a, to_a), scale(b, to_b))
    return change[0], change[1], _side(lattice) * (abs(to_a - to_b) + norm(change) * min(to_a, to_b))


@called
def _leak(
    lattice: Any, k: float, legs: np.ndarray, coherent: bool, image: Vec, focus: Vec, aimed: bool, leg: Any
) -> float:
    """A bound on the unfocused routes by one outgoing leg, for the `aperture` model.

    A row of elements whose phase steps all stay δ turns from a whole one sums to at most 1/sin(πδ) ≤ 1/2δ.
    """
    outgoing, total = _turning(lattice, image, focus), 0.0
    for r in range(1 if aimed else 0, len(legs)):
        incoming, most = vec(legs[r].turning), min(leg.elements, legs[r].elements)
        for axis in range(2):
            per_unit = lattice.pitch[axis] * k / (2 * pi)
            turns = (incoming[1] + outgoing[1] if axis else incoming[0] + outgoing[0]) * per_unit
            gap = abs(turns - floor(turns + 0.5)) - (incoming[2] + outgoing[2]) * per_unit
            if gap > 0:
                most = min(most, lattice.shape[1 - axis] / (2 * gap))
        amplitude = legs[r].level * leg.strength / leg.elements * most
        total += amplitude if coherent else amplitude * amplitude
    return total if coherent else sqrt(total)


@called
def _spill(lattice: Any, source: Source, shadow: Shadow, regions: int, image: Vec, focus: Vec, aimed: bool) -> float:
    """The power of the unfocused routes by one outgoing leg, over what a focus on that leg would give.

    Across each of a few blocks, the phase that the focus leaves is taken as linear.
    """
    legs, total, half_block = source.legs, 0.0, source.medium.k / (2 * _SPILL_BLOCKS)
    for r in range(1 if aimed else 0, len(legs)):
        share, field, lit = legs[r].level * legs[r].elements / (legs[0].level * legs[0].elements), 0j, 0.0
        for part in range(regions * _SPILL_BLOCKS**2 if share > 0.05 else 0):
            block = _block(lattice, part // regions, _SPILL_BLOCKS)
            count, n, m = _shared(source.masks, source.regions[0].mask, shadow, part % regions, block)
            before, slope_in = _detour(element(lattice, n, m), vec(legs[r].image), vec(legs[0].image))
            after, slope_out = _detour(element(lattice, n, m), image, focus)
            x, y, _ = into(lattice.frame, scale(add(slope_in, slope_out), half_block))
            lobe = sinc(x * lattice.shape[0] * lattice.pitch[0]) * sinc(y * lattice.shape[1] * lattice.pitch[1])
            field, lit = field + count * lobe * phasor((before + after) * source.medium.k / (2 * pi)), lit + count
        total += (share / max(lit, 1.0)) ** 2 * abs2(field)
    return total


@inlined
def _detour(here: Vec, actual: Vec, aimed: Vec) -> tuple[float, Vec]:
    """How much farther `actual` is from an element than `aimed`, and how the directions to them differ."""
    a, b = sub(actual, here), sub(aimed, here)
    return norm(a) - norm(b), sub(unit(a), unit(b))


@called
def _focused(
    lattice: Any,
    source: Source,
    antenna: MountedAntenna,
    p: int,
    image: Vec,
    shadow: Shadow,
    regions: int,
    sums: _Sums,
    penumbra: Any,
) -> tuple[float, float]:
    """The focused route's amplitude and its error. The panel is cut into ever more blocks until the sum settles."""
    (total, coarse, fine), medium, own, aperture, error = sums, source.medium, 0.0, 0.0, 0.0
    for s in range(len(source.regions)):
        lit = source.regions[s]
        start = Terminal(medium, source.antenna, 0, vec(lit.image), source.events[s], lit.events)
        seen = _side(lattice) / norm(local(lattice, start.image)) * max(lit.ripple / 3, 4.0)
        for r in range(regions):
            end = Terminal(medium, antenna, p, image, shadow.events[r], shadow.regions[r].events)
            change, size = -1.0, 0.0
            turning = max(ripple(medium, end.events, end.depth) / 3, 4.0)
            blocks = min(1 + int(seen + _side(lattice) / norm(local(lattice, image)) * turning), _MOST_BLOCKS // 2)
            while change < 0 or (blocks <= _MOST_BLOCKS and change > _SETTLED * size):
                for i in range(4):
                    coarse[i], fine[i] = fine[i], 0
                for b in range(blocks * blocks):
                    count, n, m = _exposed(source, s, shadow, r, _block(lattice, b, blocks), blocks, penumbra)
                    if count != 0:
                        _add_block(lattice, source.models, start, end, n, m, count, fine)
                first, change, size = change < 0, 0.0, 0.0
                for i in range(4):
                    change, size = change + abs2(fine[i] - coarse[i]), size + abs2(fine[i])
                change, size, blocks = np.inf if first else sqrt(change), sqrt(size), 2 * blocks
            whole = lit.mask < 0 and shadow.rows[0] < 0
            error += (change / 3 + _LEAST_ERROR * size * (1 if whole else 10)) * sqrt(lit.antennas)
            for i in range(4):
                total[i] += fine[i] + (fine[i] - coarse[i]) * (1 / 3 if whole else 0.0)
        if lit.closes:
            own += lit.antennas * (abs2(total[0]) + abs2(total[1]))
            aperture += lit.antennas * (abs2(total[2]) + abs2(total[3]))
            total[0] = total[1] = total[2] = total[3] = 0
    return sqrt(min(own, aperture)), error


@inlined
def _add_block(
    lattice: Any, models: np.ndarray, start: Terminal, end: Terminal, n: float, m: float, count: Any, out: np.ndarray
) -> None:
    """Add `count` times the contribution of element (n, m), for each model and port."""
    incoming, outgoing = incidence(lattice, start, n, m), incidence(lattice, end, n, m)
    field = scale(incoming.first, count * incoming.amplitude)
    for model in range(2):
        first, second = couple(models[model], incoming.direction, field, outgoing)
        out[2 * model], out[2 * model + 1] = out[2 * model] + first, out[2 * model + 1] + second


@inlined
def _block(lattice: Any, number: int, blocks: int) -> Block:
    """One of `blocks` × `blocks` parts of the lattice, as the ranges of its rows and of its columns."""
    i, j, rows, columns = number // blocks, number % blocks, lattice.shape[0], lattice.shape[1]
    return i * rows // blocks, (i + 1) * rows // blocks, j * columns // blocks, (j + 1) * columns // blocks


@inlined
def _shared(masks: np.ndarray, mask: int, shadow: Shadow, region: int, block: Block) -> tuple[float, float, float]:
    """How many elements of a block are lit by the source and held by a region, and their mean n and m."""
    (n0, n1, m0, m1), whole = block, shadow.rows[0] < 0
    if whole and mask < 0:
        return float((n1 - n0) * (m1 - m0)), (n0 + n1 - 1) / 2, (m0 + m1 - 1) / 2
    count = along_n = along_m = 0.0
    for n in range(n0, n1):
        for r in range(0 if whole else shadow.rows[n], 1 if whole else shadow.rows[n + 1]):
            start, stop = (m0, m1) if whole else (max(shadow.runs[r].start, m0), min(shadow.runs[r].stop, m1))
            if stop <= start or not (whole or shadow.runs[r].region == region):
                continue
            lit, columns = float(stop - start), (stop - start) * (start + stop - 1) / 2
            if mask >= 0:
                before, after = masks[mask, n, start], masks[mask, n, stop]
                lit, columns = after.lit - before.lit, after.columns - before.columns
            count, along_n, along_m = count + lit, along_n + lit * n, along_m + columns
    return count, along_n / max(count, 1.0), along_m / max(count, 1.0)


@inlined
def _exposed(source: Source, s: int, shadow: Shadow, r: int, block: Block, blocks: int, penumbra: Any) -> tuple:
    """As `_shared`, for the source's region s and the shadow's region r. Soft shadows make the count complex."""
    count, n, m = _shared(source.masks, source.regions[s].mask, shadow, r, block)
    if penumbra is None:
        return count, n, m
    if not (is_soft(penumbra, r, block) or fringed(source.knives, s, block)):
        return complex(count), n, m
    (n0, n1, m0, m1), mask, most = block, source.regions[s].mask, max(_SOFT_SAMPLES // blocks, 2)
    rows, columns, total, weight, n, m = min(n1 - n0, most), min(m1 - m0, most), 0j, 1e-300, 0.0, 0.0
    for i in range(rows):
        for j in range(columns):
            a, b = n0 + (2 * i + 1) * (n1 - n0) // (2 * rows), m0 + (2 * j + 1) * (m1 - m0) // (2 * columns)
            lit = 1.0 if mask < 0 else source.masks[mask, a, b + 1].lit - source.masks[mask, a, b].lit
            own = (lit + fringe(source.knives, penumbra.wave, s, float(a), float(b))) * exposure(
                shadow, penumbra, r, a, b
            )
            total, weight, n, m = total + own, weight + abs2(own), n + abs2(own) * a, m + abs2(own) * b
    return total * ((n1 - n0) * (m1 - m0) / max(rows * columns, 1)), n / weight, m / weight
