"""Focusing against steering, for a receiver well inside a panel's Fresnel region.

Steering gives the panel the phases of a plane wave, so its beam stays about as wide as the panel. Focusing cancels each
element's exact distances, and gathers the same power into a spot a few millimetres wide.
"""

import irs_scene as irs

scene = irs.Scene(
    frequency="300 GHz",
    transmitters={"ap": irs.Transmitter([2.5, -1, 1], antenna={"gain": "20 dBi"})},
    receivers={"user": irs.Receiver([0.4, 0.1, 1])},
    panels={"irs": irs.Panel([0, 0, 1], normal=[1, 0, 0], elements=[160, 160], model="aperture")},
)

field = irs.focal_field(scene, volume=True)
print(field)
lost = field.focus_db.sel(mode="steer") - field.focus_db.sel(mode="focus")
print(f"Steering brings {lost.item():.1f} dB less to the receiver.")

irs.plot(field).figure.savefig("focus_against_steering.png", dpi=100)
irs.show(field, path="focus_3d.png")
