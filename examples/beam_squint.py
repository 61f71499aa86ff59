"""Beam squint: what fixed phases lose across a wide band, and what true time delay wins back."""

from pathlib import Path

import irs_scene as irs

scene = irs.load(Path(__file__).parents[1] / "scenes" / "squint.yaml")
irs.plot(irs.response(scene)).figure.savefig("squint.png")

for bandwidth in ("2 GHz", "10 GHz", "20 GHz"):
    fixed, delayed = (
        irs.response(scene.updated({"bandwidth": bandwidth, "panels.irs.phase.true_time_delay": on}), tones=17)
        for on in (False, True)
    )
    rates = fixed.rate_bps.item() / 1e9, delayed.rate_bps.item() / 1e9
    print(f"{bandwidth}: {rates[0]:.1f} Gbit/s with fixed phases, {rates[1]:.1f} with true time delay")
