"""Real hardware in the office: refocused maps beside continuous phases, codebooks, and static patterns."""

import json
import tempfile
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

import irs_scene as irs
from benchmarks.process import once, warm
from benchmarks.rooms import IDEAL, OFFICE, SPECULAR

DESKS = {"origin": [3.5, 0.8, 1.3], "u": [2, 0, 0], "v": [0, 2, 0], "shape": [41, 41]}
ROOM = [*IDEAL, "--set=panels.irs.elements=[100, 100]", f"--set=maps.desks.plane={json.dumps(DESKS)}"]
BOOK = {
    "horizontal": {"from": "-60 deg", "to": "60 deg", "count": 32},
    "vertical": {"from": "-45 deg", "to": "-10 deg", "count": 8},
}


def write_cell(path: Path) -> Path:
    """Four states, at 21 frequencies and 9 angles."""
    rows = [
        f"{state},{ghz},{angle},{88 * state - 6 * (ghz - 300) + 0.2 * state * angle},{1 + 0.2 * state + angle / 60}"
        for state, ghz, angle in product(range(4), range(290, 311), range(0, 90, 10))
    ]
    path.write_text("\n".join(["state,frequency_ghz,angle_deg,phase_deg,loss_db", *rows]))
    return path


def refocused(out: Path) -> None:
    """The floor map with each kind of hardware, over the same map with continuous phases."""
    kinds: dict[str, dict[str, Any]] = {
        "bits": {"bits": 2},
        "states": {"states": [["10 deg", "1 dB"], ["170 deg", "2 dB"]]},
        "group": {"group": [2, 2]},
        "steer": {"mode": "steer"},
    }
    for side, cell in ((150, 5), (300, 10), (500, 10), (1000, 10)):
        room = (
            OFFICE,
            "floor",
            *SPECULAR,
            f"--set=panels.irs.elements={[side, side]}",
            f"--set=maps.floor.cell={cell} cm",
        )
        plain, *costs = (
            warm("map", *room, f"--set=panels.irs.phase={json.dumps(phase)}", "--out", out)
            for phase in ({}, *kinds.values())
        )
        ratios = (f"{kind} {cost.seconds / plain.seconds:.2f} ×" for kind, cost in zip(kinds, costs, strict=True))
        print(f"Floor, {cell} cm, {side} × {side} elements, continuous: {plain}; {', '.join(ratios)}")
    optimal = "--set=panels.irs.phase={mode: optimal}", "--set=maps.floor.cell=10 cm", "--out", out
    print(f"Floor, 10 cm, 150 × 150 elements, optimal: {once('map', OFFICE, 'floor', *SPECULAR, *optimal)}")


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        cell, out = str(write_cell(Path(name, "cell.csv"))), Path(name, "map.npz")
        refocused(out)
        jobs: dict[str, tuple[str, dict[str, Any]]] = {
            "Floor, 5 cm, with 256 codewords": ("floor", {"mode": "codebook", "codebook": BOOK}),
            "Floor, 5 cm, refocused with a cell table": ("floor", {"states": cell}),
            "Floor, 5 cm, with both": ("floor", {"mode": "codebook", "codebook": BOOK, "states": cell}),
            "Covering 4 m²": ("desks", {"mode": "cover", "area": "desks"}),
            "Covering 4 m² with a cell table": ("desks", {"mode": "cover", "area": "desks", "states": cell}),
        }
        for title, (shown, phase) in jobs.items():
            change = f"--set=panels.irs.phase={json.dumps(phase)}"
            cost, levels = warm("map", OFFICE, shown, *ROOM, change, "--out", out), ""
            if shown == "desks":
                least, median, most = np.quantile(irs.load_result(out).panel_path_loss_db, [0, 0.5, 1])
                levels = f"; path loss {least:.1f} to {most:.1f} dB, median {median:.1f} dB"
            print(f"{title}: {cost}{levels}")
