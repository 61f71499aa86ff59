"""The folder that a placement or a sweep is written to: numbers first, then pictures and a report."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from irs_scene.channel.result import Result
from irs_scene.results.store import save
from irs_scene.view import charts, plans, studies
from irs_scene.view.charts import Picture
from irs_scene.view.report import write_report


def placement_pictures(result: Result) -> dict[str, Picture]:
    """A placement's pictures, by the names of their files. None needs OpenGL."""

    def chart(draw: Callable[..., Any], inches: tuple[float, float] = (7, 4.4)) -> bytes:
        return charts.rendered(lambda figure: draw(result, figure.subplots()), inches)

    aspect = plans.aspect(result)
    floors = charts.rendered(lambda figure: plans.before_and_after(figure, result), (11, 4.8 * aspect + 1.1))
    return {
        "coverage.png": Picture("Coverage before and after", floors),
        "sites.png": Picture("The worth of each site", chart(plans.worth_chart, (8.5, 6.5 * aspect**0.6 + 1.2))),
        "panels.png": Picture("Coverage against the number of panels", chart(studies.count_chart)),
        "snr.png": Picture("The distribution of the SNR", chart(studies.distribution_chart)),
    }


def _findings(result: Result) -> list[str]:
    attrs, count = result.attrs, result.sizes["panel"]
    proof = f"within {attrs['gap']:.2%} of the best" if attrs["gap"] else "the best"
    return [
        f"With {count} panel{'s' * (count != 1)}, coverage at {attrs['min_snr_db']:g} dB goes from "
        f"{attrs['coverage_without']:.1%} to {attrs['coverage']:.1%}. The full engine, in which all routes add, "
        f"gives {attrs['coverage_checked']:.1%}.",
        f"For the {attrs['goal']}, this choice is proven to be {proof} among {result.sizes['site']:,} sites.",
        *[f"No site can serve {1 - attrs['coverage_possible']:.1%} of the demand."]
        * (attrs["coverage_possible"] < 1 - 1e-9),
    ]


def write_folder(result: Result, folder: Path, summary: str) -> None:
    """Write all there is to a placement or a sweep. Other files in the folder are left alone."""
    kind, scene = result.attrs["kind"], result.scene
    if kind == "placement":
        scene.save(folder / "deployment.yaml")
    save(result, folder / f"{kind}.nc")
    save(result, folder / f"{kind}.csv")
    charts.write_bytes(folder / f"{kind}.json", summary.encode())
    pictures = (
        placement_pictures(result) if kind == "placement" else {"sweep.png": charts.chart_picture(result, "Path loss")}
    )
    for name, picture in pictures.items():
        charts.write_bytes(folder / name, picture.png)
    write_report(
        folder / "report.html",
        scene,
        title=f"{kind.capitalize()} at {scene.frequency / 1e9:.4g} GHz" if kind == "placement" else "Sweep",
        findings=_findings(result) if kind == "placement" else (),
        tables=result._tables(),
        pictures=pictures.values(),
        warnings=result.warnings,
    )
