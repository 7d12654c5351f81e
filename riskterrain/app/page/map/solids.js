// The layers of one tile in the tilted map: the ground, the buildings and the no-fly volume.

import { get, shows } from "../state.js";
import { facts } from "../terrain.js";
import { NESTED } from "./loading.js";
import { inTile, nameOf, partsOf, sideOf } from "./mercator.js";
import { COLOURS } from "./painting.js";
import { groundAt } from "./tiles.js";

/** @typedef {import("./loading.js").Content} Content */

const [LOW, HIGHER, CLOSED] = ["#b7a9e0", "#e68a00", "#9c1c5e"];
const SEAM = 1.004; // tiles overlap a little, so that no crack shows between them
/** @type {Record<string, Shade>} */
const CAUSES = {
  head_height: { words: "Head height", colour: "#f0e442" },
  individual: { words: "Risk to one spot", colour: "#cc79a7" },
  collective: { words: "People harmed", colour: "#e69f00" },
  collective_vehicles: { words: "Vehicles harmed", colour: "#56b4e9" },
  noise: { words: "Noise", colour: "#009e73" },
  other: { words: "A building, an obstacle or a zone", colour: "#6b7480" },
};
/** @type {WeakMap<Content, Map<string, object>>} */
const made = new WeakMap();

/** @param {string} colour */
export const rgb = (colour) => [1, 3, 5].map((at) => Number.parseInt(colour.slice(at, at + 2), 16));

/** @returns {Shade[]} */
export function volumeLegend() {
  if (shows("nested"))
    return Object.entries(NESTED).map(([limit, colour]) => ({ words: `Risk to one spot over ${limit}`, colour }));
  if (!shows("surface")) return [];
  return get("colour") === "cause"
    ? Object.values(CAUSES)
    : [{ words: "No-fly air that ends under the legal ceiling", colour: LOW }];
}

/** @template {object} T @param {Content} content @param {string} key @param {() => T} make */
function once(content, key, make) {
  const own = made.get(content) ?? new Map();
  made.set(content, own);
  if (!own.has(key)) own.set(key, make());
  return /** @type {T} */ (own.get(key));
}

/**
 * In metres from the tile's centre. It leaves out the squares at whose corners all `heights` are 0.
 * @param {Tile} tile @param {Relief} relief @param {number[]} [heights] @param {(node: number) => string} [colourOf]
 */
function meshOf(tile, { steps, ground }, heights, colourOf) {
  const [side, nodes] = [sideOf(tile.z, inTile(tile, 0.5, 0.5)[1]), steps + 1];
  const [positions, colors, texCoords] = [
    new Float32Array(3 * nodes ** 2),
    new Float32Array(3 * nodes ** 2).fill(1),
    new Float32Array(2 * nodes ** 2),
  ];
  const indices = [];
  for (const [node, elevation] of ground.entries()) {
    const [across, down] = [(node % nodes) / steps, Math.floor(node / nodes) / steps];
    positions.set(
      [(across - 0.5) * side * SEAM, (0.5 - down) * side * SEAM, elevation + (heights?.[node] ?? 0)],
      3 * node,
    );
    texCoords.set([across, down], 2 * node);
    if (colourOf)
      colors.set(
        rgb(colourOf(node)).map((value) => value / 255),
        3 * node,
      );
    const square = [node, node + nodes, node + 1, node + 1, node + nodes, node + nodes + 1];
    if (across < 1 && down < 1 && (!heights || square.some((corner) => heights[corner]))) indices.push(...square);
  }
  const attributes = {
    positions: { value: positions, size: 3 },
    colors: { value: colors, size: 3 },
    texCoords: { value: texCoords, size: 2 },
  };
  return { attributes, indices: { value: new Uint16Array(indices), size: 1 } };
}

/** @param {Content} content @param {string} name @param {object} props */
function meshLayer({ tile }, name, props) {
  const place = { coordinateSystem: deck.COORDINATE_SYSTEM.METER_OFFSETS, coordinateOrigin: inTile(tile, 0.5, 0.5) };
  return new deck.SimpleMeshLayer({
    id: `${name} ${nameOf(tile)}`,
    data: ONE,
    getPosition: [0, 0, 0],
    getColor: [255, 255, 255],
    ...place,
    ...props,
  });
}
const ONE = [0];

