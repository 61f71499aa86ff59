"""Flat charts, drawn with Matplotlib. They need neither VTK nor OpenGL.

`catalogue` has the chart of each kind of result; `figures`, `markers` and `tiles` have the parts that charts share.
"""

from irs_scene.view.charts.catalogue import CHARTS, chart_picture, plot, save_chart
from irs_scene.view.charts.figures import Picture, add_colour_bar, add_legend, rendered, swatch, swatches
from irs_scene.view.charts.heatmaps import map_picture
from irs_scene.view.charts.markers import add_markers
from irs_scene.view.charts.paper import paper_figures
from irs_scene.view.charts.placement import PLACEMENT_CAPTIONS, placement_pictures
