"""Reading the app's tiles, with pyproj's Web Mercator and the colours of the legend."""

import io

import numpy as np
from PIL import Image
from pyproj import Transformer

HALF = 20_037_508.342789244  # m, of the side of the world


def pixels_of(lon, lat, zoom):
    """The columns and the rows of places in the whole world's picture."""
    x, y = Transformer.from_crs(4326, 3857, always_xy=True).transform(lon, lat)
    return (np.floor((HALF + value) / (2 * HALF) * 256 * 2**zoom).astype(int) for value in (np.array(x), -np.array(y)))


def shown_at(picture, shades, lon, lat, zoom):
    """The name of the shade at each place. `picture` gives the PNG data of a tile's z, x and y."""
    names = {shade[key]: shade["name"] for shade in shades for key in ("colour", "stripe") if shade[key]}
    (cols, rows), found = pixels_of(lon, lat, zoom), np.empty(np.shape(lon), object)
    for x, y in {*zip((cols // 256).ravel().tolist(), (rows // 256).ravel().tolist(), strict=True)}:
        pixels = np.asarray(Image.open(io.BytesIO(picture((zoom, x, y)))).convert("RGBA"))
        own = (cols // 256 == x) & (rows // 256 == y)
        colours, which = np.unique(pixels[rows[own] % 256, cols[own] % 256].view(">u4"), return_inverse=True)
        found[own] = np.array([names.get(f"#{colour:08x}", "beyond") for colour in colours], object)[which.ravel()]
    return found


def degrees_of(clearance, east=0.0, north=0.0):
    """Of the centres of a map's cells, moved by some metres."""
    x, y = np.meshgrid(clearance.x + east, clearance.y + north)
    return Transformer.from_crs(clearance.crs.attrs["crs_wkt"], 4326, always_xy=True).transform(x, y)


def require_classes(shown, clearance, legal=120, ceiling=200, same=0.0):
    """No cell looks more open than its clearance, and the share `same` of the open ones look open."""
    heights = np.asarray(clearance)
    assert not np.isin(shown[heights >= legal], ["open", "beyond"]).any()
    assert np.isin(shown[heights >= ceiling], ["closed", "unknown"]).all()
    assert np.isin(shown[heights < legal], ["open", "edge"]).mean() >= same
