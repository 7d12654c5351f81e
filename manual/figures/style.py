"""The look that the figures share. The colours are Okabe and Ito's, which colour-blind readers can tell apart."""

import io
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure
from PIL import Image

BLUE, RED, GREEN, ORANGE, SKY = "#0072b2", "#d55e00", "#009e73", "#e69f00", "#56b4e9"
BUILDING, GROUND, NO_FLY, NOTE = "#b9bec4", "#e9e2d3", "#f6cdb0", "#555555"
CREDIT = "Map \u00a9 OpenStreetMap contributors, ODbL 1.0."
WIDTH = 9.0  # inches


def figure(height: float, note: str, rows: int = 1, columns: int = 1, **layout: Any) -> tuple[Figure, Any]:
    """A figure and its panels. `note` stands under them, and says where the data come from."""
    whole = Figure((WIDTH, height), dpi=110, layout="constrained")
    panels = whole.subplots(rows, columns, squeeze=False, **layout).ravel()
    for axes in panels:
        axes.spines[["top", "right"]].set_visible(False)
    whole.supxlabel(note, fontsize=8.5, color=NOTE)
    return whole, panels


def title(axes: Any, text: str) -> None:
    axes.set_title(text, loc="left", fontsize=11, fontweight="bold")


def save(whole: Figure, path: Path) -> None:
    """Write a PNG with a palette, which keeps the file small."""
    data = io.BytesIO()
    whole.savefig(data, format="png")
    picture = Image.open(data).convert("RGB")
    picture.quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(path, optimize=True)
