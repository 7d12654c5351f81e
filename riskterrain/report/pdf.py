"""The dossier's page as a PDF, with no browser. It knows only the tags and the classes that the templates use."""

import base64
import io
import logging
import re
import unicodedata
from collections.abc import Iterator
from xml.etree.ElementTree import Element

from defusedxml.ElementTree import fromstring
from fpdf import FPDF, FontFace
from PIL import Image

from riskterrain.report.fonts import fonts_for, main_font
from riskterrain.version import VERSION

_INK, _PALE, _RULE = (27, 34, 48), (86, 96, 116), (210, 215, 223)
_FILLS = {"on": (255, 224, 138), "meets": (238, 246, 251), "exceeds": (253, 243, 236), "open": (243, 243, 243)}
_HEADINGS = {"h1": (17, 0), "h2": (12.5, 5), "h3": (9.5, 3)}  # the points of the letters, and the mm before them
_TEXT, _SMALL = 8.6, 7.3  # points
_LINE = 0.47  # mm for each point
_WHOLE = 110.0  # mm of a table that are not split between pages
_UNDER_A_HEADING, _PARAGRAPH = 22.0, 10.0  # mm


def _text(element: Element) -> str:
    return re.sub(r"[ \t\n]+", " ", "".join(element.itertext())).strip()


def _classes(element: Element) -> list[str]:
    return element.get("class", "").split()


def _runs(element: Element) -> Iterator[tuple[str, bool]]:
    """Its text in pieces, and whether each is bold."""
    pieces = [(element.text, False)]
    for inner in element:
        pieces += [("".join(inner.itertext()), inner.tag in ("b", "strong")), (inner.tail, False)]
    return ((re.sub(r"[ \t\n]+", " ", text), is_bold) for text, is_bold in pieces if text)


