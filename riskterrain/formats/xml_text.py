"""Building XML in which text stays text."""

from xml.etree.ElementTree import Element, SubElement, tostring

from riskterrain.files.text import printable


def child(parent: Element, path: str, text: object = None, **attributes: str) -> Element:
    """Add nested elements, such as `a/b`, and return the innermost."""
    for tag in path.split("/"):
        parent = SubElement(parent, tag)
    parent.attrib, parent.text = attributes, None if text is None else printable(str(text))
    return parent


def document(root: Element) -> bytes:
    return bytes(tostring(root, encoding="utf-8", xml_declaration=True))
