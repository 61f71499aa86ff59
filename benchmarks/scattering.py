"""Steering and diffuse scattering in the bundled office: their cost, the error of the diffuse sum, and Sionna RT's.

Set SIONNA_PYTHON to the Python of an environment that has sionna-rt; without it Sionna is left out.
"""

import json
import os
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
import trimesh

import irs_scene as irs
from benchmarks.process import warm
from benchmarks.rooms import OFFICE, SPECULAR
from irs_scene.channel.fields import Method, Targets
from irs_scene.channel.rays import diffuse, patches, pieces, spots
from irs_scene.channel.routes.coverage import CoverageSolver
from irs_scene.channel.routes.solver import Solver
from irs_scene.channel.routes.steering import Choice
from irs_scene.channel.setup import compile_map_antenna, compile_scene
from irs_scene.physics.budget import loss_db

RAYS, POINTS = 100_000_000, 2000


@contextmanager
def converged() -> Iterator[None]:
    """20 times as many steps, on cells a quarter as wide, with more mirrors and a finer search for the spot."""
    with (
        patch.multiple(diffuse, STEP=diffuse.STEP / 20, MOST_STEPS=20 * diffuse.MOST_STEPS, TRIES=20 * diffuse.TRIES),
        patch.multiple(pieces, MOST_MIRRORS=3 * pieces.MOST_MIRRORS, SMALLEST_MIRROR=pieces.SMALLEST_MIRROR / 10),
        patch.multiple(spots, SMALL=spots.SMALL / 2, SPOT=spots.SPOT / 4, TRIES=16 * spots.TRIES),
        patch.object(patches, "CELL", patches.CELL / 4),
    ):
        yield


def twice(function: Callable[[], Any]) -> tuple[Any, Any]:
    """What a function gives as it is, and converged."""
    return function(), converged()(function)()


def rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(values[np.isfinite(values)] ** 2)))


def errors(found: np.ndarray, exact: np.ndarray) -> str:
    off = np.abs(found - exact)
    return f"RMS {rms(off):.2f} dB, {np.mean(off < 0.5):.1%} within 0.5 dB, at most {off.max():.2f} dB"


def diffuse_part(scene: irs.Scene, points: np.ndarray) -> None:
    """The map of the room alone beside a converged diffuse sum, with the horns as the map has turned them."""
    solver, horn = Solver(compile_scene(scene)), compile_map_antenna(scene, scene.maps["floor"]).at(points)
    tx = solver.station("ap")
    room = CoverageSolver(solver, tx, Targets(points, None, horn), Method())
    ends, found = Choice(room.without, room.scattered.directions).held(room.ends), room.scattered.totals["alone"]
    with converged():
        exact = diffuse.gather(solver.setup, patches.find_scatterers(solver.setup, tx), ends, points)["alone"]
    total = room.without - found + exact
    for least in (0.01, 0):
        own = exact > least * total
        both = loss_db(found[own]), loss_db(exact[own])
        print(f"  Diffuse power at the {own.sum()} where it is over {least:.0%} of all: {errors(*both)}")
    print(f"  All power: {errors(loss_db(room.without), loss_db(total))}")


def beside_sionna(office: irs.Scene, points: np.ndarray, folder: Path) -> None:
    """Isotropic antennas, and none of what Sionna lacks or does otherwise: panels, air, roughness and transmission."""
    changes = {f"materials.{name}.roughness": 0 for name in office.materials}
    changes |= {"atmosphere": {"absorption": 0}, "panels": {}, "propagation.transmission": False}
    scene = office.updated(changes | {"transmitters.ap.antenna": {}, "maps.floor.antenna": {"polarization": "dual"}})
    scene.save(folder / "bare.yaml")
    cost = warm("map", folder / "bare.yaml", "--out", folder / "m.npz")
    both = twice(lambda: irs.coverage(scene, points=points, antenna={"polarization": "dual"}).path_loss_db.values)
    print(f"Isotropic antennas, no panel: {cost.seconds:.2f} s; {errors(*both)}")
    if "SIONNA_PYTHON" not in os.environ:
        return
    setup, parts = compile_scene(scene), []
    for number, (surface, slab) in enumerate(zip(setup.room.surfaces, setup.medium.slabs, strict=True)):
        trimesh.Trimesh(surface.vertices, surface.faces).export(path := folder / f"{number}.ply")
        eta, own = slab["etas"][0], surface.material
        conductivity = -eta.imag * setup.medium.k / 376.73
        parts.append([str(path), eta.real, conductivity, own.thickness, own.scattering or 0])
    task = {"frequency": scene.frequency, "tx": scene.transmitters["ap"].position, "depth": 2}
    task |= {"size": [6, 4], "height": 1, "cell": 0.05, "parts": parts}
    command = [os.environ["SIONNA_PYTHON"], str(Path(__file__).with_name("sionna_radio_map.py"))]
    with np.load(folder / "m.npz") as stored:
        ours, gains, seconds, noise = stored["path_loss_db"], [], 0.0, np.inf
    while noise > rms(both[0] - both[1]) and len(gains) < 64:  # Its error is half the difference between two halves.
        given = json.dumps(task | {"rays": [RAYS, RAYS], "seed": len(gains)})
        done = subprocess.run(command, input=given, stdout=subprocess.PIPE, text=True, check=True)
        theirs = json.loads(done.stdout.splitlines()[-1])
        gains, seconds = gains + theirs["gains"], seconds + sum(theirs["seconds"])
        one, other, loss = (loss_db(np.mean(own, axis=0)) for own in (gains[::2], gains[1::2], gains))
        reached = np.isfinite(ours + one + other)
        noise = rms(one[reached] - other[reached]) / 2
        print(
            f"  Sionna RT {theirs['version']}, {len(gains) * RAYS:,} rays: {seconds:.0f} s in its solver, "
            f"{seconds / cost.seconds:.0f} × ours; RMS {noise:.2f} dB; "
            f"it reaches {reached.sum() / np.isfinite(ours).sum():.0%} of our cells, "
            f"with a median difference of {np.median(np.abs(loss[reached] - ours[reached])):.2f} dB"
        )


def main() -> None:
    office = irs.load(OFFICE)
    with tempfile.TemporaryDirectory() as name:
        for panel, changes in (("two bits", []), ("ideal phases", ["--set=panels.irs.phase.bits=null"])):
            command = "map", OFFICE, "floor", *changes, "--out", Path(name, "m.npz")
            fair, plain = warm(*command), warm(*command, *SPECULAR)
            print(f"The 5 cm floor map, {panel}: {fair}; {fair.seconds / plain.seconds:.2f} × that without: {plain}")
        floor = irs.coverage(office.updated({"panels": {}, "propagation.scattering": False}), "floor")
        free = floor.points.values[~floor.inside_solid.values]
        points, antenna = np.random.default_rng(0).permutation(free)[:POINTS], office.maps["floor"].antenna
        print(f"At {POINTS} of its cells, against a converged sum:")
        diffuse_part(office, points)
        maps = twice(lambda: irs.coverage(office, points=points, antenna=antenna))
        for key in ("path_loss_db", "baseline_db"):
            print(f"  {key}, for which the horns choose anew: {errors(*(own[key].values for own in maps))}")
        beside_sionna(office, points, Path(name))
