// What the panels have put on the map.

/**
 * @typedef {object} Marker
 * @property {Position} position
 * @property {string} text
 * @property {string} title
 * @property {string} [kind]
 * @property {number} [height] in metres above the ground
 * @property {(position: Position) => void} [moved]
 * @property {() => void} [pressed]
 * @property {() => void} [removed]
 */

export const shown = {
  /** @type {Profile | null} */ route: null,
  /** @type {Profile | null} */ mission: null,
  /** @type {Record<string, Position[]> | null} */ falls: null,
  /** @type {Geometry | null} */ found: null,
  /** @type {Shape[]} */ shapes: [],
  /** @type {Position[]} */ outline: [],
  /** @type {{ serial: number, image: HTMLImageElement, corners: Position[], legend: Shade[] } | null} */ reach: null,
  /** By the panel that owns them. @type {Record<string, Marker[]>} */ markers: {},
};
/** @type {(() => void)[]} */
const listeners = [];

/** @param {() => void} react */
export const onShown = (react) => listeners.push(react);

/** @param {Partial<typeof shown>} changes */
export function show(changes) {
  Object.assign(shown, changes, { markers: { ...shown.markers, ...changes.markers } });
  for (const react of listeners) react();
}
