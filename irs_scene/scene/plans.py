"""What the studies are asked: placement and sweeps."""

from typing import Annotated

from irs_scene.scene import fields as f
from irs_scene.scene.base import Part
from irs_scene.scene.devices import Antenna
from irs_scene.scene.panels import Design


class Site(Part):
    """A place where a panel may hang."""

    position: f.Point
    normal: f.Direction


class Placement(Part):
    """Which panels to choose sites for, and which points they are to cover."""

    tx: f.TransmitterName
    panel: Design
    count: Annotated[int, f.integer(1, 1000)] | None = None
    coverage: f.Share | None = None
    min_snr: f.Decibels
    antenna: Antenna = {}  # type: ignore[assignment]  # noqa: RUF012
    sites: tuple[Site, ...] | None = None
    points: f.Points | None = None
    height: f.Length | None = None
    cell: f.Size = 0.25


SweepValues = Annotated[tuple, f.typed(f.frozen, f.LIST_SCHEMA)]
