"""The commands for maps and studies."""

from typing import Annotated

import typer

from irs_scene.cli import console
from irs_scene.cli.options import AsJson, Changes, OutFile, SceneFile, open_scene


def map_(
    scene: SceneFile,
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="One of the scene's maps, if it has several.")
    ] = None,
    out: OutFile = None,
    changes: Changes = None,
    as_json: AsJson = False,
) -> None:
    """One map, saved as .nc, .npz, .csv, .mat or a VTK file."""
    loaded = open_scene(scene, changes, out, "map")
    from irs_scene.cli import payloads
    from irs_scene.studies.coverage import coverage

    with console.progress():
        result = coverage(loaded, name)
    console.deliver(result, payloads.map_, out, as_json)


COMMANDS = (map_,)
