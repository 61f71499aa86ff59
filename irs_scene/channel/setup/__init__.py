"""Compiling a `Scene`, once, into what the solvers take.

A `CompiledScene` holds the prepared `Room`, each `CompiledPanel` with its lattice and hardware, and each device as
a `Station`. It keeps no `Scene`, so nothing after it can ask one for a pose, a unit or a default. `compile_checked`
adds warnings about what is probably not meant, and `indoors` says which points are in the room, and `zones`
on which storey and in which zone.
"""

from irs_scene.channel.setup import indoors, inventory, zones
from irs_scene.channel.setup.axes import likely_axes
from irs_scene.channel.setup.compiled import CompiledScene, compile_scene, sharing_rays
from irs_scene.channel.setup.panels import CompiledPanel, compile_panel
from irs_scene.channel.setup.room import Room, room_of
from irs_scene.channel.setup.stations import (
    MapAntenna,
    Station,
    at_point,
    compile_map_antenna,
    compile_station,
    field_probe,
    freed,
)
from irs_scene.channel.setup.warnings import compile_checked
