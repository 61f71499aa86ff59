"""A link between two 10 × 10 arrays through a 200 × 200 panel."""

import tempfile
import time
from pathlib import Path

import irs_scene as irs
from benchmarks.process import warm, write_scene


def main() -> None:
    array = {"look_at": "irs", "array": {"elements": [10, 10]}}
    for mode in ("focus", "optimal"):
        panel = {"position": [0, 0, 0], "normal": [0, 0, 1], "elements": [200, 200], "phase": {"mode": mode}}
        scene = {
            "frequency": 300e9,
            "transmitters": {"tx": {"position": [0.1, -0.3, 0.6]} | array},
            "receivers": {"rx": {"position": [0.2, 1, 1]} | array},
            "panels": {"irs": panel},
        }
        with tempfile.TemporaryDirectory() as folder:
            cost = warm("links", write_scene(Path(folder), scene), runs=3)
        irs.links(irs.Scene(**scene))
        start = time.perf_counter()
        irs.links(irs.Scene(**scene))
        alone = time.perf_counter() - start
        print(f"Two 10 × 10 arrays, 200 × 200 elements, {mode}: {cost}; the link alone {alone:.2f} s")
