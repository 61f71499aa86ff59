"""Pictures of scenes and results: flat `charts`, 3D pictures in `scene3d`, the `window`, and HTML `reports`.

The files beside those folders say what is shown, for any renderer: the opened room (`cutaway`), devices and routes
(`symbols`), coloured quantities (`layers`), words (`labels`) and the look (`style`, `fonts`). Importing this loads
no VTK.
"""

from irs_scene.view.api import animate, check_animation, open_window, plot, report, show
from irs_scene.view.charts import paper_figures, save_chart
from irs_scene.view.fonts import font_warnings
from irs_scene.view.opengl import probe_opengl
from irs_scene.view.overview import solve
from irs_scene.view.reports import (
    DEPLOYMENT,
    check_study_folder,
    draw_all,
    drawable,
    plan_pictures,
    write_report,
    write_study,
)
