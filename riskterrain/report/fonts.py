"""The installed fonts that can draw some text."""

from functools import cache
from typing import NamedTuple

from matplotlib import font_manager

MAIN = "DejaVu Sans"  # it comes with matplotlib


class Fonts(NamedTuple):
    """`files` has each font that is needed beside the main one, by name. No font has the characters `lacking`."""

    files: dict[str, str]
    lacking: set[str]


def main_font(weight: str = "normal") -> str:
    return str(font_manager.findfont(font_manager.FontProperties(family=[MAIN], weight=weight)))


@cache
def _characters(file: str) -> frozenset[int]:
    try:
        return frozenset(font_manager.get_font(file).get_charmap())
    except (OSError, RuntimeError):
        return frozenset()


def fonts_for(text: str) -> Fonts:
    lacking, files = {ord(each) for each in text if not each.isspace()} - _characters(main_font()), {}
    for font in sorted(font_manager.fontManager.ttflist, key=lambda font: ("Sans" not in font.name, font.name)):
        is_plain = font.style == "normal" and font.weight in (400, "normal") and "Last Resort" not in font.name
        if lacking and is_plain and font.name not in files and lacking & (own := _characters(font.fname)):
            files[font.name], lacking = font.fname, lacking - own
    return Fonts(files, set(map(chr, lacking)))
