"""Whether 3D drawing works here. Without OpenGL, VTK ends the process, so a child process tries it first."""

import os
import subprocess
import sys
import threading
from functools import cache

from irs_scene.errors import SceneError

REMEDY = (
    "On Debian or Ubuntu, install libegl1 and libgl1-mesa-dri; or install libosmesa6 and set "
    "VTK_DEFAULT_OPENGL_WINDOW=vtkOSOpenGLRenderWindow."
)
MISSING = f"They need OpenGL, which does not work here. {REMEDY}"
_INSTEAD = "`irs-scene run` needs no window: it writes pictures, and a report.html with a 3D view for any browser."
_SETTINGS = ("DISPLAY", "XAUTHORITY", "VTK_", "__EGL", "__GLX", "LIBGL", "LD_")
_LOCK = threading.Lock()
_PROBE = """
import vtkmodules.vtkRenderingOpenGL2
from vtkmodules.vtkCommonCore import vtkUnsignedCharArray
from vtkmodules.vtkRenderingCore import vtkRenderer, vtkRenderWindow
window, renderer, pixels = vtkRenderWindow(), vtkRenderer(), vtkUnsignedCharArray()
renderer.SetBackground(1, 0, 0)
window.AddRenderer(renderer)
window.SetOffScreenRendering(1)
window.SetSize(8, 8)
window.Render()
window.GetPixelData(0, 0, 7, 7, 1, pixels, 0)
if pixels.GetTuple3(0) == (255, 0, 0):
    print(window.GetClassName())
"""


class NoOpenGL(SceneError):
    """3D drawing is not possible on this machine."""


@cache
def _window_class(settings: tuple[tuple[str, str], ...]) -> str:
    """The kind of render window that drew a few pixels under these `settings`; empty if none did."""
    try:
        done = subprocess.run([sys.executable, "-P", "-c", _PROBE], capture_output=True, timeout=60)
    except (OSError, subprocess.TimeoutExpired):
        return ""
    return "" if done.returncode else done.stdout.decode(errors="replace").strip()


def _probe() -> str:
    with _LOCK:
        return _window_class(tuple(item for item in os.environ.items() if item[0].startswith(_SETTINGS)))


def probe_opengl() -> None:
    """Start finding out, so that the answer is there when the first picture is due."""
    threading.Thread(target=_probe, daemon=True).start()


def available() -> bool:
    return bool(_probe())


def has_display() -> bool:
    """Whether a window can open. With no display to be had, VTK falls back on a kind that cannot."""
    return available() and on_screen(_probe())


def on_screen(window_class: str) -> bool:
    return not any(kind in window_class for kind in ("EGL", "OSOpenGL"))


def require() -> None:
    if not available():
        raise NoOpenGL(f"3D pictures cannot be drawn. {MISSING}")


def require_display() -> None:
    if not available():
        raise NoOpenGL(f"The 3D window needs a display and OpenGL, which does not work here. {REMEDY} {_INSTEAD}")
    if not has_display():
        raise NoOpenGL(f"The 3D window needs a display, and none answers. Set DISPLAY, or use ssh -X. {_INSTEAD}")
