// Which tiles are in view, and what there is to draw for them.

import { facts } from "../terrain.js";
import { messageOf } from "../words.js";
import { boxInView, isTilted, viewport, viewState } from "./camera.js";
import { load, lookNow } from "./loading.js";
import { childrenOf, flat, nameOf, overlap, parentOf, sharesOf, tileBox } from "./mercator.js";

/** @typedef {import("./loading.js").Content} Content */

const [AT_ONCE, KEPT, DEEPEST, RETRY] = [4, 160, 19, 3000];
/** By name and look. @type {Map<string, Content>} */
const kept = new Map();
/** By name: what was last drawn, for any look. @type {Map<string, Content>} */
const latest = new Map();
/** @type {Map<string, AbortController>} */
const loading = new Map();
/** @type {Map<string, { why: string, until: number }>} */
const failed = new Map();

/** @template T @param {Map<string, T>} cache @param {string} key @param {T} value */
function keep(cache, key, value) {
  cache.delete(key);
  cache.set(key, value);
  for (const old of [...cache.keys()].slice(0, -KEPT)) cache.delete(old);
}

/** From the centre outwards. Seen from above, a tile is never drawn smaller than it is, which could drop a closed pixel. */
function inView() {
  const [view, { position, longitude, latitude }] = [viewport(), viewState()];
  const [level = 0, metre] = [position[2], view.getDistanceScales().unitsPerMeter[2]];
  const eye = [
    view.cameraPosition[0] / 512,
    1 - view.cameraPosition[1] / 512,
    (view.cameraPosition[2] - level * metre) / 512,
  ];
  const [[eyeX = 0, eyeY = 0, eyeZ = 0], [x, y]] = [eye, flat([longitude, latitude])];
  const [rise, toCentre] = [(0.3 * eyeZ * 512) / metre, Math.hypot(eyeX - x, eyeY - y, eyeZ)];
  const box = boxInView(isTilted() ? [level - rise * Number(facts.has_elevation), level + rise] : undefined);
  /** @param {Tile} tile @param {number} x @param {number} y */
  const apart = (tile, x, y) => Math.hypot((tile.x + 0.5) / 2 ** tile.z - x, (tile.y + 0.5) / 2 ** tile.z - y);
  /** @param {Tile} tile @returns {Tile[]} */
  const cover = (tile) => {
    if (!box || !overlap(box, tileBox(tile))) return [];
    const nearness = isTilted()
      ? toCentre / Math.hypot(Math.max(0, apart(tile, eyeX, eyeY) - 0.3 / 2 ** tile.z), eyeZ)
      : 1;
    return tile.z < DEEPEST && 2 ** (view.zoom - tile.z) * nearness >= 1 ? childrenOf(tile).flatMap(cover) : [tile];
  };
  return cover({ z: 0, x: 0, y: 0 }).sort((one, other) => apart(one, x, y) - apart(other, x, y));
}

/** A tile's last content, or that of a larger tile, or of its four smaller ones. @param {Tile} tile */
function standIns(tile) {
  for (let above = tile; above.z >= 0; above = parentOf(above)) {
    const found = latest.get(nameOf(above));
    if (found) return [found];
  }
  return childrenOf(tile).flatMap((child) => latest.get(nameOf(child)) ?? []);
}

/** @param {Tile} tile @param {string} key @param {() => void} then */
async function begin(tile, key, then) {
  const control = new AbortController();
  loading.set(key, control);
  try {
    keep(kept, key, await load(tile, lookNow(), control.signal));
  } catch (error) {
    if (!control.signal.aborted) {
      keep(failed, key, { why: messageOf(error), until: Date.now() + RETRY });
      setTimeout(then, RETRY + 10);
    }
  }
  if (loading.get(key) === control) loading.delete(key);
  then();
}

/** What to draw now, the larger tiles first. What is missing is loaded, and `then` is called. @param {() => void} then */
export function contents(then) {
  const look = JSON.stringify(lookNow());
  const wanted = new Map(inView().map((tile) => [nameOf(tile) + look, tile]));
  for (const [key, control] of loading) {
    if (wanted.has(key)) continue;
    control.abort();
    loading.delete(key);
  }
  const found = { drawn: /** @type {Content[]} */ ([]), missing: 0, why: "" };
  for (const [key, tile] of wanted) {
    const [content, failure] = [kept.get(key), failed.get(key)];
    if (content) {
      keep(kept, key, content);
      keep(latest, nameOf(tile), content);
    } else {
      found.missing += 1;
      found.why ||= failure?.why ?? "";
      if (!loading.has(key) && loading.size < AT_ONCE && (failure?.until ?? 0) < Date.now()) begin(tile, key, then);
    }
    found.drawn.push(...standIns(tile));
  }
  return { ...found, drawn: [...new Set(found.drawn)].sort((one, other) => one.tile.z - other.tile.z) };
}

/** Load the view for other settings, so that it can change at one stroke. @param {Changes} changes @param {AbortSignal} signal */
export async function prepare(changes, signal) {
  const [look, tiles] = [lookNow(changes), inView()];
  const work = async () => {
    for (let tile = tiles.pop(); tile; tile = tiles.pop()) {
      const key = nameOf(tile) + JSON.stringify(look);
      keep(kept, key, kept.get(key) ?? (await load(tile, look, signal)));
    }
  };
  await Promise.all(Array.from({ length: AT_ONCE }, work));
}

/** The elevation at which the map draws the ground. @param {Position} position */
export function groundAt(position) {
  const [x, y] = flat(position);
  for (let z = DEEPEST; z >= 0 && isTilted() && facts.has_elevation; z -= 1) {
    const tile = { z, x: Math.floor(x * 2 ** z), y: Math.floor(y * 2 ** z) };
    const relief = latest.get(nameOf(tile))?.reliefs[0];
    if (!relief) continue;
    const [across = 0, down = 0] = sharesOf(tile, position).map((share) => Math.round(share * relief.steps));
    return relief.ground[down * (relief.steps + 1) + across] ?? 0;
  }
  return 0;
}
