"""Fast sums of the elements' contributions at many points.

A `Radiator` sums a lit panel's field for a map. At each point, `quadtree` fits what varies slowly, and `moments` sums
the carrier: leaf by leaf, or from two lines of a square whose weights are `smooth`. On large grids `multilevel` shares
that work between the points, where `planning` says that it pays, and in `clear_sight` it shares the fits too.
`following` aims the panel at each point in turn, with the compiled steps of `refocus` and a formula for `groups`.
`terms` leaves the elements unsummed, for optimal phases, static patterns and the `search` through a codebook.
`bounds` needs no carrier at all: it scores a focused panel for placement, from a few samples. A `FarField` sums
the field by direction, for a panel's pattern.
"""

from irs_scene.channel.fields import bounds, following, terms
from irs_scene.channel.fields.far_field import FarField
from irs_scene.channel.fields.radiator import KERNELS, Batch, Method, Radiator, Targets, relay
