"""Sionna RT's side of benchmarks/rays.py. It runs in Sionna's own environment, and prints one JSON object."""

import json
import sys
import time

import mitsuba
import numpy as np
from sionna import rt

BOX = """<scene version="2.1.0">
  <bsdf type="itu-radio-material" id="walls"><string name="type" value="concrete"/>
    <float name="thickness" value="0.1"/></bsdf>
  <shape type="ply" id="room"><string name="filename" value="{}"/>
    <boolean name="face_normals" value="true"/><ref id="walls" name="bsdf"/></shape>
</scene>"""


def main() -> None:
    mesh, task = sys.argv[1], json.load(sys.stdin)
    scene = rt.load_scene_from_string(BOX.format(mesh))
    scene.frequency = task["frequency"]
    scene.tx_array = scene.rx_array = rt.PlanarArray(num_rows=1, num_cols=1, pattern="iso", polarization="V")
    scene.add(rt.Transmitter("tx", position=mitsuba.Point3f(*task["tx"])))
    for i, point in enumerate(task["points"]):
        scene.add(rt.Receiver(f"r{i}", position=mitsuba.Point3f(*point)))
    solver, seconds = rt.PathSolver(), []
    for _ in range(6):
        start = time.perf_counter()
        paths = solver(scene, max_depth=2, samples_per_src=1000, refraction=False, diffuse_reflection=False)
        gains = sum(part.numpy().astype(float) ** 2 for part in paths.a).reshape(len(task["points"]), -1)
        seconds.append(time.perf_counter() - start)
    found = {"seconds": min(seconds), "paths": int(np.count_nonzero(gains)), "gains": gains.sum(axis=1).tolist()}
    print(json.dumps(found | {"version": rt.__version__}))


if __name__ == "__main__":
    main()
