"""The patches of wall that a transmitter lights, as a tree of sources of diffuse power.

Each beam's last plane is cut into cells, which are smaller along edges. The middle of each is traced for an antenna of
unit gain. The cells are then gathered four at a time, as the lights of Lightcuts are (Walter et al., 2005).
"""

from typing import Annotated, Any, NamedTuple

import numpy as np

from irs_scene.channel.rays.propagation import carry, departure, spreading
from irs_scene.channel.setup import CompiledScene, Station
from irs_scene.geometry.beams import Beams, read_chain
from irs_scene.geometry.cells import CUTS, Cells, PlaneGrid, Windows
from irs_scene.geometry.mesh import height
from irs_scene.geometry.paths import CHAIN, PathBuffer, bounce, follow, new_path_buffer
from irs_scene.geometry.records import joined
from irs_scene.geometry.world import BLOCKED, World
from irs_scene.jit import Flags, Reals2, inlined, kernel
from irs_scene.physics.antennas import ANTENNA, ISOTROPIC, polarization
from irs_scene.physics.scattering import lobe_integral
from irs_scene.physics.slabs import Medium, unscattered
from irs_scene.vectors import Vec, as_complex, dot, norm, power, put, row, scale, step, sub, unit, vec
from irs_scene.work import chunks, each

# A patch sends the power `power` · lobe/D² towards a point at the distance D, and at most `peak` from a unit of area.
# These are means over it, by power: its `centre`, the `departure` of the ray from the transmitter, the direction of its
# `specular` reflection, its `length` so far, Re(e eᴴ) of its unit field, the share that changes polarisation, and the
# share that a panel keeps from arriving. `low` and `high` bound it, `spread` bounds its departures about their mean,
# and in its plane it lies within the half `sides` of its `middle`. A shadow may hold its centre, but not `lit`.
# A patch that mixes beams or lobes has no `group`, and the one with the middle of its power stands for it as `sample`.
# `spare` is how many events a path may have after it, and `skip` is the patch after its subtree.
PATCH = np.dtype(
    [
        *[(name, "i4") for name in ("skip", "group", "spare", "sample", "beam", "surface")],
        *[(name, "f8") for name in ("power", "peak", "exponent", "radius", "spread")],
        *[(name, "f8", 3) for name in ("low", "high", "centre", "normal", "departure", "specular", "middle", "lit")],
        ("sides", "f8", (2, 3)),
        ("coherency", "f4", (3, 3)),
        ("cross", "f4"),
        *[(name, "f8") for name in ("area", "length", "screened")],
    ]
)
Patches = Annotated[np.ndarray, PATCH, 1]
_MOST_BEAMS = 30_000
_FEW_BEAMS = 400
CELL = 0.05  # How wide a cell may look from its apex, in radians, for antennas of up to 20 dBi.


class _Tracing(NamedTuple):
    """`smooth` is the `medium` without roughness or scattering."""

    medium: Medium
    smooth: Medium
    antenna: Annotated[Any, ANTENNA, 0]
    chain: Annotated[Any, CHAIN, 0]
    buffer: PathBuffer


class Scatterers(NamedTuple):
    """The tree of `patches`, depth first, and roughly the most that each plane `reflects`, by the cosine."""

    patches: Patches
    reflects: Reals2


