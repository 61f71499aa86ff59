"""The commands that draw."""

from pathlib import Path
from typing import Annotated, Any

import typer

from irs_scene import work
from irs_scene.cli import console
from irs_scene.cli.options import AsJson, Changes, SceneFile, open_scene, output, parse_changes
from irs_scene.errors import SceneError
from irs_scene.files import check_writable, write_bytes
from irs_scene.tables import Table


def run(
    scene: SceneFile,
    out: Annotated[Path | None, output("Where to write; by default SCENE's name with -results.", "DIR")] = None,
    no_pictures: Annotated[bool, typer.Option("--no-pictures", help="Write the numbers and the report alone.")] = False,
    changes: Changes = None,
    as_json: AsJson = False,
) -> None:
    """The main job: links, maps, beams and patterns, with pictures and a report."""
    out = out or Path(f"{scene.stem}-results")
    check_writable(out, folder=True)
    loaded = open_scene(scene, changes)
    from irs_scene.cli import payloads
    from irs_scene.results import REPORT, RESULTS, SUMMARY, replacing
    from irs_scene.view import draw_all, drawable, font_warnings, plan_pictures, probe_opengl, solve, write_report

    if not no_pictures:
        probe_opengl()
    with console.progress(), replacing(out) as place:
        found = solve(loaded)
        planned, pictures = [] if no_pictures else plan_pictures(found), {}
        found.notes += font_warnings(loaded) if planned else []

        def summarise() -> dict[str, Any]:
            summary = payloads.run(found) | {"pictures": [own.file for own in planned]}
            write_bytes(place / SUMMARY, console.json_text(summary, found.warnings, indent=1).encode())
            return summary

        found.save(place / RESULTS)
        summarise()
        planned, notes = drawable(planned) if planned else ([], [])
        found.notes += notes
        with work.reporter().task("Pictures", len(planned) + 1) as advance:
            for own, picture in draw_all(planned):
                pictures[own] = picture
                write_bytes(place / own.file, picture.data)
                advance(1)
            summary = summarise()
            title = f"{scene.stem} at {loaded.frequency / 1e9:.4g} GHz"
            write_report(found, place / REPORT, title, [pictures[own] for own in planned])
    shown = [result for result in found.results if result.attrs["kind"] != "elements"]
    console.answer(as_json, lambda: summary, lambda: [t for result in shown for t in result._tables()], found.warnings)
    console.say(f"Wrote {out}. Open {out / REPORT} in a browser.", error=True)


def view(
    scene: Annotated[
        Path, typer.Argument(metavar="SCENE", help="A scene, a saved result (.nc, .npz) or the folder of a run.")
    ],
    changes: Changes = None,
    as_json: AsJson = False,
) -> None:
    """Explore a scene or saved results in a 3D window."""
    from irs_scene.results import ResultSet
    from irs_scene.view import open_window

    saved = scene.is_dir() or scene.suffix.lower() in (".nc", ".npz")
    if saved and changes:
        raise SceneError(f"--set: {scene} holds results, which it would not match. View the scene's file instead.")
    found = ResultSet.load(scene) if saved else ResultSet(open_scene(scene, changes))
    state = open_window(found, layer="panel_gain_db", path=scene, watch=not saved, changes=parse_changes(changes)).state
    console.answer(as_json, lambda: {"saved": [str(path) for path in state.saved]}, list, state.warnings)
    for path in state.saved:
        console.wrote(path)


def paper(
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write to.")] = Path("paper"),
    as_json: AsJson = False,
) -> None:
    """The table and figures of the paper, as PNG, PDF and CSV."""
    check_writable(out, folder=True)
    import numpy as np

    from irs_scene.results import save
    from irs_scene.studies.paper import figures, headlines
    from irs_scene.view import paper_figures

    with console.progress():
        found = figures()
    for name, result in found.items():
        save(result, out / f"{name}.csv")
    for name, data in paper_figures(found):
        write_bytes(out / name, data)
    values = headlines(found)
    flat = {f"fresnel_region_m, {side} × {side}": span for side, span in values["fresnel_region_m"].items()}
    flat |= {key: value for key, value in values.items() if key.startswith("fig")}
    rows = [[key, ", ".join(f"{number:.6g}" for number in np.ravel(value))] for key, value in flat.items()]
    console.answer(as_json, lambda: values, lambda: [Table("The paper, at λ = 1 mm", ["quantity", "value"], rows)], [])
    console.wrote(out)


COMMANDS = (run, view)
