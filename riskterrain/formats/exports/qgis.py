"""Styles and metadata as QGIS reads them. No colour needs red to be told from green."""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Comment, Element, tostring

import numpy as np

from riskterrain.files.ownership import head
from riskterrain.formats.xml_text import child
from riskterrain.scenario import Scenario

MARK = " written by riskterrain "  # as a comment, which QGIS drops when a user saves a style of their own
CLOSED, ONLY_ABOVE, NOTHING = "#5e1300", "#e69f00", "#ffffff00"
BLUES = ("#dbe9f6", "#b7d4ea", "#89bedc", "#539ecd", "#2b7bba", "#0b559f")
_GREENS = ("#e5f5e0", "#a1d99b", "#41ab5d", "#006d2c", "#00290f")


class Class(NamedTuple):
    """The values up to `upper`, from those of the class before."""

    upper: float
    colour: str
    label: str


class Symbol(NamedTuple):
    """For the features that a QGIS expression holds for. A `pattern` is one of its brush styles, or `line`."""

    rule: str
    colour: str
    label: str
    pattern: str = "solid"


def style_file(raster: Path) -> Path:
    """Where QGIS looks for a raster's style."""
    return raster.with_suffix(".qml")


def is_our_style(path: Path) -> bool:
    return f"<!--{MARK}-->".encode() in head(path)[:200]


def steps(top: float, colours: Sequence[str], label: str) -> list[Class]:
    """Equal classes from 0 to `top`. `label` has a place for each of their two ends."""
    edges = np.linspace(0, top, len(colours) + 1).tolist()
    return [
        Class(high, colour, label.format(f"{low:,.0f}", f"{high:,.0f}"))
        for (low, high), colour in zip(pairwise(edges), colours, strict=True)
    ]


def clearance_classes(scenario: Scenario) -> list[Class]:
    legal, ceiling = scenario.legal_ceiling, scenario.ceiling
    above = [
        Class(
            1e30,
            ONLY_ABOVE,
            f"Open only above the legal ceiling of {legal:g} m" if legal < ceiling else "A solid above the ceiling",
        )
    ]
    return [
        Class(0, "#ffffff", "Open from the ground"),
        *steps(min(legal, ceiling), BLUES, "Clearance of {} to {} m"),
        *above,
        Class(np.inf, CLOSED, f"Closed up to the ceiling of {ceiling:g} m, or no data"),
    ]


def exposure_classes() -> list[Class]:
    uppers = (1, 10, 100, 1000, np.inf)
    labels = (*(f"People outdoors: up to {upper:,} a hectare" for upper in uppers[:-1]), "More")
    shown = (Class(upper / 1e4, *rest) for upper, *rest in zip(uppers, _GREENS, labels, strict=True))
    return [Class(0, NOTHING, "Nobody, or no data"), *shown]


def _rgba(colour: str) -> list[int]:
    return [*bytes.fromhex(colour[1:]), 255][:4]


def _root() -> Element:
    root = Element("qgis", version="3.22.0", styleCategories="Symbology")
    root.append(Comment(MARK))
    return root


def raster_style(classes: Sequence[Class]) -> bytes:
    """For the first band. QGIS shades no infinite value, and paints it in the colour for missing ones."""
    root, finite = _root(), [each.upper for each in classes if each.upper < 1e30]
    renderer = child(
        root, "pipe/rasterrenderer", type="singlebandpseudocolor", band="1", opacity="0.85", alphaBand="-1"
    )
    renderer.set("nodataColor", ",".join(map(str, _rgba(classes[-1].colour))))
    renderer.attrib |= {"classificationMin": "0", "classificationMax": repr(max(finite))}
    shader = child(renderer, "rastershader/colorrampshader", colorRampType="DISCRETE", classificationMode="1", clip="0")
    for upper, colour, label in classes:
        child(shader, "item", value=repr(float(upper)), color=colour[:7], alpha=str(_rgba(colour)[3]), label=label)
    return bytes(tostring(root, encoding="utf-8"))


def vector_style(symbols: Iterable[Symbol], order_by: str | None = None) -> str:
    """Features are drawn in the order of the field `order_by`, the highest on top."""
    root = _root()
    renderer = child(root, "renderer-v2", type="RuleRenderer", enableorderby=str(int(bool(order_by))))
    rules, shapes = child(renderer, "rules", key="rules"), child(renderer, "symbols")
    for number, (rule, colour, label, pattern) in enumerate(symbols):
        child(rules, "rule", key=f"rule{number}", symbol=str(number), label=label, filter=rule)
        kind, rgba = "line" if pattern == "line" else "fill", ",".join(map(str, _rgba(colour)))
        layer = child(child(shapes, "symbol", type=kind, name=str(number), alpha="1"), "layer", enabled="1")
        layer.set("class", f"Simple{kind.title()}")
        fill = {"color": rgba, "style": pattern, "outline_color": colour[:7], "outline_width": "0.1"}
        line = {"line_color": rgba, "line_width": "0.9", "joinstyle": "round", "capstyle": "round"}
        for key, value in (line if pattern == "line" else fill).items():
            child(layer, "prop", k=key, v=value)
    if order_by:
        child(renderer, "orderby/orderByClause", order_by, asc="1", nullsFirst="0")
    return tostring(root, encoding="unicode")


def layer_metadata(title: str, abstract: str, credit: str) -> str:
    root = Element("qgis", version="3.22.0")
    child(root, "type", "dataset")
    child(root, "title", title)
    child(root, "abstract", abstract)
    child(root, "rights", credit)
    return tostring(root, encoding="unicode")
