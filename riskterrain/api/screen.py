"""What the commands and the app need to know of the screen, and of the flags that say what it shows."""

import sys
import webbrowser

from riskterrain.files.text import printable
from riskterrain.viewer.look import Look, layers_with
from riskterrain.viewer.opengl import has_display, window_problem

__all__ = ["announce", "look_of", "printable", "window_problem"]


def look_of(show: str, hide: str, colour: str, opacity: float, height: float) -> Look:
    return Look(layers_with(show, hide), colour, opacity, height)


def announce(url: str, before: str = "") -> None:
    """Print the app's address, and open it where there is a display."""
    print(f"{before} The app is at {url} until you press Ctrl-C.".strip(), file=sys.stderr, flush=True)
    if has_display():
        webbrowser.open(url)
