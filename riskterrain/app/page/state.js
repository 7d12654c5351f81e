// What a visitor sees. All that a link should carry lives in the address, after the #.

export const SETTINGS = [
  "terrain",
  "hour",
  "day",
  "aircraft",
  "wind",
  "parachute",
  "measure",
  "limit",
  "collective_limit",
  "failure_rate",
  "legal_ceiling",
  "drawn",
];

let values = new URLSearchParams(location.hash.slice(1));
/** @type {{ keys: string[], react: () => void }[]} */
const watchers = [];
/** @type {Record<string, string>} */
const defaults = {};
/** Keys that are not worth a link. @type {Record<string, string>} */
const passing = { tool: "", playing: "", mission: "" };
let writing = 0;

/** @param {string} key */
export const get = (key) => (Object.hasOwn(passing, key) ? passing[key] : (values.get(key) ?? defaults[key])) ?? "";

/** @param {Record<string, string>} given */
export const setDefaults = (given) => Object.assign(defaults, given);

/** @param {string[]} keys */
function tell(keys) {
  for (const watcher of watchers) if (watcher.keys.some((key) => keys.includes(key))) watcher.react();
}

function write() {
  history.replaceState(null, "", `#${String(values).replaceAll("%2C", ",").replaceAll("%3A", ":")}`);
}

/** Null or empty text gives a key its default. @param {Changes} changes */
export function set(changes) {
  const before = Object.keys(changes).map((key) => ({ key, value: get(key) }));
  for (const [key, value] of Object.entries(changes)) {
    if (Object.hasOwn(passing, key)) passing[key] = String(value ?? "");
    else if (value === null || value === "") values.delete(key);
    else values.set(key, String(value));
  }
  clearTimeout(writing);
  if ("view" in changes) writing = setTimeout(write, 250);
  else write();
  tell(before.filter(({ key, value }) => get(key) !== value).map(({ key }) => key));
}

/** React now, and whenever one of the keys changes. @param {string[]} keys @param {() => void} react */
export function watch(keys, react) {
  watchers.push({ keys, react });
  react();
}

/** The settings and any further keys, as a request takes them. @param {string[]} [keys] @param {Changes} [more] */
export function query(keys = [], more = {}) {
  const pairs = [...new Set([...SETTINGS, ...keys, ...Object.keys(more)])].map((key) => [
    key,
    String(more[key] ?? get(key)),
  ]);
  return new URLSearchParams(pairs.filter(([, value]) => value));
}

/** @param {string} layer */
export const shows = (layer) => get("layers").split(",").includes(layer);

/** From `lat,lon`, with any height after it left aside. @param {string} text @returns {Position | null} */
export function positionOf(text) {
  const [lat = Number.NaN, lon = Number.NaN] = text.split(",").map(Number.parseFloat);
  return Math.abs(lat) <= 85 && Math.abs(lon) <= 180 ? [lon, lat] : null;
}

/** @param {Position} position */
export const textOf = ([lon, lat]) => `${lat.toFixed(6)},${lon.toFixed(6)}`;

addEventListener("hashchange", () => {
  const [before, now] = [values, new URLSearchParams(location.hash.slice(1))];
  if (before.get("terrain") !== now.get("terrain")) return location.reload();
  values = now;
  tell([...before.keys(), ...now.keys()].filter((key) => before.get(key) !== now.get(key)));
});
