"""The compiled score of one site at many points: what a focused panel would give each, and how sure that is.

A focus cancels the carrier, so what is left of an element's amplitude is smooth, and a few samples sum it. The
routes that the panel is not focused on are bounded, and estimated where they lie in or near the beam.
"""

from math import floor, pi, sqrt
from typing import Any, NamedTuple

import numpy as np

from irs_scene.channel.travel import (
    Aerial,
    Medium,
    departure,
    gain_towards,
    panel_field,
    ripple,
    spreading,
    way_strength,
)
from irs_scene.compiled import apart, inner, kernel
from irs_scene.geometry.paths import Rules
from irs_scene.geometry.shadows import SKIN, Shadow, Sweep, element, last_image, may_reach, new_shadow, new_sweep, shade
from irs_scene.geometry.soup import height, pierce
from irs_scene.geometry.tree import meets_segment, reciprocal
from irs_scene.geometry.world import World
from irs_scene.physics.elements import scatter, sinc
from irs_scene.physics.hardware import phasor
from irs_scene.physics.slabs import specular
from irs_scene.vectors import Vec, abs2, add, dot, into, mirror, norm, put, row, scale, step, sub, unit, vec

# One way of the strongest leg from the transmitter. `tally` is its row of `Source.tallies`, or -1 if it lights every
# element. The ways of one cluster of `antennas` follow one another, and the last of them `closes` it.
BEAM = np.dtype(
    [("apex", "f8", 3), ("events", "i8"), ("ripple", "f8"), ("tally", "i8"), ("antennas", "f8"), ("closes", "?")],
    align=True,
)
# Any leg from the transmitter: its mean amplitude on the elements that it reaches, and their number.
RIVAL = np.dtype([("image", "f8", 3), ("level", "f8"), ("elements", "f8")])

_MOST_BLOCKS = 32
_SETTLED = 0.02
_LEAST_DOUBT = 1e-3
_SPILL_BLOCKS = 6
# A leg that cannot bring this share of the needed amplitude is not worth a focus.
_FAINT = 0.01


class Source(NamedTuple):
    """What a transmitter puts on a site. rivals[0] is the leg that the panel is focused from.

    tallies[t, n, m] holds the number of lit elements of row n before column m, and the sum of their columns.
    """

    aerial: Aerial
    beams: np.ndarray
    events: np.ndarray
    tallies: np.ndarray
    rivals: np.ndarray


class Question(NamedTuple):
    """Two element `models`, of which the lesser counts, and the amplitude that is `needed`, less the prefactor."""

    models: np.ndarray
    needed: float
    coherent: bool


class Blinds(NamedTuple):
    """Which triangles are `opaque`, the `last` one that hid each chain, and scratch for the `corners` of a leg."""

    opaque: np.ndarray
    last: np.ndarray
    corners: np.ndarray


class Scratch(NamedTuple):
    """For one thread. `roughness` is the least of each plane; `legs` and `sums` are described where they are used."""

    shadow: Shadow
    sweep: Sweep
    blinds: Blinds
    roughness: np.ndarray
    legs: np.ndarray
    sums: np.ndarray


def new_scratch(world: World, face: Any, chains: np.ndarray, rules: Rules, medium: Medium) -> Scratch:
    """A solid is opaque if even its thinnest part takes several times what a leg may lose."""
    triangles, least = world.triangles, np.full(len(world.solid), np.inf)
    np.minimum.at(least, triangles["body"], triangles["depth"] * world.surfaces["opacity"][triangles["surface"]])
    opaque = (world.solid & (least > 4 * rules.opacity))[triangles["body"]]
    blinds = Blinds(opaque, np.full(len(chains), -1), np.zeros((3, 4, 3)))
    roughness, mirrors = np.full(len(world.planes), np.inf), triangles["plane"] < len(world.planes)
    np.minimum.at(roughness, triangles["plane"][mirrors], medium.slabs["roughness"][triangles["surface"][mirrors]])
    legs, sums = np.zeros((len(chains), 3)), np.zeros((3, 4), complex)
    return Scratch(new_shadow(face), new_sweep(face), blinds, roughness, legs, sums)


