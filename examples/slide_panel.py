"""Slide a panel along a wall from the transmitter to the receiver: it belongs near one of them.

A panel's path loss grows with the product of its distances to the two ends, which is largest half way.
"""

import numpy as np

import irs_scene as irs

scene = irs.Scene(
    frequency="300 GHz",
    objects={"pillar": irs.Box([0.1, 0.1, 2], position=[5, 1, 1], material="metal")},
    transmitters={"ap": irs.Transmitter([0, 1, 1], antenna={"gain": "20 dBi"})},
    receivers={"user": irs.Receiver([10, 1, 1], antenna={"gain": "20 dBi"})},
    panels={"irs": irs.Panel([5, 0, 1], normal=[0, 1, 0], elements=[100, 100], model="aperture")},
    propagation={"depth": 0},
)

result = irs.sweep(scene, {"panels.irs.position.0": {"from": -1, "to": 11, "step": 0.25}})
loss = result.path_loss_db.sel(tx="ap", rx="user")
places = result["panels.irs.position.0"].values

best, middle = places[np.argmin(loss.values)], float(loss.sel({"panels.irs.position.0": 5}))
print(f"The ends are at x = 0 and x = 10 m. The panel does best at x = {best:g} m, with {float(loss.min()):.1f} dB.")
print(f"Half way it loses {middle - float(loss.min()):.1f} dB more.")

irs.save(result, "slide_panel.csv")
irs.plot(result).figure.savefig("slide_panel.png")
