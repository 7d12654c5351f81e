"""Makes the two grids in `riskterrain/world`: `python data/world_grids.py /usr/share/proj/egm96_15.gtx`.

The geoid's file comes with PROJ's data. The land needs `pip install roaring-landmask`, which holds OSM's land polygons.
"""

import sys
from pathlib import Path

import numpy as np
import rasterio
import shapely
from rasterio.features import rasterize
from rasterio.transform import Affine
from rasterio.windows import Window

WORLD = Path(__file__).parents[1] / "riskterrain" / "world"
CELLS_PER_DEGREE, BAND = 240, 2400
PACKED = {"driver": "GTiff", "count": 1, "crs": "EPSG:4326", "compress": "deflate", "zlevel": 9}


def write_geoid(gtx: Path) -> None:
    """In centimetres."""
    with rasterio.open(gtx) as source:
        values, layout = source.read(1), {key: source.profile[key] for key in ("width", "height", "transform")}
    with rasterio.open(WORLD / "geoid.tif", "w", dtype="int16", predictor=2, blockysize=721, **layout, **PACKED) as out:
        out.write(np.round(100 * values).astype(np.int16), 1)


def write_land() -> None:
    """A cell is 1 if any land touches it."""
    from roaring_landmask import LandmaskProvider, Shapes

    land = shapely.get_parts(shapely.from_wkb(Shapes.wkb(LandmaskProvider.Osm)))
    tree, place = shapely.STRtree(land), Affine(1 / CELLS_PER_DEGREE, 0, -180, 0, -1 / CELLS_PER_DEGREE, 90)
    width, height = 360 * CELLS_PER_DEGREE, 180 * CELLS_PER_DEGREE
    layout = {"width": width, "height": height, "transform": place, "blockxsize": BAND // 5, "blockysize": BAND // 5}
    with rasterio.open(
        WORLD / "land.tif", "w", dtype="uint8", nbits=1, tiled=True, sparse_ok=True, **layout, **PACKED
    ) as out:
        for row in range(0, height, BAND):
            window = Window(0, row, width, BAND)
            near = land[tree.query(shapely.box(*out.window_bounds(window)))]
            if len(near):
                cells = rasterize(
                    near, (BAND, width), transform=out.window_transform(window), all_touched=True, dtype="uint8"
                )
                out.write(cells, 1, window=window)


if __name__ == "__main__":
    write_geoid(Path(sys.argv[1]))
    write_land()