@kernel
def score_site(
    world: World,
    face: Any,
    chains: np.ndarray,
    rules: Rules,
    medium: Medium,
    source: Source,
    question: Question,
    aerial: Aerial,
    points: np.ndarray,
    scratch: Scratch,
    out: np.ndarray,
) -> None:
    """A row of `out` for each point: the focused amplitude, its error; a bound on the other routes', and a guess."""
    for p in range(len(points)):
        _point(world, face, chains, rules, medium, source, question, (aerial, p, row(points, p)), scratch, out)


@inner
def _point(
    world: World,
    face: Any,
    chains: np.ndarray,
    rules: Rules,
    medium: Medium,
    source: Source,
    question: Question,
    end: tuple,
    scratch: Scratch,
    out: np.ndarray,
) -> None:
    """Three passes over the chains: find the strongest leg as the engine ranks them, sum it, and bound the others.

    A row of `legs` is a leg's strength, its elements, and whether these are known or only bounds.
    """
    (aerial, p, point), (shadow, sweep, blinds, roughness, legs, sums), count = end, scratch, len(chains)
    best, held, ways, focus, stray, spill = -1, -1, 0, point, 0.0, 0.0
    faint = _FAINT * question.needed / source.rivals[0].level
    out[p, 0] = out[p, 1] = out[p, 2] = out[p, 3] = 0
    for turn in range(2 * count + 1):
        if turn == count and best < 0:
            return
        c = turn if turn < count else best if turn == count else turn - count - 1
        chain, length = chains[c, 1:], chains[c, 0]
        if turn < count:
            legs[c, 0], legs[c, 1], legs[c, 2] = 0, face.shape[0] * face.shape[1], 0
            if may_reach(world.planes, face, chain, length, point):
                legs[c, 0] = _most(world, face, medium, end, chain, length, roughness)
        if legs[c, 0] == 0:
            continue
        apex, leak = last_image(world.planes, chain, length, point), 0.0
        if turn < count:
            look = legs[c, 0] > (faint if best < 0 else max(legs[best, 0], faint))
        elif turn == count:
            look = held != c
        else:
            leak = _leak(face, medium, source.rivals, question.coherent, apex, focus, c == best, legs[c])
            look = not legs[c, 2] and leak > 0.02 * question.needed + 0.1 * abs(out[p, 0] - question.needed)
        if look and turn != count and _hidden(world, face, chains, c, point, rules, blinds):
            legs[c, 0] = 0
        elif look:
            held, ways = c, shade(world, face, chain, length, point, rules, shadow, sweep)
            legs[c, 0], legs[c, 1], legs[c, 2] = 0, 0, 1
            for w in range(ways):
                legs[c, 0] += way_strength(medium, aerial, p, face, shadow, w, apex)
                legs[c, 1] += shadow.ways[w].elements
        if turn < count:
            if look and legs[c, 0] > (0.0 if best < 0 else legs[best, 0]):
                best, focus = c, apex
        elif turn == count:
            out[p, 0], out[p, 1] = _focused(face, medium, source, question.models, end, shadow, ways, apex, sums)
            if legs[c, 0] < faint:  # A leg that was passed over may be the one that the engine focuses on.
                out[p, 1] += out[p, 0]
        elif legs[c, 0] > 0:
            if look:
                leak = _leak(face, medium, source.rivals, question.coherent, apex, focus, c == best, legs[c])
            stray += leak if question.coherent else leak * leak
            if legs[c, 2] and leak > 0.1 * out[p, 0]:
                if held != c:
                    held, ways = c, shade(world, face, chain, length, point, rules, shadow, sweep)
                share = _spill(face, medium, source, shadow, ways, apex, focus, c == best)
                if share > 0.005:
                    own = _focused(face, medium, source, question.models, end, shadow, ways, apex, sums)[0]
                    spill += share * own * own
    out[p, 2], out[p, 3] = stray if question.coherent else sqrt(stray), sqrt(spill)


