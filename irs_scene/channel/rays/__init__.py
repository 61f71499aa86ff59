"""Waves along ray paths. `propagation` carries a polarised wave past walls, and `tracer` finds and weighs the rays.

It works on `batches` of points. `waves` carries many rays at once, `diffracted` traces those that meet edges, and
`grouping` readies them for a power sum. `pruning` bounds the weak paths that a map leaves out.
`patches` finds the walls that a transmitter lights, and `pieces` is what a point sees of them. `diffuse` sums what they
scatter, and `spots` finds the brightest.
"""

from irs_scene.channel.rays import diffuse, patches, spots, tracer
from irs_scene.channel.rays.propagation import carry, departure, ripple, spreading
from irs_scene.channel.rays.pruning import pruning_for
