"""Whether VTK can draw here. Without OpenGL it crashes the process, so a subprocess tries."""

import os
import subprocess
import sys
from functools import cache

from riskterrain.errors import RiskTerrainError

_PROBE = """
import sys
import vtkmodules.vtkRenderingOpenGL2
from vtkmodules.vtkRenderingCore import vtkRenderer, vtkRenderWindow, vtkWindowToImageFilter
window, renderer = vtkRenderWindow(), vtkRenderer()
window.SetOffScreenRendering(sys.argv[1] == "off")
window.SetSize(8, 8)
renderer.SetBackground(1, 0, 0)
window.AddRenderer(renderer)
window.Render()
shot = vtkWindowToImageFilter(input=window)
shot.Update()
hidden = sys.argv[1] == "on" and window.GetClassName() in ("vtkEGLRenderWindow", "vtkOSOpenGLRenderWindow")
sys.exit(hidden or (sys.argv[1] == "off" and shot.GetOutput().GetPointData().GetScalars().GetTuple(0)[0] < 200))
"""


@cache
def opengl_problem(*, window: bool = False) -> str | None:
    """What is wrong and the way out; None if it works, off screen or in a `window`."""
    try:
        command = [sys.executable, "-P", "-c", _PROBE, "on" if window else "off"]
        if subprocess.run(command, capture_output=True, timeout=120, check=False).returncode == 0:
            return None
    except subprocess.TimeoutExpired:
        return "OpenGL does not answer. Check the graphics driver, or use riskterrain app."
    if window:
        return "No window with OpenGL can be opened here."
    return (
        "OpenGL is missing. On Debian or Ubuntu: apt install libegl1 libgl1 libgl1-mesa-dri. "
        "riskterrain app and view --html need none."
    )


def has_display() -> bool:
    return sys.platform in ("win32", "darwin") or bool(os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"))


def window_problem() -> str | None:
    return opengl_problem(window=True) if has_display() else "There is no display."


def require_opengl() -> None:
    if problem := opengl_problem():
        raise RiskTerrainError(problem)
