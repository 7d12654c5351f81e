"""Legends and captions as pictures."""

from functools import cache
from typing import Any

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from riskterrain.files.text import printable
from riskterrain.viewer import palette
from riskterrain.viewer.legend import Legend

WIDTH = 300
_EDGE = 18


@cache
def font(size: int, bold: bool = False) -> Any:
    from matplotlib import get_data_path

    return ImageFont.truetype(f"{get_data_path()}/fonts/ttf/DejaVuSans{'-Bold' * bold}.ttf", size)


class _Pen:
    """Writes down a panel."""

    def __init__(self) -> None:
        self.image = Image.new("RGB", (WIDTH, 2000), palette.PANEL)
        self.draw, self.y = ImageDraw.Draw(self.image), _EDGE

    def words(self, text: str, size: int = 12, colour: str = palette.TEXT, bold: bool = False, indent: int = 0) -> None:
        lines, face = [""], font(size, bold)
        for word in printable(text).split():
            if lines[-1] and face.getlength(f"{lines[-1]} {word}") > WIDTH - 2 * _EDGE - indent:
                lines.append("")
            lines[-1] = f"{lines[-1]} {word}".strip()
        for line in lines:
            self.draw.text((_EDGE + indent, self.y), line, colour, face)
            self.y += round(1.4 * size)

    def pairs(self, rows: list[tuple[str, str]]) -> None:
        self.y += 10 * bool(rows)
        for name, value in rows:
            self.draw.text((WIDTH - _EDGE, self.y), value, palette.TEXT, font(12, True), "ra")
            self.words(name)
            self.y += 2

    def ramp(self, name: str, ramp: palette.Ramp) -> None:
        self.y += 10
        self.words(name)
        width, spaced = WIDTH - 2 * _EDGE, np.geomspace if ramp.log else np.linspace
        bar = np.tile(ramp(spaced(ramp.ticks[0], ramp.ticks[-1], width)), (10, 1, 1))
        self.image.paste(Image.fromarray(bar), (_EDGE, self.y + 2))
        for share, tick in zip(np.linspace(0, 1, len(ramp.ticks)), ramp.ticks, strict=True):
            anchor = "la" if share == 0 else "ra" if share == 1 else "ma"
            self.draw.text((_EDGE + share * width, self.y + 14), f"{tick:g}", palette.FAINT, font(11), anchor)
        self.y += 28


def legend_image(legend: Legend, height: int) -> Image.Image:
    """A panel of at least this height, with the notes at its foot."""
    pen, foot = _Pen(), _Pen()
    pen.words(legend.title, 17, bold=True)
    pen.y += 4
    for line in legend.scenario:
        pen.words(line, colour=palette.FAINT)
    pen.pairs(legend.figures)
    for name, ramp in legend.ramps:
        pen.ramp(name, ramp)
    pen.y += 12
    for colour, name in legend.swatches:
        pen.draw.rounded_rectangle((_EDGE, pen.y + 1, _EDGE + 12, pen.y + 13), 2, colour)
        pen.words(name, indent=20)
        pen.y += 3
    pen.pairs(legend.point)
    for line in legend.reasons:
        pen.words(line, 11, palette.FAINT)
    for line in legend.notes:
        foot.words(line, 11, palette.FAINT)
    panel = pen.image.crop((0, 0, WIDTH, max(height, pen.y + foot.y + 10)))
    panel.paste(foot.image.crop((0, 0, WIDTH, foot.y + 10)), (0, panel.height - foot.y - 10))
    return panel


def beside(legend: Legend, picture: Image.Image) -> Image.Image:
    panel = legend_image(legend, picture.height)
    whole = Image.new("RGB", (WIDTH + picture.width, panel.height), palette.SKY)
    whole.paste(panel)
    whole.paste(picture, (WIDTH, (panel.height - picture.height) // 2))
    return whole


def captioned(picture: Image.Image, title: str, below: str) -> Image.Image:
    draw = ImageDraw.Draw(picture)
    draw.text((_EDGE, _EDGE), title, palette.TEXT, font(16, True))
    draw.text((_EDGE, _EDGE + 24), below, palette.FAINT, font(12))
    return picture
