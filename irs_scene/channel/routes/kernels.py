"""Which kernels a job needs, so that they can be compiled side by side before it starts."""

from typing import Any

from irs_scene.channel import fields
from irs_scene.channel.panels import illumination, legs
from irs_scene.channel.rays import diffuse, patches, spots, tracer
from irs_scene.channel.routes.combining import add_rows
from irs_scene.channel.routes.steering import mean_gains
from irs_scene.channel.setup import CompiledScene
from irs_scene.geometry import beams, bvh, mesh, planes, rays, world
from irs_scene.jit import compile_kernels
from irs_scene.physics import antennas, hardware


def compile_engine(setup: CompiledScene | None = None, maps: bool = False, placement: bool = False) -> None:
    """Compile what a scene's links need, and its `maps` or `placement` if asked. With no scene, compile it all."""
    everything = setup is None
    panels, diffraction, triangles, relays, ideal, terms = True, True, 10**9, True, False, True
    if setup:
        panels, diffraction = bool(setup.panels) or placement, setup.propagation.diffraction
        triangles, relays = len(setup.room.mesh.triangles), setup.propagation.panel_hops > 1
        ideal = all(panel.hardware.ideal for panel in setup.panels.values())
        optimal = any(panel.phase.mode == "optimal" for panel in setup.panels.values())
        terms = (maps and (optimal or bool(setup.codebooks))) or any(panel.area for panel in setup.panels.values())
    soft = not setup or len(setup.edges) > 0
    scatters = not setup or setup.propagation.scattering
    steers = not setup or any(end.unaimed or end.antenna.steerable for end in setup.stations)
    shadows = slice(None) if everything else slice(soft, soft + 1)  # Of a kernel and its variant for soft shadows.
    wanted: list[tuple[Any, Any]] = [  # The slowest to compile come first.
        (fields.KERNELS[:2][shadows], panels and (maps or placement or relays)),
        ([fields.bounds.score_site, fields.bounds.score_soft_site][shadows], placement or everything),
        ([fields.terms.list_terms, fields.terms.list_soft_terms][shadows], terms),
        ([spots.find_brightest], scatters and steers),
        ([diffuse.sum_diffuse, patches.light_patches, patches.gather_patches, antennas.ring_gains], scatters),
        ([legs.next_leg, legs.next_soft_leg][shadows], panels),
        ([tracer.trace_straight], True),
        ([tracer.trace_diffracted, beams.meet_second_edges, beams.meet_edges], diffraction),
        ([beams.expand_beams], triangles),
        (fields.KERNELS[2:], panels and (maps or relays)),
        ([illumination.sample_coupling, illumination.sample_incidence, illumination.spherical_waves], panels),
        ([legs.sample_fringes], panels and soft),
        ([hardware.set_states], not ideal),
        ([bvh.split_nodes], True),
        ([mesh.measure_solids], not setup or setup.room.mesh.solid.any()),
        ([planes.grow_patches, planes.join_patches], triangles > 50),
        ([rays.find_first_hits], triangles > rays.LARGE),
        ([antennas.turn_frames], steers),
        ([mean_gains, add_rows], maps or placement or everything),
        ([world.find_surfaces], placement or everything),
    ]
    compile_kernels([kernel for kernels, needed in wanted if needed for kernel in kernels])
