"""Small scenes that the engine's tests share."""

import numpy as np
import reference

import irs_scene as irs

FREQUENCY = reference.LIGHT / 1e-3
WAVELENGTH = 1e-3
DUAL = {"polarization": "dual"}


def free_space(tx, rx, panel=None, **keys):
    """One link at λ = 1 mm, with no air. Ends are positions or whole devices."""
    tx, rx = (end if isinstance(end, dict) else {"position": end} for end in (tx, rx))
    data = {"frequency": FREQUENCY, "atmosphere": {"absorption": 0}, "panels": {"irs": panel} if panel else {}}
    return irs.Scene(**data | {"transmitters": {"tx": tx}, "receivers": {"rx": rx}} | keys)


def upright(side=16, **keys):
    """A square panel at the origin that faces +x."""
    return {"position": [0, 0, 0], "normal": [1, 0, 0], "elements": [side, side]} | keys


def furnished(changes=None):
    """A room at 28 GHz with a cabinet, a thin screen, a pole and one panel."""
    scene = irs.Scene(
        frequency="28 GHz",
        materials={"board": {"itu": "plasterboard", "thickness": "12 mm"}},
        objects={
            "room": {"room": [6, 4, 3], "material": "concrete"},
            "cabinet": {"box": [0.4, 1.9, 2.1], "position": [3.05, 1, 1.05], "material": "metal"},
            "screen": {"polygon": [[4, 2, 0], [4.6, 2.9, 0], [4.6, 2.9, 1.7], [4, 2, 1.7]], "material": "board"},
            "pole": {"box": [0.03, 0.03, 3], "position": [2.66, 3.31, 1.5], "material": "metal"},
        },
        transmitters={"ap": {"position": [1.1, 1.23, 2.17], "look_at": [3.1, 4, 1.93]}},
        receivers={"desk": {"position": [4.83, 1.17, 1.02]}},
        panels={"irs": {"position": [3.1, 4, 1.93], "normal": [0, -1, 0], "elements": [40, 33]}},
    )
    return scene.updated(changes) if changes else scene


def random_phases(shape, seed=0):
    return {"mode": "file", "values": np.random.default_rng(seed).uniform(0, 2 * np.pi, shape)}


def panel_loss(scene):
    return irs.links(scene).panel_path_loss_db.item()


def write_obj(path, vertices, faces):
    lines = [f"v {x!r} {y!r} {z!r}" for x, y, z in np.asarray(vertices, float).tolist()]
    path.write_text("\n".join(lines + [f"f {a} {b} {c}" for a, b, c in np.asarray(faces) + 1]))
    return str(path)