/** Zones are left to the volume, which knows their hours. @param {Content} content */
function prismsOf({ features }) {
  return features.flatMap(({ geometry, properties: { kind, bottom, top, guessed } }) =>
    (typeof top === "number" && kind !== "zone" ? partsOf(geometry).polygons : []).map((rings) => {
      const floor = bottom ?? Math.min(top ?? 0, ...(rings[0] ?? []).map(groundAt));
      const colour =
        kind === "building"
          ? guessed && shows("guessed")
            ? COLOURS.guessed
            : "#e9e6e0"
          : kind === "trees"
            ? "#7fae72"
            : COLOURS.obstacle;
      return {
        polygon: rings.map((ring) => ring.map((point) => [...point, floor])),
        height: (top ?? 0) - floor,
        colour: rgb(colour),
      };
    }),
  );
}

/** @param {Content} content @param {Relief} relief */
function ceilingOf({ tile }, { steps, ground }) {
  const every = Array.from({ length: steps / 4 + 1 }, (_, at) => 4 * at);
  /** @param {number} across @param {number} down */
  const at = (across, down) => [
    ...inTile(tile, across / steps, down / steps),
    (ground[down * (steps + 1) + across] ?? 0) + facts.settings.legal_ceiling,
  ];
  const [west, south, east, north] = facts.bbox;
  const lines = [0, steps / 2].flatMap((line) => [
    every.map((step) => at(step, line)),
    every.map((step) => at(line, step)),
  ]);
  return lines
    .map((line) => line.filter(([lon = 0, lat = 0]) => lon >= west && lon <= east && lat >= south && lat <= north))
    .filter((line) => line.length > 1);
}

/** @param {Content} content */
export function solidLayers(content) {
  const [relief] = content.reliefs;
  if (!relief) return [];
  const mesh = once(content, "ground", () => meshOf(content.tile, relief));
  const layers = [
    meshLayer(content, "ground", {
      mesh,
      texture: content.canvas,
      material: facts.has_elevation && { ambient: 0.6, diffuse: 0.4, specularColor: [0, 0, 0] },
    }),
  ];
  if (shows("buildings")) {
    /** @typedef {ReturnType<typeof prismsOf>[number]} Prism */
    layers.push(
      new deck.SolidPolygonLayer({
        id: `solids ${nameOf(content.tile)}`,
        data: once(content, "solids", () => prismsOf(content)),
        extruded: true,
        getElevation: (/** @type {Prism} */ prism) => prism.height,
        getFillColor: (/** @type {Prism} */ prism) => prism.colour,
      }),
    );
  }
  if (shows("ceiling")) {
    layers.push(
      new deck.PathLayer({
        id: `ceiling ${nameOf(content.tile)}`,
        data: once(content, `ceiling ${facts.settings.legal_ceiling}`, () => ceilingOf(content, relief)),
        getPath: (/** @type {number[][]} */ line) => line,
        getColor: [27, 36, 48, 70],
        widthUnits: "pixels",
        billboard: true,
      }),
    );
  }
  return layers.filter((layer) => layer.props.data.length);
}

/** @param {Content} content */
export function volumeLayers(content) {
  const [{ legal_ceiling, ceiling }, isNested] = [facts.settings, content.reliefs.length > 1];
  return content.reliefs
    .flatMap((relief, number) => {
      const { top, cause } = relief;
      if (!top || !(isNested || shows("surface"))) return [];
      /** @param {number} node */
      const colourOf = (node) => {
        if (isNested) return Object.values(NESTED)[number] ?? LOW;
        if (get("colour") === "cause")
          return (CAUSES[facts.causes[cause[node] ?? 0] ?? ""] ?? CAUSES.other)?.colour ?? LOW;
        return (top[node] ?? 0) >= ceiling ? CLOSED : (top[node] ?? 0) >= legal_ceiling ? HIGHER : LOW;
      };
      const mesh = once(content, `volume ${number} ${get("colour")} ${legal_ceiling}`, () =>
        meshOf(content.tile, relief, top, colourOf),
      );
      const opacity = (0.8 * (Number(get("opacity")) || 0.1) * (isNested ? 0.6 + 0.2 * number : 1)) ** 2.2; // deck.gl takes this root
      return mesh.indices.value.length
        ? [
            meshLayer(content, `volume ${number}`, {
              mesh,
              opacity,
              material: { ambient: 0.55, diffuse: 0.55, specularColor: [0, 0, 0] },
            }),
          ]
        : [];
    })
    .reverse();
}
