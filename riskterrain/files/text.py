"""The one place where users' text, JSON, TOML and XML files are decoded and bounded."""

import codecs
import json
import logging
import re
import tomllib
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, ParseError

from riskterrain.errors import RiskTerrainError

MAX_TEXT_BYTES = 1 << 30
MAX_SETTINGS_BYTES = 1 << 20
MAX_NESTING = 64

_LOG = logging.getLogger("riskterrain")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def require_file(path: Path, max_bytes: int | None = None) -> None:
    """Refuse a file that is missing, empty or over the size limit, before reading it."""
    if not path.is_file():
        problem = "is a folder, not a file" if path.is_dir() else "does not exist"
        raise RiskTerrainError(f"{path} {problem}. Check the path.")
    size = path.stat().st_size
    if size == 0:
        raise RiskTerrainError(f"{path} is empty. Download or save it again.")
    if max_bytes is not None and size > max_bytes:
        raise RiskTerrainError(
            f"{path} has {size / 2**20:,.0f} MiB; the limit for this kind of file is "
            f"{max_bytes / 2**20:,.0f} MiB. Cut it to the area that you need."
        )


def decode(data: bytes, name: object) -> str:
    """Text from bytes, with Unix line ends.

    A byte-order mark, a declared XML encoding or the zeros of UTF-16 decide. Bytes that are not UTF-8
    are read as Windows-1252: digits and keywords are the same in every code page, so only the
    spelling of a name can suffer.
    """
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"'](iso-8859-\d|windows-125\d)[\"']", data, re.I)
        if not encoding and not declared and b"\0" not in data:
            _LOG.warning("%s is not UTF-8, so it is read as Windows-1252. If names look wrong, save it as UTF-8.", name)
        text = data.decode(encoding or (declared[1].decode() if declared else "cp1252"), errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")


def read_text(path: Path, max_bytes: int = MAX_TEXT_BYTES) -> str:
    """The decoded text of a file."""
    require_file(path, max_bytes)
    return decode(path.read_bytes(), path)


def parse_json(text: str, name: str) -> Any:
    """Parse JSON; `name` says in an error where it came from."""
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise RiskTerrainError(
            f"{name} is not valid JSON (line {error.lineno}, column {error.colno}: {error.msg}). "
            "If it was cut short, download or save it again."
        ) from None
    except (RecursionError, ValueError):
        raise RiskTerrainError(
            f"{name} has deeper nesting or longer numbers than any real file, so it is not read. "
            "Check that it is the right one."
        ) from None


def read_json(path: Path) -> Any:
    """The content of a JSON file."""
    return parse_json(read_text(path), str(path))


def read_toml(path: Path) -> dict[str, Any]:
    """The content of a TOML settings file, with its keys in lower case."""
    text = read_text(path, MAX_SETTINGS_BYTES).replace("\xa0", " ")
    try:
        content: dict[str, Any] = _lower_keys(tomllib.loads(text), path, 0)
    except RecursionError:
        raise RiskTerrainError(f"{path} is nested more than {MAX_NESTING} levels deep.") from None
    except ValueError as error:
        raise RiskTerrainError(
            f"{path} is not valid TOML: {error}. Numbers take a decimal point, and text straight quotes."
        ) from None
    return content


def _lower_keys(value: Any, path: Path, depth: int) -> Any:
    if depth > MAX_NESTING:
        raise RecursionError
    if isinstance(value, list):
        return [_lower_keys(item, path, depth + 1) for item in value]
    if not isinstance(value, dict):
        return value
    table: dict[str, Any] = {}
    for key, item in value.items():
        name = key.strip().lower().replace("-", "_")
        if name in table:
            raise RiskTerrainError(f"{path} sets {name!r} twice, in different spellings. Keep one.")
        table[name] = _lower_keys(item, path, depth + 1)
    return table


def read_xml(path: Path) -> Element:
    return parse_xml(read_text(path), path)


def parse_xml(text: str, path: Path) -> Element:
    """The root, with the namespaces taken off its tags. Entities are refused."""
    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import fromstring

    try:
        root: Element = fromstring(text.lstrip())
    except DefusedXmlException:
        raise entities_refused(path) from None
    except ParseError as error:
        raise RiskTerrainError(f"{path} is not valid XML ({error}). Save it again.") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def entities_refused(path: Path) -> RiskTerrainError:
    """The error for XML that declares entities."""
    return RiskTerrainError(f"{path} declares XML entities, which are refused. Remove its DOCTYPE.")


def printable(text: str) -> str:
    """Text without the control characters that XML forbids and terminals obey."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]", " ", text)


def as_cell(text: str) -> str:
    """On one line. A spreadsheet would run a cell that begins like a formula."""
    text = " ".join(printable(text).split())
    return "'" * text.startswith(("=", "+", "-", "@")) + text
