"""Each element's own term of the field sum, for work that tries many sets of phases on the same points."""

from typing import Annotated

import numpy as np

from irs_scene.channel.fields import quadtree
from irs_scene.channel.fields.quadtree import Excitation, Route, StoredMoments
from irs_scene.channel.fields.sums import Request, Scratch
from irs_scene.channel.panels.contribution import PanelInRoom, Terminal, measure_leg
from irs_scene.geometry.penumbra import Penumbra, cast
from irs_scene.geometry.shadows import last_image, local
from irs_scene.jit import kernel, variant
from irs_scene.vectors import row


@kernel
def list_terms(
    panel: PanelInRoom,
    source: Excitation,
    stored: StoredMoments,
    request: Request,
    scratch: Scratch,
    out: Annotated[np.ndarray, "c8", 4],
    penumbra: None,
) -> int:
    """As `sums.sum_routes` with fixed phases, but each row of `out` keeps (channel, port, element) apart.

    The scratch's `legs` get each row's strength.
    """
    (lattice, world, chains), shadow, scan, work, count = panel, scratch.shadow, scratch.scan, scratch.work, 0
    for p in request.picks:
        point = row(request.points, p)
        for c in range(len(chains)):
            regions = cast(world, lattice, chains[c], point, shadow, scan, penumbra)
            if regions == 0:
                continue
            image, terms = last_image(world.planes, chains[c], chains[c].length, point), out[count]
            for channel in range(terms.shape[0]):
                for port in range(terms.shape[1]):
                    for e in range(terms.shape[2]):
                        terms[channel, port, e] = 0
            for r in range(regions):
                end = Terminal(request.medium, request.antenna, p, image, shadow.events[r], shadow.regions[r].events)
                route = Route(end, local(lattice, image), r, False, False)
                quadtree.sum_region(lattice, source, stored, route, shadow, work, request.fields[0], penumbra, terms)
            measure_leg(lattice, request.medium, request.antenna, p, image, shadow, regions, scratch.legs[count])
            request.reached[count], request.legs[count] = p, c
            count += 1
    return count


list_soft_terms = variant(list_terms, "list_soft_terms", penumbra=Penumbra)
