"""Zip archives: KMZ, spreadsheets and zipped GIS files."""

import zipfile
import zlib
from collections.abc import Collection
from pathlib import Path, PurePosixPath
from xml.etree.ElementTree import Element

from riskterrain.errors import RiskTerrainError
from riskterrain.files.text import MAX_TEXT_BYTES, decode, parse_xml, read_xml, require_file


def is_archive(path: Path) -> bool:
    require_file(path)
    with path.open("rb") as file:
        return file.read(4) == b"PK\x03\x04"


def members(path: Path, endings: Collection[str]) -> dict[str, bytes]:
    """The files with these endings, by their names in the archive."""
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(item.file_size for item in archive.infolist()) > MAX_TEXT_BYTES:
                raise RiskTerrainError(f"{path} unpacks to over {MAX_TEXT_BYTES >> 20} MiB. Cut it to what you need.")
            names = map(PurePosixPath, archive.namelist())
            return {
                str(name): archive.read(str(name))
                for name in names
                if name.suffix.lower() in endings and not name.name.startswith("._")  # macOS adds those
            }
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, KeyError, ValueError) as error:
        raise RiskTerrainError(
            f"{path} is not a whole zip archive, or has a password ({error}). Download it again, or unpack it first."
        ) from None


def read_kml(path: Path) -> list[Element]:
    """The root of a KML file, or of each one in a KMZ."""
    if not is_archive(path):
        return [read_xml(path)]
    if not (found := members(path, (".kml",))):
        raise RiskTerrainError(f"{path} is an archive with no KML in it.")
    return [parse_xml(decode(data, path), path) for data in found.values()]
