"""When does a panel save energy? Cut both arrays by α, and find the panel that keeps the rate."""

from pathlib import Path

import irs_scene as irs

scene = irs.load(Path(__file__).parents[1] / "scenes" / "energy.yaml")
print(irs.energy(scene, alpha=2), end="\n\n")

# The paper takes the panel's own draw as nil. Each element has only so much to spend before the saving is gone.
for draw in ("0 W", "0.1 mW", "1 mW"):
    efficiency = irs.energy(scene.updated({"power_draw.element": draw}), alpha=2).energy_efficiency_bpj
    ratio = efficiency.sel(system="at break-even") / efficiency.sel(system="plain MIMO")
    print(f"At {draw} for each element, the panel gives {ratio.item():.2f} times the bits per joule.")
