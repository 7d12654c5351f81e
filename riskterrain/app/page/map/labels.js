// The names on the map. They are text in the page, so the browser shapes every script, and none can be markup.

import { byId, make } from "../dom.js";
import { groundAt } from "./tiles.js";

const RANKS = ["zone", "airfield", "main road", "park", "water", "venue", "street", "path", "building"];
const [MOST, CELL, REPEAT] = [120, 14, 320]; // the last two in pixels
const REST = 120; // ms
let [chosen, waiting] = [/** @type {Feature[]} */ ([]), 0];
const ruler = /** @type {CanvasRenderingContext2D} */ (make("canvas").getContext("2d"));
ruler.font = "12px system-ui, sans-serif";
/** @type {WeakMap<Feature, { element: HTMLElement, width: number }>} */
const made = new WeakMap();

/** @param {Feature} feature */
function labelOf(feature) {
  const { name = "", of = "" } = feature.properties;
  const text = name.length > 48 ? `${name.slice(0, 46)}\u2026` : name;
  const found = made.get(feature) ?? {
    element: make("span", { className: of, dir: "auto" }, text),
    width: ruler.measureText(text).width,
  };
  made.set(feature, found);
  return found;
}

/** Where a label is on the screen, and the pixels that it has along its street. @param {Feature} feature @param {any} view */
function spotOf(feature, view) {
  const { type, coordinates } = feature.geometry;
  const ends = type === "Point" ? [coordinates, coordinates] : coordinates;
  const [[x0, y0, depth], [x1, y1]] = ends.map((/** @type {Position} */ end) => view.project([...end, groundAt(end)]));
  const [room, angle] =
    type === "Point" ? [1e3, 0] : [Math.hypot(x1 - x0, y1 - y0), Math.atan((y1 - y0) / (x1 - x0)) || 0];
  const rank = RANKS.indexOf(feature.properties.of ?? "");
  return {
    feature,
    x: (x0 + x1) / 2,
    y: (y0 + y1) / 2,
    room: depth < 1 ? room : 0,
    angle,
    rank: rank < 0 ? RANKS.length : rank,
  };
}

/** As many as fit, the most important first. @param {Feature[]} features @param {any} view */
function choose(features, view) {
  const spots = features.map((feature) => spotOf(feature, view));
  const [taken, placed] = [new Set(), /** @type {typeof spots} */ ([])];
  for (const spot of spots.sort((one, other) => one.rank - other.rank || other.room - one.room)) {
    const { feature, x, y, room, angle } = spot;
    if (x < 20 || y < 10 || x > view.width - 20 || y > view.height - 10 || placed.length >= MOST) continue;
    const { width } = labelOf(feature);
    const isRepeat = placed.some(
      (other) =>
        other.feature.properties.name === feature.properties.name && Math.hypot(other.x - x, other.y - y) < REPEAT,
    );
    const cells = Array.from({ length: Math.ceil(width / 7) + 1 }, (_, at) =>
      [x + (7 * at - width / 2) * Math.cos(angle), y + (7 * at - width / 2) * Math.sin(angle)].map((pixel) =>
        Math.round(pixel / CELL),
      ),
    );
    if (room < 0.45 * width || isRepeat || cells.some((cell) => taken.has(`${cell}`))) continue;
    for (const [across = 0, down = 0] of cells)
      for (let at = 0; at < 9; at += 1) taken.add(`${across + (at % 3) - 1},${down + Math.floor(at / 3) - 1}`);
    placed.push(spot);
  }
  return placed.map(({ feature }) => feature);
}

/** @param {any} view */
function follow(view) {
  for (const { feature, x, y, angle } of chosen.map((each) => spotOf(each, view))) {
    labelOf(feature).element.style.transform = `translate(${x}px, ${y}px) translate(-50%, -50%) rotate(${angle}rad)`;
  }
}

/** The labels follow the map at once, and are chosen anew when it rests. @param {Feature[]} features @param {any} view */
export function placeLabels(features, view) {
  follow(view);
  clearTimeout(waiting);
  byId("labels").ariaBusy = "true";
  waiting = setTimeout(() => {
    chosen = choose(features, view);
    follow(view);
    byId("labels").replaceChildren(...chosen.map((feature) => labelOf(feature).element));
    byId("labels").ariaBusy = "false";
  }, REST);
}