@inner
def _hidden(world: World, face: Any, chains: np.ndarray, c: int, point: Vec, rules: Rules, blinds: Blinds) -> bool:
    """Whether one triangle is seen to stop a whole leg of one bounce or none. That is so for most, and saves `shade`.

    The triangle that hid this chain from the last point is tried first.
    """
    length, corners, nodes = chains[c, 0], blinds.corners, world.nodes
    if length > 1:
        return False
    apex, frail = last_image(world.planes, chains[c, 1:], length, point), length == rules.depth or rules.opacity == 0
    for j in range(4):
        corner = element(face, (j % 2) * (face.shape[0] - 1.0), (j // 2) * (face.shape[1] - 1.0))
        put(corners[0, j], corner)
        put(corners[length + 1, j], point)
        if length:
            ahead, behind = height(world.planes[chains[c, 1]], corner), height(world.planes[chains[c, 1]], apex)
            if ahead * behind >= 0:
                return False
            put(corners[1, j], step(corner, sub(apex, corner), ahead / (ahead - behind)))
    for stretch in range(length + 1):
        if blinds.last[c] >= 0 and _stops(world.triangles[blinds.last[c]], corners, stretch):
            return True
    for stretch in range(length + 1):
        start, i = row(corners[stretch], 0), 0
        inverse = reciprocal(sub(row(corners[stretch + 1], 0), start))
        while i < len(nodes):
            if not meets_segment(nodes[i], start, inverse):
                i = nodes[i].skip
                continue
            for t in range(nodes[i].first, nodes[i].first + nodes[i].count):
                if (frail or blinds.opaque[t]) and _stops(world.triangles[t], corners, stretch):
                    blinds.last[c] = t
                    return True
            i += 1
    return False


@inner
def _stops(triangle: Any, corners: np.ndarray, stretch: int) -> bool:
    """Whether the rays from all four corners cross a triangle well clear of their ends. Then so do all between."""
    for j in range(4):
        start, end = row(corners[stretch], j), row(corners[stretch + 1], j)
        if pierce(triangle, start, sub(end, start)) < 0:
            return False
        if min(abs(height(triangle, start)), abs(height(triangle, end))) < 2 * SKIN:
            return False
    return True


@inner
def _most(
    world: World, face: Any, medium: Medium, end: tuple, chain: np.ndarray, length: int, roughness: np.ndarray
) -> float:
    """A bound on a leg's strength: nothing in its way, mirrors that lose by roughness alone, and the best corner."""
    aerial, p, point = end
    apex = last_image(world.planes, chain, length, point)
    span, side = sub(vec(face.centre), apex), _side(face)
    nearest, gain = max(norm(span) - side, norm(span) * 1e-3), 0.0
    for corner in range(5 if aerial.antenna.kind else 1):
        n, m = (0.5, 0.5) if corner == 0 else (corner % 2, (corner - 1) // 2)
        leaving = sub(element(face, n * (face.shape[0] - 1.0), m * (face.shape[1] - 1.0)), apex)
        for i in range(length - 1, -1, -1):
            leaving = mirror(leaving, vec(world.planes[chain[i]].normal))
        gain = max(gain, gain_towards(aerial, p, scale(leaving, 1 / norm(leaving))))
    way = unit(span)
    for i in range(length - 1, -1, -1):
        normal = vec(world.planes[chain[i]].normal)
        if roughness[chain[i]]:
            gain *= specular(medium.k * roughness[chain[i]], max(abs(dot(way, normal)) - side / nearest, 0.0))
        way = mirror(way, normal)
    slant = min(abs(dot(span, row(face.frame, 2))) / nearest, 1.0)
    return face.shape[0] * face.shape[1] * gain * sqrt(aerial.antenna.ports * slant) * spreading(medium, nearest)


@inner
def _side(face: Any) -> float:
    return max(face.shape[0] * face.pitch[0], face.shape[1] * face.pitch[1])


@inner
def _turning(face: Any, actual: Vec, aimed: Vec) -> Vec:
    """How the direction to `actual` differs from that to `aimed`: along x and y, and at most across the panel."""
    a, b = into(face.frame, sub(actual, vec(face.centre))), into(face.frame, sub(aimed, vec(face.centre)))
    to_a, to_b = 1 / norm(a), 1 / norm(b)
    change = sub(scale(a, to_a), scale(b, to_b))
    return change[0], change[1], _side(face) * (abs(to_a - to_b) + norm(change) * min(to_a, to_b))


@apart
def _leak(
    face: Any, medium: Medium, rivals: np.ndarray, coherent: bool, apex: Vec, focus: Vec, aimed: bool, leg: np.ndarray
) -> float:
    """A bound on the unfocused routes by one outgoing leg, for the `aperture` model.

    A row of elements whose phase steps all stay δ turns from a whole one sums to at most 1/sin(πδ) ≤ 1/2δ.
    """
    outgoing, total = _turning(face, apex, focus), 0.0
    for r in range(1 if aimed else 0, len(rivals)):
        incoming, most = _turning(face, vec(rivals[r].image), vec(rivals[0].image)), min(leg[1], rivals[r].elements)
        for axis in range(2):
            per_unit = face.pitch[axis] * medium.k / (2 * pi)
            turns = (incoming[1] + outgoing[1] if axis else incoming[0] + outgoing[0]) * per_unit
            gap = abs(turns - floor(turns + 0.5)) - (incoming[2] + outgoing[2]) * per_unit
            if gap > 0:
                most = min(most, face.shape[1 - axis] / (2 * gap))
        amplitude = rivals[r].level * leg[0] / leg[1] * most
        total += amplitude if coherent else amplitude * amplitude
    return total if coherent else sqrt(total)


@apart
def _spill(
    face: Any, medium: Medium, source: Source, shadow: Shadow, ways: int, apex: Vec, focus: Vec, aimed: bool
) -> float:
    """The power of the unfocused routes by one outgoing leg, over what a focus on that leg would give.

    Across each of a few blocks, the phase that the focus leaves is taken as linear.
    """
    rivals, total, half_block = source.rivals, 0.0, medium.k / (2 * _SPILL_BLOCKS)
    for r in range(1 if aimed else 0, len(rivals)):
        share, field, lit = rivals[r].level * rivals[r].elements / (rivals[0].level * rivals[0].elements), 0j, 0.0
        for part in range(ways * _SPILL_BLOCKS**2 if share > 0.05 else 0):
            block = _block(face, part // ways, _SPILL_BLOCKS)
            count, n, m = _shared(source.tallies, source.beams[0].tally, shadow, part % ways, block)
            before, slope_in = _detour(element(face, n, m), vec(rivals[r].image), vec(rivals[0].image))
            after, slope_out = _detour(element(face, n, m), apex, focus)
            x, y, _ = into(face.frame, scale(add(slope_in, slope_out), half_block))
            lobe = sinc(x * face.shape[0] * face.pitch[0]) * sinc(y * face.shape[1] * face.pitch[1])
            field, lit = field + count * lobe * phasor((before + after) * medium.k / (2 * pi)), lit + count
        total += (share / max(lit, 1.0)) ** 2 * abs2(field)
    return total


@inner
def _detour(here: Vec, actual: Vec, aimed: Vec) -> tuple[float, Vec]:
    """How much farther `actual` is from an element than `aimed`, and how the directions to them differ."""
    a, b = sub(actual, here), sub(aimed, here)
    return norm(a) - norm(b), sub(unit(a), unit(b))


@apart
def _focused(
    face: Any,
    medium: Medium,
    source: Source,
    models: np.ndarray,
    end: tuple,
    shadow: Shadow,
    ways: int,
    apex: Vec,
    sums: np.ndarray,
) -> tuple[float, float]:
    """The focused route's amplitude and its error. The panel is cut into ever more blocks until the sum settles.

    The rows of `sums` are a cluster's total, a coarse sum and a fine one; its columns are (model, port).
    """
    own = aperture = doubt = 0.0
    sums[0, 0] = sums[0, 1] = sums[0, 2] = sums[0, 3] = 0
    for b in range(len(source.beams)):
        beam = source.beams[b]
        seen = _side(face) / norm(sub(vec(beam.apex), vec(face.centre))) * max(beam.ripple / 3, 4.0)
        for w in range(ways):
            turning = max(ripple(medium, shadow.events[w], shadow.ways[w].events) / 3, 4.0)
            blocks = min(1 + int(seen + _side(face) / norm(sub(apex, vec(face.centre))) * turning), _MOST_BLOCKS // 2)
            first, change, size = True, 0.0, 0.0
            while first or (blocks <= _MOST_BLOCKS and change > _SETTLED * size):
                for i in range(4):
                    sums[1, i], sums[2, i] = sums[2, i], 0
                _blocks(face, medium, source, b, models, end, shadow, w, apex, blocks, sums[2])
                change = size = 0.0
                for i in range(4):
                    change, size = change + abs2(sums[2, i] - sums[1, i]), size + abs2(sums[2, i])
                change, size, blocks = np.inf if first else sqrt(change), sqrt(size), 2 * blocks
                first = False
            whole = beam.tally < 0 and shadow.rows[0] < 0
            doubt += (change / 3 + _LEAST_DOUBT * size * (1 if whole else 10)) * sqrt(beam.antennas)
            for i in range(4):
                sums[0, i] += sums[2, i] + (sums[2, i] - sums[1, i]) * (1 / 3 if whole else 0.0)
        if beam.closes:
            own += beam.antennas * (abs2(sums[0, 0]) + abs2(sums[0, 1]))
            aperture += beam.antennas * (abs2(sums[0, 2]) + abs2(sums[0, 3]))
            sums[0, 0] = sums[0, 1] = sums[0, 2] = sums[0, 3] = 0
    return sqrt(min(own, aperture)), doubt


@inner
def _blocks(
    face: Any,
    medium: Medium,
    source: Source,
    b: int,
    models: np.ndarray,
    end: tuple,
    shadow: Shadow,
    w: int,
    apex: Vec,
    blocks: int,
    total: np.ndarray,
) -> None:
    """Add, for each of `blocks` × `blocks` parts, the elements that both ways reach times the one at their middle."""
    (aerial, p, _), beam = end, source.beams[b]
    for i in range(blocks * blocks):
        count, n, m = _shared(source.tallies, beam.tally, shadow, w, _block(face, i, blocks))
        if count == 0:
            continue
        here, events = element(face, n, m), shadow.ways[w].events
        sent, u_t, e, _e = _arriving(
            face, medium, source.aerial, 0, source.events[b], beam.events, vec(beam.apex), here
        )
        heard, u_r, first, second = _arriving(face, medium, aerial, p, shadow.events[w], events, apex, here)
        for model in range(2):
            f = scale(scatter(models[model], u_t, u_r, e), count * sent * heard)
            total[2 * model] += dot(first, f)
            if aerial.antenna.ports > 1:
                total[2 * model + 1] += dot(second, f)


@inner
def _block(face: Any, number: int, blocks: int) -> tuple[int, int, int, int]:
    """One of `blocks` × `blocks` parts of the lattice, as the ranges of its rows and of its columns."""
    i, j, rows, columns = number // blocks, number % blocks, face.shape[0], face.shape[1]
    return i * rows // blocks, (i + 1) * rows // blocks, j * columns // blocks, (j + 1) * columns // blocks


@apart
def _arriving(
    face: Any, medium: Medium, aerial: Aerial, index: int, events: np.ndarray, count: int, apex: Vec, here: Vec
) -> tuple[float, Vec, Vec, Vec]:
    """One end as an element sees it: its amplitude, the direction to it, and its ports' polarisations."""
    distance = norm(sub(here, apex))
    arrival = scale(sub(here, apex), 1 / distance)
    leaving = departure(events, count, arrival)
    first = second = panel_field(medium, aerial, 0, events, count, leaving, face)
    if aerial.antenna.ports > 1:
        second = panel_field(medium, aerial, 1, events, count, leaving, face)
    level = gain_towards(aerial, index, leaving) * spreading(medium, distance)
    return level, into(face.frame, scale(arrival, -1.0)), first, second


@inner
def _shared(tallies: np.ndarray, tally: int, shadow: Shadow, w: int, block: tuple) -> tuple[float, float, float]:
    """How many elements of a block are lit by the source and held by way `w`, and their mean n and m."""
    (n0, n1, m0, m1), whole = block, shadow.rows[0] < 0
    if whole and tally < 0:
        return float((n1 - n0) * (m1 - m0)), (n0 + n1 - 1) / 2, (m0 + m1 - 1) / 2
    count = along_n = along_m = 0.0
    for n in range(n0, n1):
        for r in range(0 if whole else shadow.rows[n], 1 if whole else shadow.rows[n + 1]):
            start, stop = (m0, m1) if whole else (max(shadow.runs[r].start, m0), min(shadow.runs[r].stop, m1))
            if stop <= start or not (whole or shadow.runs[r].way == w):
                continue
            lit, columns = float(stop - start), (stop - start) * (start + stop - 1) / 2
            if tally >= 0:
                lit = float(tallies[tally, n, stop, 0] - tallies[tally, n, start, 0])
                columns = float(tallies[tally, n, stop, 1] - tallies[tally, n, start, 1])
            count, along_n, along_m = count + lit, along_n + lit * n, along_m + columns
    return count, along_n / max(count, 1.0), along_m / max(count, 1.0)
