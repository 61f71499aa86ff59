"""A panel with random phases onto a floor of a million points, beside a plain NumPy sum."""

import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.process import warm, write_scene
from tests import reference

WAVELENGTH = reference.LIGHT / 300e9
TX = {"position": [2.0, 2.0, 2.2]}


def scene_of(folder: Path, side: int, points: int) -> dict[str, Any]:
    """A panel on the wall y = 0, over a 6 × 4 m floor that starts 1 m from it."""
    np.save(folder / "phases.npy", np.random.default_rng(1).uniform(0, 2 * np.pi, (side, side)))
    panel = {"position": [3, 0, 1.5], "normal": [0, 1, 0], "elements": [side, side], "model": "plate"}
    plane = {"origin": [0, 1, 0], "u": [6, 0, 0], "v": [0, 4, 0], "shape": [points, points]}
    return {
        "frequency": 300e9,
        "atmosphere": {"absorption": 0.003},
        "transmitters": {"tx": TX},
        "panels": {"irs": panel | {"phase": {"mode": "file", "path": "phases.npy"}}},
        "maps": {"floor": {"plane": plane}},
    }


def numpy_rate(elements: np.ndarray, weights: np.ndarray, points: np.ndarray) -> float:
    """Element-point pairs a second of Σ w exp(-jkD)/D, in blocks that fit the cache. It has no pattern to pay for."""
    x, y, z = (np.ascontiguousarray(axis) for axis in elements.T)
    blocks, rates = [slice(i, i + 16384) for i in range(0, len(x), 16384)], []
    for _ in range(3):
        start = time.perf_counter()
        for point in points:
            for some in blocks:
                distances = np.sqrt((x[some] - point[0]) ** 2 + (y[some] - point[1]) ** 2 + (z[some] - point[2]) ** 2)
                np.sum(weights[some] * np.exp(-2j * np.pi / WAVELENGTH * distances) / distances)
        rates.append(len(x) * len(points) / (time.perf_counter() - start))
    return max(rates)


def measure(side: int, points: int = 1000) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        scene = scene_of(folder, side, points)
        cost = warm("map", write_scene(folder, scene), "floor", "--out", folder / "m.npz", runs=3)
        with np.load(folder / "m.npz") as stored:
            where, losses = stored["points"].reshape(-1, 3), stored["panel_path_loss_db"].ravel()
        coefficients = np.exp(1j * np.load(folder / "phases.npy").ravel())
    panel, rng = scene["panels"]["irs"], np.random.default_rng(2)
    picks = rng.choice(len(where), 200 if side < 500 else 24, replace=False)
    exact = np.abs(
        [reference.amplitudes(panel, TX, {"position": where[i]}, WAVELENGTH, 0.003)[0] @ coefficients for i in picks]
    )
    error = np.linalg.norm(10 ** (-losses[picks] / 20) - exact) / np.linalg.norm(exact)
    rate = numpy_rate(reference.centres(panel, WAVELENGTH), coefficients, rng.choice(where, 30_000_000 // side**2))
    ratio = side**2 * len(where) / rate / cost.seconds
    print(
        f"{side} × {side} elements onto {points} × {points} points: {cost}; {ratio:,.0f} × NumPy "
        f"({rate / 1e6:.0f} million pairs a second); RMS error {error:.3%}"
    )


def main() -> None:
    measure(100)
    measure(1000)