class _Document(FPDF):
    def __init__(self, title: str, fallbacks: dict[str, str]) -> None:
        super().__init__(format="A4")
        self.add_font("main", "", main_font())
        self.add_font("main", "B", main_font("bold"))
        for number, file in enumerate(fallbacks.values()):
            self.add_font(f"other{number}", "", file)
        self.set_fallback_fonts([f"other{number}" for number in range(len(fallbacks))], exact_match=False)
        self.set_title(title)
        self.set_creator(f"riskterrain {VERSION}")
        self.set_lang("en")
        self.alias_nb_pages("")  # or a user's own "{nb}" would be replaced
        self.set_margins(16, 16)
        self.set_auto_page_break(True, 18)
        self.c_margin = 0
        self.add_page()

    def letters(self, points: float, style: str = "", colour: tuple[int, int, int] = _INK) -> float:
        """Set the font, and return the height of a line in mm."""
        self.set_font("main", style, points)
        self.set_text_color(*colour)
        return _LINE * points

    def footer(self) -> None:
        self.set_y(-13)
        self.cell(0, self.letters(_SMALL, colour=_PALE), f"Page {self.page_no()}", align="R")

    def make_room(self, height: float) -> None:
        if self.y > self.t_margin + 1 and self.will_page_break(height):
            self.add_page()

    def heading(self, element: Element, following: float) -> None:
        points, before = _HEADINGS[element.tag]
        self.make_room(self.eph if "page" in _classes(element) else before + 8 + following)
        self.ln(before * (self.y > self.t_margin + 1) or 0.01)
        if element.tag != "h1":
            self.start_section(_text(element), int(element.tag[1]) - 2, strict=False)
        self.multi_cell(0, self.letters(points, "B"), _text(element), align="L", new_x="LMARGIN", new_y="NEXT")
        if element.tag == "h2":
            self.set_draw_color(*_RULE)
            self.line(self.l_margin, self.y, self.l_margin + self.epw, self.y)
        self.ln(1.5)

    def paragraph(self, element: Element) -> None:
        points = _SMALL if "small" in _classes(element) else _TEXT
        self.make_room(2 * _LINE * points)
        for number, (text, is_bold) in enumerate(_runs(element)):
            self.write(self.letters(points, "B" * is_bold), text if number else text.lstrip())
        self.ln(_LINE * points + 1.3)

    def box(self, element: Element) -> None:
        self.set_fill_color(*next(_FILLS[name] for name in _classes(element) if name in _FILLS))
        for number, inner in enumerate(element):
            line = self.letters(11, "B") if inner.tag == "strong" else self.letters(_TEXT)
            padding = (2 * (not number), 3, 2 if inner is element[-1] else 1, 3)
            self.multi_cell(0, line, _text(inner), align="L", fill=True, padding=padding, new_x="LMARGIN", new_y="NEXT")
        self.ln(2)

    def picture(self, element: Element) -> None:
        image, height = self._image(element)
        self.make_room(height + 6)
        self.image(image, w=self.epw)
        self.ln(1)

    def _image(self, element: Element) -> tuple[Image.Image, float]:
        image = Image.open(io.BytesIO(base64.b64decode(element.get("src", "").partition(",")[2]))).convert("RGB")
        return image, self.epw * image.height / image.width

    def _table_height(self, element: Element) -> float:
        """A rough height in mm, from the length of each cell's text."""
        widths = [self.epw * width / 100 for width in _widths(element)]
        lines = [
            max(1 + 0.2 * _SMALL * len(_text(cell)) // width for cell, width in zip(row, widths, strict=False))
            for row in element.iter("tr")
        ]
        return sum(lines) * _LINE * _SMALL + 1.6 * len(lines) + 2

    def room_for(self, element: Element) -> float:
        """The mm that must be left on a page for it to begin there."""
        if element.tag == "img":
            return self._image(element)[1] + 6
        if element.tag == "table" and (height := self._table_height(element)) < _WHOLE:
            return height
        if "keep" in _classes(element):
            heights = (self.room_for(inner) if inner.tag in ("table", "img") else _PARAGRAPH for inner in element)
            return min(self.eph - _UNDER_A_HEADING, sum(heights))
        return _UNDER_A_HEADING

    def grid(self, element: Element) -> None:
        self.make_room(self.room_for(element))
        line, widths = self.letters(_SMALL), _widths(element)
        self.set_draw_color(*_RULE)
        self.set_fill_color(255, 255, 255)
        with self.table(
            col_widths=widths,
            borders_layout="HORIZONTAL_LINES",
            first_row_as_headings=element.find("thead") is not None,
            headings_style=FontFace(emphasis="B", color=_PALE),
            line_height=line,
            padding=(0.8, 1.2),
            text_align=("LEFT", *["CENTER" if "grid" in _classes(element) else "LEFT"] * (len(widths) - 1)),
            v_align="TOP",
        ) as table:
            for cells in element.iter("tr"):
                row = table.row()
                for cell in cells:
                    face = FontFace(emphasis="B", fill_color=_FILLS["on"]) if "on" in _classes(cell) else None
                    row.cell(_text(cell), style=face)
        self.ln(2)

    def blocks(self, parent: Element) -> None:
        drawers = {"p": self.paragraph, "img": self.picture, "table": self.grid}
        for element, after in zip(parent, [*parent[1:], parent], strict=False):
            if element.tag in _HEADINGS:
                self.heading(element, self.room_for(after))
            elif element.tag in drawers:
                drawers[element.tag](element)
            elif "box" in _classes(element):
                self.box(element)
            else:
                self.make_room(self.room_for(element))
                self.blocks(element)


def _widths(table: Element) -> list[float]:
    """The widths of its columns, in percent."""
    return [float(re.sub(r"[^\d.]", "", column.get("style", ""))) for column in table.iter("col")]


def as_pdf(page: str) -> tuple[bytes, list[str]]:
    """The PDF, and a phrase for each kind of text that it cannot show. The page must be well-formed XML."""
    root = fromstring(page)
    fonts = fonts_for(text := "".join(root.itertext()))
    lacks = [f"a placeholder stands for {len(fonts.lacking)} of the characters, which no installed font has"] * bool(
        fonts.lacking
    )
    if any(unicodedata.bidirectional(each) in ("R", "AL") or unicodedata.category(each) == "Mc" for each in {*text}):
        lacks.append("a script that joins its letters or runs from right to left is drawn wrongly")
    root = fromstring(page.translate(dict.fromkeys(map(ord, fonts.lacking), "\ufffd"))) if fonts.lacking else root
    logging.getLogger("fontTools.subset").setLevel(logging.ERROR)  # it names each table of a font that it leaves out
    document = _Document(root.findtext("head/title"), fonts.files)
    document.blocks(root.find("body"))
    return bytes(document.output()), lacks
