"""The irs-scene command: parse, call, print. Each command imports what it needs, so that --help loads little."""

import atexit
import gc
import os
import re
import signal
import sys

import typer

from irs_scene.cli import console, scenes, solving, studies, viewing
from irs_scene.errors import SceneError
from irs_scene.version import __version__

app = typer.Typer(
    help="Intelligent reflecting surfaces in real rooms. To start: irs-scene new office; irs-scene run office.yaml",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)


@app.callback(invoke_without_command=True)
def _options(version: bool = typer.Option(False, "--version", help="Print the version.")) -> None:
    if version:
        print(f"irs-scene {__version__}")
        raise typer.Exit


_COMMANDS: tuple = (
    scenes.new,
    scenes.check,
    *viewing.COMMANDS,
    solving.links,
    solving.elements,
    solving.pattern,
    solving.paths,
    solving.response,
    *studies.COMMANDS,
    solving.energy,
    viewing.paper,
    scenes.export,
    scenes.materials,
    scenes.schema,
    scenes.warmup,
)
for _command in _COMMANDS:
    app.command(_command.__name__.rstrip("_"), short_help=(_command.__doc__ or "").partition("\n")[0])(_command)


def _hide_dask() -> None:
    """Up to 2026.9, xarray imports all of Dask, if it is installed, just to rule it out. That takes half a second.

    Later versions look for it among the loaded modules, where this stand-in would mislead them.
    """
    from importlib.metadata import version

    if "xarray" not in sys.modules and [int(part) for part in re.findall(r"\d+", version("xarray"))[:2]] <= [2026, 9]:
        sys.modules.setdefault("dask", None)  # type: ignore[arg-type]


def main() -> None:
    # A plain kill then unwinds like Ctrl-C, and leaves no partial file.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(143))
    # Start-up makes many objects and little garbage, so collecting it often, or at the exit, only costs time.
    gc.set_threshold(400_000)
    atexit.register(gc.freeze)
    # The engine spreads its own work over the cores; threads of the linear algebra would only contend with it.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if not any(word.startswith(("--workers", "--scheduler")) or word.lower().endswith(".py") for word in sys.argv[1:]):
        _hide_dask()
    dispatch()


def dispatch() -> None:
    """Run the command in `sys.argv`, and exit with its status."""
    try:
        with console.streams():
            app(prog_name="irs-scene")
    except SceneError as error:
        console.errors(error.faults)
        sys.exit(2)
    except MemoryError:
        console.errors(["This needs more memory than the machine has. Use fewer points, elements or antennas."])
        sys.exit(2)
    except BrokenPipeError:
        sys.exit(1)