def find_scatterers(setup: CompiledScene, tx: Station) -> Scatterers:
    world, medium, beams = setup.world, setup.medium, setup.beams(tx.position)
    room = world.triangles.take(world.members)
    rough = np.zeros(len(world.planes))
    np.maximum.at(rough, room["plane"], (medium.slabs["roughness"] + medium.slabs["scattering"])[room["surface"]])
    used = np.flatnonzero((beams["length"] > 0) & (beams["bent"] == 0))
    used = used[rough[beams["step"][used]] > 0]
    used = used[np.argsort(-beams["width"][used], kind="stable")[:_MOST_BEAMS]]
    if not len(used):
        return Scatterers(np.zeros(0, PATCH), np.zeros((0, 0)))
    cells, keys = _Lighting(setup, tx, PlaneGrid(room, world.planes), used).patches()
    materials = [surface.material for surface in setup.room.surfaces]
    lobes = [own.scattering_exponent * (own.scattering_pattern == "directive") for own in materials]
    cells["exponent"] = np.array(lobes)[cells["surface"]]
    cells["cross"] = np.array([own.cross_polarization for own in materials])[cells["surface"]]
    cosines, integrals = np.einsum("ij,ij->i", cells["specular"], cells["normal"]).clip(0, 1), np.ones(len(cells))
    for exponent in set(lobes):
        own = cells["exponent"] == exponent
        integrals[own] = lobe_integral(exponent, cosines[own])
    cells["power"] /= integrals
    classes, lobe = np.unique(cells["exponent"], return_inverse=True)
    cells["group"] = groups = np.unique(cells["group"] * len(classes) + lobe, return_inverse=True)[1]
    reflects = np.maximum.reduceat(_reflectances(medium)[room["surface"]], world.planes["first"])
    return Scatterers(_tree(cells, keys | groups << CUTS) if len(cells) else cells, reflects)


class _Lighting:
    """The cells on which the `used` beams of a transmitter fall."""

    def __init__(self, setup: CompiledScene, tx: Station, grid: PlaneGrid, used: np.ndarray) -> None:
        self.world, self.every, self.grid, smooth = (
            setup.world,
            setup.beams(tx.position),
            grid,
            setup.medium.slabs.copy(),
        )
        smooth["roughness"] = smooth["scattering"] = 0
        self.given = setup.medium, setup.medium._replace(slabs=smooth), tx.antenna.model
        self.used = grid.ordered(self.every, used)
        self.beams = self.every[self.used]
        gain = 1.0 if tx.antenna.model["kind"] == ISOTROPIC else tx.antenna.model["gain"]
        self.angles = CELL * np.clip(10 / np.sqrt(gain), 1 / 8, 1) * 1.6 ** (self.beams["length"] - 1)

    def patches(self) -> tuple[np.ndarray, np.ndarray]:
        """A patch for each lit cell, and its key. Cells are quartered along the edges of shadows and materials."""
        finest = self.angles / np.where(self.beams["length"] > 1, 2, 8)
        cells = self.grid.cells(self.beams, self._windows(), self.angles)
        found, keys = list[np.ndarray](), list[np.ndarray]()
        while len(cells.beam) or not found:
            patches, lit, uneven = self._light(cells, finest)
            found, keys, cells = found + patches, [*keys, lit.key], self.grid.quartered(self.beams, uneven)
        return joined(found), np.concatenate(keys)

    def _windows(self) -> Windows:
        """Where beams are many, most are hidden behind walls, and a coarse pass finds what is lit."""
        windows, count = self.grid.windows(self.beams), len(self.beams)
        if count <= _FEW_BEAMS:
            return windows
        coarse = self.grid.cells(self.beams, windows, self.angles * np.where(self.beams["length"] > 1, 4, 2))
        seen = self._light(coarse, np.full(count, np.inf))[1]
        middles = np.einsum("cx,cax->ca", seen.centre, self.grid.axes[self.beams["step"][seen.beam]])
        least, most = np.full((count, 2), np.inf), np.full((count, 2), -np.inf)
        np.minimum.at(least, seen.beam, middles - 1.5 * seen.size)
        np.maximum.at(most, seen.beam, middles + 1.5 * seen.size)
        return np.maximum(windows[0], least), np.minimum(windows[1], most)

    def _light(self, cells: Cells, finest: np.ndarray) -> tuple[list[np.ndarray], Cells, Cells]:
        """The lit patches, their cells, and the cells that an edge crosses, if they look wider than the `finest`."""

        def job(some: slice) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
            beam, _, cuts, centre, size = cells.at(some)
            own = np.zeros(len(beam), PATCH)
            own["group"], own["beam"], own["centre"], own["area"] = beam, self.used[beam], centre, size.prod(axis=1)
            own["sides"] = self.grid.axes[self.beams["step"][beam]] * size[:, :, None] / 2
            widest = finest[beam] * np.linalg.norm(centre - self.beams["apex"][beam], axis=1)
            uneven = (size.max(axis=1) > widest) & (cuts <= CUTS - 2)
            tracing = _Tracing(*self.given, np.zeros(1, CHAIN)[0], new_path_buffer())
            light_patches(self.world, self.every, tracing, own, uneven)
            return own.compress(own["power"] > 0), own["power"] > 0, uneven

        found, lit, uneven = zip(*each(job, chunks(len(cells.beam), 4096) or [slice(0)]), strict=True)
        return list(found), cells.at(np.concatenate(lit)), cells.at(np.concatenate(uneven))


