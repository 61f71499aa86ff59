"""The folder that a placement or a sweep is written to: numbers first, then pictures and a report."""

from pathlib import Path

from irs_scene.channel.result import Result
from irs_scene.results.store import save
from irs_scene.studies.coverage import coverage
from irs_scene.view import charts, studies
from irs_scene.view.findings import findings
from irs_scene.view.report import write_report

DEPLOYMENT, REPORT = "deployment.yaml", "report.html"


def write_folder(result: Result, folder: Path, summary: str, name: str) -> None:
    """Write all there is to a placement or a sweep of the scene `name`. Other files in the folder are left alone."""
    kind, scene = result.attrs["kind"], result.scene
    placed = kind == "placement"
    save(result, folder / f"{kind}.nc")
    save(result.drop_dims(["panel", "site"]) if placed else result, folder / f"{kind}.csv")
    charts.write_bytes(folder / f"{kind}.json", summary.encode())
    if placed:
        scene.save(folder / DEPLOYMENT)
        pictures = {stem: draw() for stem, draw in studies.placement_pictures(result).items()}
    else:
        pictures = {kind: charts.chart_picture(result, "The path loss of each link over the sweep.")}
    for stem, picture in pictures.items():
        charts.write_bytes(folder / f"{stem}.png", picture.png)
    write_report(
        folder / REPORT,
        scene,
        title=f"{kind.capitalize()} {'in' if placed else 'of'} {name}",
        findings=findings(result),
        tables=result._tables(),
        pictures=pictures.values(),
        maps=[coverage(scene, list(scene.maps)[-1])] if placed else [],
        warnings=result.warnings,
    )
