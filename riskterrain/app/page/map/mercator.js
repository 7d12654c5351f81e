// Web Mercator, in which the world is a square of side 1, from the north-west.

const EQUATOR = 40_075_016.686; // m

/** @param {Position} position @returns {[number, number]} */
export const flat = ([lon, lat]) => [
  lon / 360 + 0.5,
  0.5 - Math.asinh(Math.tan((lat * Math.PI) / 180)) / (2 * Math.PI),
];

/** The position at shares of a tile's sides. @param {Tile} tile @param {number} across @param {number} down @returns {Position} */
export function inTile({ z, x, y }, across, down) {
  const lat = Math.atan(Math.sinh(Math.PI * (1 - (2 * (y + down)) / 2 ** z)));
  return [(360 * (x + across)) / 2 ** z - 180, (lat * 180) / Math.PI];
}

/** The shares of a tile's sides at a position. @param {Tile} tile @param {Position} position @returns {[number, number]} */
export function sharesOf({ z, x, y }, position) {
  const [across, down] = flat(position);
  return [across * 2 ** z - x, down * 2 ** z - y];
}

/** The metres to the side of a tile, at a zoom and a latitude. @param {number} zoom @param {number} lat */
export const sideOf = (zoom, lat) => (EQUATOR * Math.cos((lat * Math.PI) / 180)) / 2 ** zoom;

/** @param {Tile} tile */
export const nameOf = ({ z, x, y }) => `${z}/${x}/${y}`;

/** @param {Tile} tile @returns {Tile[]} */
export const childrenOf = ({ z, x, y }) =>
  [0, 1, 2, 3].map((at) => ({ z: z + 1, x: 2 * x + (at % 2), y: 2 * y + (at >> 1) }));

/** @param {Tile} tile @returns {Tile} */
export const parentOf = ({ z, x, y }) => ({ z: z - 1, x: x >> 1, y: y >> 1 });

/** @param {Position[]} positions @returns {Box} */
export function boxOf(positions) {
  const [lons, lats] = [positions.map(([lon]) => lon), positions.map(([, lat]) => lat)];
  return [Math.min(...lons), Math.min(...lats), Math.max(...lons), Math.max(...lats)];
}

/** @param {Box} one @param {Box} other @returns {Box | null} */
export function overlap(one, other) {
  /** @type {Box} */
  const box = [
    Math.max(one[0], other[0]),
    Math.max(one[1], other[1]),
    Math.min(one[2], other[2]),
    Math.min(one[3], other[3]),
  ];
  return box[0] < box[2] && box[1] < box[3] ? box : null;
}

/** @param {Tile} tile */
export const tileBox = (tile) => boxOf([inTile(tile, 0, 0), inTile(tile, 1, 1)]);

/** The lines and the polygons of any geometry; a polygon is a list of rings. @param {Geometry} geometry */
export function partsOf({ type, coordinates, geometries = [] }) {
  /** @type {{ lines: Position[][], polygons: Position[][][] }} */
  const found = { lines: [], polygons: [] };
  const parts = type.startsWith("Multi") ? coordinates : [coordinates];
  if (type.endsWith("LineString")) found.lines = parts;
  if (type.endsWith("Polygon")) found.polygons = parts;
  for (const { lines, polygons } of geometries.map(partsOf)) {
    found.lines.push(...lines);
    found.polygons.push(...polygons);
  }
  return found;
}
