// All that one tile needs from the server, for one look of the map.

import { make } from "../dom.js";
import { json, request } from "../requests.js";
import { get, query } from "../state.js";
import { app } from "../terrain.js";
import { isTilted } from "./camera.js";
import { nameOf } from "./mercator.js";
import { paint } from "./painting.js";
import { shown } from "./shown.js";

export const NESTED = { "1e-8": "#56b4e9", "1e-7": "#e69f00", "1e-6": "#86134f" };
const [KEPT_FEATURES, BASE_WAIT] = [300, 5000];
/** @type {Map<string, Promise<Feature[]>>} */
const known = new Map();

/**
 * @typedef {ReturnType<typeof lookNow>} Look
 */

/**
 * @typedef {object} Content
 * @property {Tile} tile
 * @property {string} settings
 * @property {HTMLCanvasElement} canvas
 * @property {Feature[]} features
 * @property {Feature[]} labels
 * @property {Relief[]} reliefs one, or one for each nested limit, and none for the flat map
 */

/** What a tile's content depends on. @param {Changes} [changes] */
export function lookNow(changes) {
  const layers = get("layers")
    .split(",")
    .filter((name) => !["falls", "surface", "ceiling"].includes(name));
  const height = layers.includes("slice") ? get("height") : "0";
  return { settings: String(query([], changes)), layers, height, isTilted: isTilted(), reach: shown.reach?.serial };
}

/** @param {Tile} tile @returns {Promise<Feature[]>} */
function featuresOf(tile) {
  const name = nameOf(tile);
  const found =
    known.get(name) ??
    json(`tiles/features/${name}.json`, `terrain=${Number(get("terrain") || 1)}`).then((all) => all.features);
  known.delete(name);
  known.set(name, found);
  found.catch(() => known.delete(name));
  for (const old of [...known.keys()].slice(0, -KEPT_FEATURES)) known.delete(old);
  return found;
}

/** Null if it does not come; the terrain's own map then stands in. @param {Tile} tile */
function baseOf({ z, x, y }) {
  const src = app.base_map.replace("{z}", `${z}`).replace("{x}", `${x}`).replace("{y}", `${y}`);
  const image = make("img", { crossOrigin: "anonymous", src });
  /** @type {Promise<null>} */
  const late = new Promise((resolve) => setTimeout(resolve, BASE_WAIT, null));
  return Promise.race([
    late,
    image.decode().then(
      () => image,
      () => null,
    ),
  ]);
}

/** @param {Tile} tile @param {Look} look @param {AbortSignal} [signal] @returns {Promise<Content>} */
export async function load(tile, { settings, layers, height, isTilted }, signal) {
  const [name, reach] = [nameOf(tile), shown.reach];
  const [features, base] = [featuresOf(tile), layers.includes("online") && app.base_map ? baseOf(tile) : null];
  const [over, reliefs] = [/** @type {ImageBitmap[]} */ ([]), /** @type {Relief[]} */ ([])];
  for (const layer of ["classes", layers.includes("slice") && "risk", layers.includes("people") && "people"]) {
    if (!layer) continue;
    const response = await request(`tiles/${layer}/${name}.png`, `${settings}&height=${encodeURIComponent(height)}`, {
      signal,
    });
    over.push(await createImageBitmap(await response.blob()));
  }
  for (const limit of !isTilted ? [] : layers.includes("nested") ? Object.keys(NESTED) : [""]) {
    const asked = new URLSearchParams(settings);
    for (const [key, value] of limit ? Object.entries({ limit, measure: "individual" }) : []) asked.set(key, value);
    reliefs.push(await json(`tiles/relief/${name}.json`, asked, { signal }));
  }
  const canvas = paint(tile, await features, { over, base: await base, reach }, layers);
  const labels = (await features).filter(({ properties }) => properties.kind === "label");
  return { tile, settings, canvas, features: await features, labels, reliefs };
}