def _reflectances(medium: Medium) -> np.ndarray:
    """A guess for each surface, from grazing to normal incidence: TE on its front, and a tenth for what lies behind."""
    cosines, slabs = np.linspace(0, 1, 9), medium.slabs[:, None]
    root = np.sqrt(slabs["etas"][..., 0] - 1 + cosines**2) + 1e-9
    kept = np.exp(-4 * (medium.k * slabs["roughness"] * cosines) ** 2) * (1 - slabs["scattering"] ** 2)
    return np.minimum(np.abs((cosines - root) / (cosines + root)) ** 2 + 0.1, 1) * kept + 1e-4


@kernel
def light_patches(world: World, beams: Beams, tracing: _Tracing, cells: Patches, uneven: Flags) -> None:
    """Fill in what falls on each cell, by following its beam's ray to just past the reflection there.

    A cell that may be `uneven` is so, and is left dark, unless the rays to its corners meet the same surfaces.
    """
    (medium, smooth, antenna, chain, buffer), source = tracing, vec(beams[0].apex)
    for c, cell in enumerate(cells):
        read_chain(beams, cell.beam, chain)
        apex, plane, events = vec(beams[cell.beam].apex), world.planes[beams[cell.beam].step], buffer.events
        depth, first, last = height(plane, apex), 0 if uneven[c] else 4, 0
        span, count, screened, uneven[c] = apex, 0, False, False
        for i in range(first, 5):
            spot = vec(cell.centre) if i == 4 else corner_of(cell, vec(cell.centre), 1.0, i)
            span, count, screened = sub(spot, apex), BLOCKED, False
            beyond = step(apex, span, 1 + 2 * world.tolerance / abs(depth))
            if bounce(world, chain, 0, chain.length, source, beyond, buffer):
                count, screened = follow(world, chain, (-2, -2), buffer)
            count = count if count != BLOCKED and events[count - 1].plane == beams[cell.beam].step else 0
            met = count
            for j in range(count):
                met = met * 31 + events[j].surface
            uneven[c], last = i > first and met != last, met
            if uneven[c]:
                break
        if uneven[c] or not count:
            continue
        cell.length, cell.surface, cell.screened = norm(span), events[count - 1].surface, screened
        specular, normal = scale(span, 1 / cell.length), scale(vec(plane.normal), -1.0 if depth > 0 else 1.0)
        leaving, cosine = departure(events, count, specular), dot(specular, normal)
        field, arriving = carry(medium, events, 0, count - 1, as_complex(polarization(antenna, 0, leaving)), leaving)
        reflected = power(carry(smooth, events, count - 1, count, field, arriving)[0])
        share = 1 - unscattered(medium.slabs[cell.surface], medium.k, cosine) ** 2
        cell.power = share * reflected * cosine * cell.area * (spreading(medium, cell.length) / (2 * medium.k)) ** 2
        cell.spare, scaling = world.depth - count, 1 / max(power(field), 1e-300)
        for i in range(3):
            put(cell.coherency[i], _real(scale(field, field[i].conjugate() * scaling)))
        put(cell.departure, leaving)
        put(cell.specular, specular)
        put(cell.normal, normal)


@inlined
def corner_of(patch: Any, middle: Vec, size: float, corner: int) -> Vec:
    """A point just inside a corner of a part of a patch. The first two corners are opposite."""
    middle = step(middle, row(patch.sides, 0), (0.98 if corner % 2 else -0.98) * size)
    return step(middle, row(patch.sides, 1), (0.98 if 0 < corner < 3 else -0.98) * size)


@inlined
def _real(a: Vec) -> Vec:
    return a[0].real, a[1].real, a[2].real


