"""Placement at scale: 1000 sites by 5000 points with 200 × 200 panels, and how true the fast scores are.

Also how long `size` takes to refuse an SNR that no panel up to 1024 × 1024 reaches.
"""

import resource
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

import irs_scene as irs
from benchmarks.process import Cost, once, warm
from benchmarks.rooms import IDEAL, OFFICE
from irs_scene import work
from irs_scene.channel.routes import scoring
from irs_scene.channel.setup import compile_scene
from irs_scene.cli.scenes import bundled
from irs_scene.studies.placement import candidates, network

SITES, POINTS, SAMPLED_SITES, SAMPLED_POINTS = 1000, 5000, 50, 400
# The fast scores are compared where they could matter: down to this far under min_snr.
RELEVANT_DB = 10
# The warehouse without steering and scattering, and with panels of ideal phases.
PLAIN = {
    "materials.blockwork.scattering": 0,
    "propagation.scattering": False,
    "transmitters.ap.antenna": {"gain": "15 dBi"},
    "placement.antenna": {"gain": "15 dBi", "polarization": "dual"},
    "placement.panel": {"elements": [200, 200], "model": "plate"},
}
STAGES = (
    "The room as it is",
    "Scoring sites",
    "Choosing sites",
    "Checking with the engine",
    "Checking the deployment",
    "Access points alone",
)


class _Stopwatch(work.Reporter):
    def __init__(self) -> None:
        self.seconds: dict[str, float] = {}

    @contextmanager
    def task(self, title: str, total: float) -> Iterator[Callable[[float], None]]:
        began = time.perf_counter()
        yield lambda amount: None
        self.seconds[title] = self.seconds.get(title, 0) + time.perf_counter() - began


def problem(changes: dict[str, Any]) -> irs.Scene:
    """The bundled warehouse, with so many of its sites and points. The room covers none, so every pair is scored."""
    keys = {"placement.cell": 0.16, "placement.search.spacing": 0.74, "placement.panel.model": "plate"}
    dense = irs.load(bundled()["warehouse"], keys | changes)
    setup, random = compile_scene(dense), np.random.default_rng(0)
    wanted = candidates.demand(dense, setup)
    points = wanted.points[wanted.counted]
    dark = candidates.baseline(dense, points, "ap")["snr"][0] < 10 ** (network.plan_of(dense).min_snr / 10)
    points = points[np.sort(random.choice(np.flatnonzero(dark), POINTS, replace=False))]
    found = candidates.candidates(network.network(dense, setup, points), setup, points)
    kept = np.sort(random.choice(len(found.positions), SITES, replace=False))
    sites = [{"position": found.positions[i], "normal": found.normals[i]} for i in kept]
    listed = {"search": None, "height": None, "cell": None, "sites": sites, "points": points}
    return dense.updated({f"placement.{key}": value for key, value in listed.items()})


def errors_db(scene: irs.Scene) -> np.ndarray:
    """Fast scores less exact ones, on a sample of sites and points."""
    plan, random = network.plan_of(scene), np.random.default_rng(1)
    needed, errors = candidates.needed_gain(scene, "ap"), []
    for i in random.choice(SITES, SAMPLED_SITES, replace=False):
        site, points = plan.sites[i], random.permutation(plan.points)[:SAMPLED_POINTS]
        setup, targets = candidates.prepared(scene, points)
        trial = candidates.with_trial(scene, setup, "panel", site.position, site.normal), candidates.TRIAL
        scores, exact = scoring.estimates(*trial, targets, {"ap": needed}), scoring.exact(*trial, "ap", targets)
        fast = scores["ap"].estimate if scores else np.zeros(len(points))
        relevant = np.maximum(fast, exact) > needed / 10 ** (RELEVANT_DB / 10)
        errors.append(10 * np.log10(fast[relevant] / exact[relevant]))
    return np.concatenate(errors)


def timed(scene: irs.Scene) -> irs.Result:
    """Place, and print what that took."""
    began, cpu = time.perf_counter(), time.process_time()
    with work.reporting(watch := _Stopwatch()):
        result = irs.place(scene)
    wall, cpu = time.perf_counter() - began, time.process_time() - cpu
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    print(f"  {wall:.1f} s on {work.threads()} threads ({cpu:.1f} s of CPU time), {peak / 1e9:.2f} GB at the peak")
    print(
        "  " + ", ".join(f"{title.lower()} {watch.seconds[title]:.1f} s" for title in STAGES if title in watch.seconds)
    )
    print(f"  coverage {result.coverage_without:.1%} to {result.coverage:.1%}, proven gap {result.gap:.2%}")
    return result


def whole(scene: irs.Scene) -> Cost:
    """`irs-scene place` as a process, with the sites and the points in CSV files."""
    plan = network.plan_of(scene)
    tables = {"points": plan.points, "sites": [[*site.position, *site.normal] for site in plan.sites]}
    with tempfile.TemporaryDirectory() as name:
        for key, rows in tables.items():
            np.savetxt(Path(name, f"{key}.csv"), rows, delimiter=",")
        files = {f"placement.{key}": str(Path(name, f"{key}.csv")) for key in tables}
        scene.updated(files).save(Path(name, "scene.yaml"))
        return once("place", Path(name, "scene.yaml"))


def main() -> None:
    for title, changes in (("without steering and scattering", PLAIN), ("as it is bundled", {})):
        scene = problem(changes)
        errors = np.abs(errors_db(scene))  # This also compiles or loads the kernels.
        count = network.plan_of(scene).count
        print(f"The warehouse {title}: {count} panels of 200 × 200 among {SITES} sites, for {POINTS} points")
        timed(scene)
        if changes:
            print(f"  As a whole process: {whole(scene).seconds:.1f} s")
        median = np.median(errors)
        print(f"  {len(errors)} fast scores are {median:.3f} dB off at the median, {errors.max():.3f} at most")
    refusal = warm("size", OFFICE, *IDEAL, "--rx=desk", "--snr=90 dB", refusal="cannot be reached")
    print(f"Office of ideal parts, size refusing 90 dB: {refusal}")


if __name__ == "__main__":
    main()
