"""Sionna RT's side of the benchmarks of maps. It runs in Sionna's own environment, and prints one JSON object.

The scene is the file that is named, or else the task's `parts`, which then scatter.
"""

import json
import sys
import time

import mitsuba
import numpy as np
from sionna import rt


def main() -> None:
    task = json.load(sys.stdin)
    mitsuba.set_log_level(mitsuba.LogLevel.Error)
    scene, parts = rt.load_scene(*sys.argv[1:]), task.get("parts", [])
    for number, (path, permittivity, conductivity, thickness, scattering) in enumerate(parts):
        material = rt.RadioMaterial(f"material{number}", thickness, permittivity, conductivity, scattering)
        scene.edit(add=rt.SceneObject(fname=path, name=f"part{number}", radio_material=material))
    scene.frequency = task["frequency"]
    scene.tx_array = scene.rx_array = rt.PlanarArray(num_rows=1, num_cols=1, pattern="iso", polarization="V")
    scene.add(rt.Transmitter("tx", position=mitsuba.Point3f(*task["tx"])))
    (width, length), solver, found = task["size"], rt.RadioMapSolver(), {"gains": [], "seconds": []}
    for seed, rays in enumerate(task["rays"], 42 + task.get("seed", 0)):
        start = time.perf_counter()
        gains = solver(
            scene,
            center=mitsuba.Point3f(width / 2, length / 2, task["height"]),
            orientation=mitsuba.Point3f(0, 0, 0),
            size=mitsuba.Point2f(width, length),
            cell_size=mitsuba.Point2f(task["cell"], task["cell"]),
            samples_per_tx=rays,
            max_depth=task["depth"],
            diffuse_reflection=bool(parts),
            refraction=not parts,
            seed=seed,
        ).path_gain.numpy()[0]
        found["seconds"].append(time.perf_counter() - start)
        found["gains"].append(np.transpose(gains).tolist())
    print(json.dumps(found | {"version": rt.__version__}))


if __name__ == "__main__":
    main()
