// The layers for what the panels have put on the map.

import { isTilted } from "./camera.js";
import { partsOf } from "./mercator.js";
import { shown } from "./shown.js";
import { rgb } from "./solids.js";
import { groundAt } from "./tiles.js";

export const MARKS = {
  route: { words: "Your route", colour: "#005a9e" },
  mission: { words: "The checked mission", colour: "#111111" },
  violation: { words: "The parts of it in no-fly air", colour: "#ff4d1a" },
  ground: { words: "A fall that ends on the ground", colour: "#111111" },
  roof: { words: "A fall that ends on a roof", colour: "#0a84ff" },
  wall: { words: "A fall that ends at the foot of a wall", colour: "#ff4d1a" },
};
const ON_TOP = { parameters: { depthCompare: "always", depthWriteEnabled: false } };

/** @template T @param {T} value */
const itself = (value) => value;
/** @param {Position} position */
const grounded = (position) => [...position, groundAt(position)];

/** With a white edge. @param {string} id @param {number[][][]} data @param {string} colour @param {number} width */
function lines(id, data, colour, width) {
  const style = {
    ...ON_TOP,
    data,
    getPath: itself,
    widthUnits: "pixels",
    billboard: true,
    capRounded: true,
    jointRounded: true,
  };
  const edge = { id: `${id} edge`, getColor: [255, 255, 255], getWidth: width + 3 };
  return data.length
    ? [edge, { id, getColor: rgb(colour), getWidth: width }].map((own) => new deck.PathLayer({ ...style, ...own }))
    : [];
}

/** @param {"route" | "mission"} id */
function flight(id) {
  const profile = shown[id];
  if (!profile) return [];
  const path = profile.lon.map((lon, at) => [
    lon,
    profile.lat[at] ?? 0,
    isTilted() ? (profile.ground_m[at] ?? 0) + (profile.height_m[at] ?? 0) : 0,
  ]);
  /** @type {number[][][]} */
  const bad = [];
  for (const [at, point] of path.entries()) {
    if (profile.no_fly[at] && !profile.no_fly[at - 1]) bad.push([point]);
    if (profile.no_fly[at]) bad.at(-1)?.push(path[at + 1] ?? point);
  }
  return [...lines(id, [path], MARKS[id].colour, 4), ...lines(`${id} no-fly`, bad, MARKS.violation.colour, 7)];
}

export function overlayLayers() {
  const { lines: streets, polygons } = partsOf(shown.found ?? { type: "" });
  const falls = Object.entries(shown.falls ?? {}).map(
    ([kind, ends]) =>
      new deck.ScatterplotLayer({
        ...ON_TOP,
        id: `falls ${kind}`,
        data: ends.map(grounded),
        getPosition: itself,
        radiusUnits: "pixels",
        getRadius: 2,
        getFillColor: rgb(MARKS[/** @type {"ground"} */ (kind)].colour),
        opacity: 0.5,
      }),
  );
  return [
    ...lines(
      "found",
      [...streets, ...polygons.flat()].map((line) => line.map(grounded)),
      "#00a5b8",
      3,
    ),
    ...lines(
      "shapes",
      shown.shapes.map(({ points }) => [...points, ...points.slice(0, 1)].map(grounded)),
      "#1b2430",
      2,
    ),
    ...lines("outline", shown.outline.length > 1 ? [shown.outline.map(grounded)] : [], "#1b2430", 2),
    ...falls,
    ...flight("mission"),
    ...flight("route"),
  ];
}