def _tree(cells: np.ndarray, keys: np.ndarray) -> np.ndarray:
    """Gather cells whose `keys` share all but their last two bits, again and again."""
    order = np.argsort(keys)
    keys, firsts = keys[order], np.arange(len(keys))
    spans = [np.column_stack([firsts, firsts + 1])]
    while len(keys) > 1:
        starts = np.flatnonzero(np.diff(keys >> 2, prepend=-1))
        keys, several, firsts = keys[starts] >> 2, np.diff(starts, append=len(keys)) > 1, firsts[starts]
        spans.append(np.column_stack([firsts, np.append(firsts[1:], len(cells))])[several])
    first, last = np.concatenate(spans).T
    first, last = np.array([first, last])[:, np.lexsort([-last, first])]
    tree = cells.take(order[first])
    tree["skip"] = np.searchsorted(first, last)
    gather_patches(tree)
    return tree


@kernel
def gather_patches(tree: Patches) -> None:
    """Fill in the bounds of each patch, and its means from its children. It starts as a copy of its first cell."""
    for i in range(len(tree) - 1, -1, -1):
        patch, child = tree[i], i + 1
        patch.sample, leaf = i, patch.skip == i + 1
        put(patch.middle, vec(patch.centre))
        for a in range(3):
            reach = abs(patch.sides[0, a]) + abs(patch.sides[1, a])
            patch.low[a], patch.high[a] = patch.centre[a] - reach, patch.centre[a] + reach
        if leaf:
            patch.peak = patch.power / patch.area * (1 - patch.screened)
        else:
            patch.power = patch.area = 0.0
        while child < patch.skip:
            _take_in(patch, tree[child])
            child = tree[child].skip
        put(patch.departure, unit(vec(patch.departure)))
        put(patch.specular, unit(vec(patch.specular)))
        patch.radius = norm(sub(vec(patch.high), vec(patch.low))) / 2
        patch.spread, child, before = patch.radius / patch.length * leaf, i + 1, 0.0
        nearest = np.inf if patch.area < 3.999 * norm(row(patch.sides, 0)) * norm(row(patch.sides, 1)) else 0.0
        put(patch.lit, vec(patch.centre))
        while child < patch.skip:
            part = tree[child]
            if norm(sub(vec(part.lit), vec(patch.centre))) < nearest:
                nearest = norm(sub(vec(part.lit), vec(patch.centre)))
                put(patch.lit, vec(part.lit))
            patch.spread = max(patch.spread, norm(sub(vec(part.departure), vec(patch.departure))) + part.spread)
            if patch.group < 0 and before < patch.power / 2:
                patch.sample = part.sample
            child, before = part.skip, before + part.power


@inlined
def _take_in(patch: Any, part: Any) -> None:
    patch.power, patch.area = patch.power + part.power, patch.area + part.area
    patch.peak, patch.spare = max(patch.peak, part.peak), max(patch.spare, part.spare)
    patch.group, share = patch.group if patch.group == part.group else -1, part.power / patch.power
    patch.length += share * (part.length - patch.length)
    patch.cross += share * (part.cross - patch.cross)
    patch.screened += share * (part.screened - patch.screened)
    for a in range(3):
        patch.low[a], patch.high[a] = min(patch.low[a], part.low[a]), max(patch.high[a], part.high[a])
        patch.centre[a] += share * (part.centre[a] - patch.centre[a])
        patch.departure[a] += share * (part.departure[a] - patch.departure[a])
        patch.specular[a] += share * (part.specular[a] - patch.specular[a])
        for b in range(3):
            patch.coherency[a, b] += share * (part.coherency[a, b] - patch.coherency[a, b])
    for a in range(2):
        axis, own, other = unit(row(patch.sides, a)), norm(row(patch.sides, a)), norm(row(part.sides, a))
        apart = dot(sub(vec(part.middle), vec(patch.middle)), axis)
        low, high = min(-own, apart - other), max(own, apart + other)
        put(patch.middle, step(vec(patch.middle), axis, (low + high) / 2))
        put(patch.sides[a], scale(axis, (high - low) / 2))
