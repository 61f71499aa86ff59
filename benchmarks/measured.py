"""The engine against anechoic measurements of a metal plate and of a real 16 × 16 one-bit panel, at 5.375 GHz.

The measurements are by S. Tewes, M. Heinrichs, K. Weinberger, R. Kronberger and A. Sezgin, "A comprehensive dataset
of RIS-based channel measurements in the 5GHz band", IEEE VTC2023-Spring. They are not part of this project.

    python -m benchmarks.measured FOLDER

FOLDER holds distance.csv and rotation.csv, with the columns ant1_deg, d1_m, ant2_deg, d2_m, target and s21_db, and
f_ghz or ris_rotation_deg. The gains of the horns and of the amplifier are in s21_db.
"""

import csv
import sys
from pathlib import Path

import numpy as np

import irs_scene as irs

GHZ = 5.375
HORN_DBI = np.interp(GHZ, [5, 6], [16.35, 17.61])
AMPLIFIER_DB = np.interp(GHZ, [5, 6], [16.92, 16.68])
PLATE, ONE_BIT = {"mode": "mirror"}, {"bits": 1}


def angles(row: dict[str, str]) -> np.ndarray:
    return np.array([float(row[f"ant{end}_deg"]) - float(row.get("ris_rotation_deg", 0)) for end in "12"])


def s21_db(row: dict[str, str], model: str, phase: dict) -> float:
    tx, rx = (
        {
            "position": float(row[f"d{end}_m"]) * np.array([np.cos(angle), np.sin(angle), 0]),
            "look_at": "irs",
            "antenna": {"pattern": "horn", "gain": f"{HORN_DBI} dBi"},
        }
        for end, angle in zip("12", np.radians(angles(row)), strict=True)
    )
    panel = {"position": [0, 0, 0], "normal": [1, 0, 0], "elements": [16, 16], "element_size": [0.025, 0.02]}
    panel |= {"model": model, "phase": phase}
    scene = irs.Scene(frequency=GHZ * 1e9, transmitters={"tx": tx}, receivers={"rx": rx}, panels={"irs": panel})
    return AMPLIFIER_DB - irs.links(scene).panel_path_loss_db.item()


def compare(title: str, path: Path, target: str, phase: dict) -> None:
    with path.open(newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["target"] == target and float(row.get("f_ghz", GHZ)) == GHZ]
    rows = [row for row in rows if np.abs(angles(row)).max() <= 75]
    for model in ("plate", "aperture"):
        excess = np.array([s21_db(row, model, phase) - float(row["s21_db"]) for row in rows])
        bias, spread = excess.mean(), excess.std()
        print(f"{title}, {model}: {len(rows)} points, bias {bias:+.1f} dB, spread {spread:.1f} dB")


def main() -> None:
    folder = Path(sys.argv[1])
    compare("Metal plate over distance", folder / "distance.csv", "Reference Plate", PLATE)
    compare("One-bit panel over distance", folder / "distance.csv", "Max SE", ONE_BIT)
    compare("One-bit panel over angle", folder / "rotation.csv", "SEmax", ONE_BIT)


if __name__ == "__main__":
    main()
