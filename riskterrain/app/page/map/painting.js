// The picture of one tile: the terrain's own map, under the colours of the classes.

import { make } from "../dom.js";
import { inTile, partsOf, sharesOf, sideOf } from "./mercator.js";

export const COLOURS = {
  land: "#f0eee9",
  park: "#cfe6c4",
  water: "#a9d1ee",
  venue: "#e4e0d6",
  airfield: "#dedde6",
  runway: "#c9c8d4",
  helipad: "#c9c8d4",
  building: "#d6d1c7",
  trees: "#b3d3a6",
  obstacle: "#5b6068",
  guessed: "#00875a",
};
const SIDE = devicePixelRatio > 1.2 ? 768 : 512;
/** The width of a street in metres, and its least in pixels of the canvas. @type {Record<string, [number, number]>} */
const STREETS = { path: [2, 1], street: [8, 2], "main road": [13, 3.5] };

/** One path for each kind. @param {Tile} tile @param {Feature[]} features */
function pathsOf(tile, features) {
  /** @type {Map<string, { lines: Path2D, areas: Path2D[] }>} */
  const found = new Map();
  /** @param {Path2D} path @param {Position[][]} lines */
  const trace = (path, lines) => {
    for (const points of lines) {
      for (const [at, point] of points.entries()) {
        const [across, down] = sharesOf(tile, point);
        path[at ? "lineTo" : "moveTo"](across * SIDE, down * SIDE);
      }
    }
    return path;
  };
  for (const { geometry, properties } of features) {
    const { lines, polygons } = partsOf(geometry);
    const areas = polygons.map((rings) => trace(new Path2D(), rings));
    for (const kind of properties.guessed && properties.kind === "building"
      ? ["building", "guessed"]
      : [properties.kind]) {
      const paths = found.get(kind) ?? { lines: new Path2D(), areas: [] };
      found.set(kind, paths);
      trace(paths.lines, lines);
      paths.areas.push(...areas);
    }
  }
  return found;
}

/**
 * @typedef {object} Pictures
 * @property {ImageBitmap[]} over the classes, and the layers above them
 * @property {HTMLImageElement | null} base from the online map
 * @property {{ image: HTMLImageElement, corners: Position[] } | null} reach
 */

/** @param {Tile} tile @param {Feature[]} features @param {Pictures} pictures @param {string[]} layers */
export function paint(tile, features, { over, base, reach }, layers) {
  const canvas = make("canvas", { width: SIDE, height: SIDE });
  const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d", { willReadFrequently: true }));
  const [paths, metre] = [pathsOf(tile, features), SIDE / sideOf(tile.z, inTile(tile, 0.5, 0.5)[1])];
  /** @param {string} kind @param {string} colour */
  const fill = (kind, colour, outline = "") => {
    Object.assign(pen, { fillStyle: colour, strokeStyle: outline, lineWidth: 1 });
    for (const area of paths.get(kind)?.areas ?? []) {
      pen.fill(area, "evenodd");
      if (outline) pen.stroke(area);
    }
  };
  /** @param {string} colour @param {number} edge */
  const streets = (colour, edge) => {
    for (const [kind, [metres, least]] of Object.entries(STREETS)) {
      Object.assign(pen, {
        strokeStyle: colour,
        lineWidth: Math.max(least, metres * metre) + edge,
        lineCap: "round",
        lineJoin: "round",
      });
      if (kind !== "path" || !edge) pen.stroke(paths.get(kind)?.lines ?? new Path2D());
      if (!edge) fill(kind, colour);
    }
  };
  fill("land", COLOURS.land);
  pen.globalCompositeOperation = "source-atop";
  if (base) {
    pen.drawImage(base, 0, 0, SIDE, SIDE);
  } else if (layers.includes("ground")) {
    for (const kind of /** @type {const} */ (["airfield", "park", "venue", "runway", "helipad"]))
      fill(kind, COLOURS[kind]);
    fill("water", COLOURS.water, "#6ea8d3");
    streets("#aaa69e", 1.8);
    streets("#ffffff", 0);
  }
  if (!base && layers.includes("buildings")) {
    fill("trees", COLOURS.trees);
    fill("building", COLOURS.building, metre > 0.3 ? "#9b968d" : "");
    fill("obstacle", `${COLOURS.obstacle}40`, COLOURS.obstacle);
  }
  pen.imageSmoothingEnabled = false;
  for (const [at, picture] of over.entries()) {
    pen.globalCompositeOperation = at ? "multiply" : "source-atop"; // a layer only darkens, so closed never looks open
    pen.drawImage(picture, 0, 0, SIDE, SIDE);
  }
  pen.globalCompositeOperation = "source-atop";
  if (!base && layers.includes("ground")) streets("#ffffff30", 0); // so that they show through the darkest class
  if (layers.includes("guessed")) fill("guessed", `${COLOURS.guessed}55`, COLOURS.guessed);
  const [corner, east, , south] = reach?.corners.map((each) => sharesOf(tile, each)) ?? [];
  if (reach && corner && east && south) {
    const [x, y] = corner;
    pen.scale(SIDE, SIDE);
    pen.transform(east[0] - x, east[1] - y, south[0] - x, south[1] - y, x, y);
    pen.drawImage(reach.image, 0, 0, 1, 1);
  }
  return canvas;
}
