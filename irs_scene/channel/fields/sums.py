"""The compiled field sum: a panel's routes to a batch of points, with phases that are fixed or follow the point."""

from math import sqrt
from typing import NamedTuple

import numpy as np

from irs_scene.channel.fields import quadtree
from irs_scene.channel.fields.quadtree import Excitation, Route, StoredMoments, Workspace
from irs_scene.channel.fields.refocus import DRIVEN, FIXED, FOCUS, Refocus, focus_for, set_hardware, worth_summing
from irs_scene.channel.panels.contribution import LEG, Legs, PanelInRoom, Terminal, bound_leg, measure_leg
from irs_scene.geometry.penumbra import Penumbra, cast
from irs_scene.geometry.shadows import ScanLine, Shadow, last_image, local, new_shadow
from irs_scene.jit import Complexes3, Integers, Reals2, inlined, kernel, variant
from irs_scene.physics.antennas import MountedAntenna
from irs_scene.physics.elements import preference
from irs_scene.physics.hardware import Driven, new_driven
from irs_scene.physics.slabs import Medium
from irs_scene.vectors import abs2, put, row, vec

# Beside a soft shadow, the field rises to no more than this times that of free space.
_BRIGHTEST_FRINGE = 1.2


class Request(NamedTuple):
    """The `picks` among `points`. Each leg to one of them gets a row of `fields`, `reached` and `legs`."""

    medium: Medium
    antenna: MountedAntenna
    points: Reals2
    picks: Integers
    reached: Integers
    legs: Integers
    fields: Complexes3


class Scratch(NamedTuple):
    shadow: Shadow
    scan: ScanLine
    work: Workspace
    legs: Legs
    driven: Driven


def new_scratch(panel: PanelInRoom, source: Excitation, ports: int, refocus: Refocus, k: float) -> Scratch:
    work = quadtree.new_workspace(source, ports, refocus.mode == DRIVEN)
    work.aim["source"] = focus_for(refocus, k, vec(refocus.aim))
    work.aim["group"] = refocus.hardware.group
    driven = new_driven(refocus.hardware, refocus.groups, refocus.classes)
    shadow, scan = new_shadow(panel.lattice)
    shadow.rows[0] = -1
    return Scratch(shadow, scan, work, np.empty(len(panel.chains), LEG), driven)


@kernel
def sum_routes(
    panel: PanelInRoom,
    source: Excitation,
    stored: StoredMoments,
    refocus: Refocus,
    request: Request,
    scratch: Scratch,
    penumbra: None,
) -> int:
    """Fill in a request, and return its number of rows.

    When phases follow the point, a first round over the chains finds its strongest leg. A second round sums the legs,
    from the strongest on. That one has two turns: its leading channels show what the point gets, and so which of all
    other routes are too faint to count. In both rounds, a shadow is cast only if the leg could matter without it.
    """
    (lattice, world, chains), (shadow, scan, work, legs, driven) = panel, scratch
    medium, antenna, out, mode, count = request.medium, request.antenna, request.fields, refocus.mode, 0
    for p in request.picks:
        point = focus = row(request.points, p)
        best, top, least = 0, 0.0, 0.0
        held, regions = (0, 1) if len(stored.leaves) else (-1, 0)  # A new scratch has the shadow of a clear sight.
        for turn in range(1 if mode == FIXED else -len(chains), len(chains) + 1):
            summing, again = turn >= 0, turn == 1 and mode != FIXED
            c = (best + max(turn - 1, 0)) % len(chains) if summing else len(chains) + turn
            leg = legs[c]
            if summing and mode != FIXED and leg.strength == 0:
                continue
            image = last_image(world.planes, chains[c], chains[c].length, point)
            seen, wanted = local(lattice, image), True
            liking = preference(source.model.transmitted, refocus.aim[2], seen[2])
            if not summing:
                bound_leg(world.planes, lattice, chains[c], medium, antenna.model, image, leg)
                leg.strength *= 1.0 if penumbra is None else _BRIGHTEST_FRINGE
            elif turn == 0:
                put(work.aim.focus, focus_for(refocus, medium.k, focus))
            for _ in range(2):
                if summing and mode != FIXED:
                    wanted = worth_summing(lattice, medium.k, source, refocus, leg, seen, (turn, least), work)
                elif mode != FIXED:
                    wanted = leg.strength * liking > top
                if wanted and held != c:
                    held, regions = c, cast(world, lattice, chains[c], point, shadow, scan, penumbra)
                if not wanted or mode == FIXED or leg.known:
                    break
                measure_leg(lattice, medium, antenna, p, image, shadow, regions, leg)
            if wanted and not summing:
                best, top, focus = c, leg.strength * liking, seen
            elif wanted and regions:
                if turn == 0 and mode == DRIVEN:
                    set_hardware(lattice, medium.k, refocus, (p, focus), shadow, regions, driven, work, penumbra)
                count -= again
                for channel in range(0 if again else out.shape[1]):
                    out[count, channel, 0] = out[count, channel, -1] = 0
                for r in range(regions):
                    end = Terminal(medium, antenna, p, image, shadow.events[r], shadow.regions[r].events)
                    route = Route(end, seen, r, mode == FOCUS and turn == 0, mode != FIXED)
                    quadtree.sum_region(lattice, source, stored, route, shadow, work, out[count], penumbra, None)
                if turn == 0 and mode != FIXED:
                    full, served = _served(refocus, leg.strength, out[count], lattice.shape)
                    least, shaded = refocus.faintest * served, leg.core != lattice.shape[0] * lattice.shape[1]
                    if leg.core * served < refocus.fewest[1 * shaded] * full:
                        refocus.deferred[p] = True
                        break
                request.reached[count], request.legs[count] = p, c
                count += 1
    return count


sum_soft_routes = variant(sum_routes, "sum_soft_routes", penumbra=Penumbra)


@inlined
def _served(refocus: Refocus, strength: float, fields: np.ndarray, shape: np.ndarray) -> tuple[float, float]:
    """The strongest leg's `strength` times its loudest channel's, and what is left of that in its `fields`."""
    loudest, reached = 0.0, 0.0
    for channel in range(len(fields)):
        loudest = max(loudest, refocus.strengths[channel] * strength)
        for port in range(fields.shape[1]):
            reached = max(reached, sqrt(abs2(fields[channel, port])) * shape[0] * shape[1])
    return loudest, loudest if refocus.mode == FOCUS else min(loudest, reached)
