"""Frames, lattices and meshes, and the beams, paths and shadows in them. Nothing here knows of radio.

`mesh` prepares triangles, and `world` indexes them for compiled code. `beams` finds which mirrors a point can use,
and `hiding` which of them no ray reaches. `paths` follows one path over them, `packets` those to a few points, and
`shadows` those to a whole lattice. `layers` makes walls of what a path crosses. `rays` gives first hits in bulk, and
`storeys` what the walls enclose. `walls` cuts openings, and `plans` finds the walls in a drawing. `records` copies
large arrays quickly. `wedges` bends a path round `edges`, and `penumbra` softens a shadow by them.
"""

__all__ = ["beams", "bvh", "cells", "edges", "frames", "frustum", "lattice", "layers", "mesh", "packets", "paths"]
__all__ += ["penumbra", "planes", "plans", "rays", "records", "shadows", "shapes", "storeys", "walls", "wedges"]
__all__ += ["world"]
