"""Writing a GeoPackage, with styles and metadata for QGIS."""

import sqlite3
import warnings
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely
from pyogrio import errors, raw

from riskterrain.errors import RiskTerrainError
from riskterrain.files.output import to_json
from riskterrain.formats.exports.qgis import layer_metadata
from riskterrain.formats.facts import Facts
from riskterrain.grid import Array

_PROBE = 1 << 25  # bytes that are written to learn why a write failed
Rows = tuple[Array, Mapping[str, Any]]  # the shapes, and a column for each field
_STYLES = """CREATE TABLE layer_styles (
    id INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, f_table_catalog TEXT, f_table_schema TEXT, f_table_name TEXT,
    f_geometry_column TEXT, styleName TEXT, styleQML TEXT, styleSLD TEXT, useAsDefault BOOLEAN, description TEXT,
    owner TEXT, ui TEXT, update_time DATETIME)"""


class Layer(NamedTuple):
    about: str
    geometry: str
    style: str
    rows: Iterator[Rows]


@contextmanager
def _showing_the_cause(path: Path) -> Iterator[None]:
    """GDAL and SQLite do not say why a write failed, and GDAL may only warn. So Python tries one of its own."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("error", category=RuntimeWarning, module="pyogrio")
            yield
    except (errors.DataSourceError, errors.DataLayerError, sqlite3.Error, RuntimeWarning) as error:
        with path.open("ab") as file:
            file.write(bytes(_PROBE))
        raise RiskTerrainError(f"The GeoPackage cannot be written: {error}. Try another folder.") from None


def _describe(
    path: Path, layers: Mapping[str, Layer], counts: Mapping[str, int], lines: Sequence[str], credit: str
) -> None:
    with closing(sqlite3.connect(path)) as base, base:
        base.execute(_STYLES)
        base.execute(
            "INSERT INTO gpkg_contents (table_name, data_type, identifier) "
            "VALUES ('layer_styles', 'attributes', 'layer_styles')"
        )
        for name, layer in layers.items():
            tables = name, f"rtree_{name}_geom"  # GDAL drops an index for which there is no room, and says nothing
            if any(base.execute(f"SELECT count(*) FROM {table}").fetchone()[0] != counts[name] for table in tables):
                raise sqlite3.DataError(f"features of {name} are missing")
            base.execute("UPDATE gpkg_contents SET description = ? WHERE table_name = ?", (layer.about, name))
            base.execute(
                "INSERT INTO layer_styles (f_table_catalog, f_table_schema, f_table_name, f_geometry_column, "
                "styleName, styleQML, useAsDefault) VALUES ('', '', ?, 'geom', 'riskterrain', ?, 1)",
                (name, layer.style),
            )
            row = base.execute(
                "INSERT INTO gpkg_metadata (md_scope, md_standard_uri, mime_type, metadata) "
                "VALUES ('dataset', 'http://mrcc.com/qgis.dtd', 'text/xml', ?)",
                (layer_metadata(name.replace("_", " "), "\n".join([layer.about, *lines]), credit),),
            ).lastrowid
            base.execute(
                "INSERT INTO gpkg_metadata_reference (reference_scope, table_name, md_file_id) VALUES ('table', ?, ?)",
                (name, row),
            )


def write_layers(path: Path, layers: Mapping[str, Layer], crs: str, facts: Facts, lines: Sequence[str]) -> Counter[str]:
    """The `lines` go into the abstract of each layer. Returns the number of features of each."""
    counts = Counter[str]()
    # GDAL knows the format by its ending, and a GeoPackage of version 1.2 opens in every QGIS 3.
    file, first = path.with_name("new.gpkg"), {"dataset_options": {"VERSION": "1.2"}}
    first["dataset_metadata"] = {"COPYRIGHT": facts["credit"], "riskterrain": to_json(facts, None)}
    for name, layer in layers.items():
        for shapes, fields in layer.rows:
            columns, how = list(map(np.asarray, fields.values())), {"append": name in counts} | first
            with _showing_the_cause(file):
                raw.write(
                    str(file),
                    shapely.to_wkb(shapes),
                    columns,
                    list(fields),
                    layer=name,
                    driver="GPKG",
                    geometry_type=layer.geometry,
                    crs=crs,
                    **how,
                )
            counts[name], first = counts[name] + len(shapes), {}
    with _showing_the_cause(file):
        _describe(file, layers, counts, lines, facts["credit"])
    file.replace(path)
    return counts
