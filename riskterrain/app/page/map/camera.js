// Where the map is seen from. The key `view` holds the latitude, longitude, zoom, bearing and pitch.

import { byId } from "../dom.js";
import { get, set, watch } from "../state.js";
import { facts } from "../terrain.js";
import { boxOf, overlap } from "./mercator.js";

const [MIN_ZOOM, MAX_ZOOM, MAX_PITCH] = [6, 19, 60];
const LEGEND = 340; // pixels that it covers of a wide map
const frame = byId("map");
let camera = { latitude: 0, longitude: 0, zoom: 12, bearing: 0, pitch: 0 };
let [level, written] = [0, "none yet"];

/** @param {number} value @param {number} low @param {number} high */
const within = (value, low, high) => Math.min(high, Math.max(low, value));

export const isTilted = () => camera.pitch > 0;

export const viewState = () => ({
  ...camera,
  position: [0, 0, isTilted() ? level : 0],
  minZoom: MIN_ZOOM,
  maxZoom: MAX_ZOOM,
  maxPitch: MAX_PITCH,
});

export const viewport = () =>
  new deck.WebMercatorViewport({ ...viewState(), width: frame.clientWidth, height: frame.clientHeight });

/** The camera looks at this elevation. @param {number} metres */
export function setLevel(metres) {
  level = metres;
}

/** The centre stays over the terrain. @param {Partial<typeof camera>} changes */
export function move(changes) {
  const [{ latitude, longitude, zoom, bearing, pitch }, [west, south, east, north]] = [
    { ...camera, ...changes },
    facts.bbox,
  ];
  camera = {
    latitude: within(latitude, south, north),
    longitude: within(longitude, west, east),
    zoom: within(zoom, MIN_ZOOM, MAX_ZOOM),
    bearing: bearing % 360,
    pitch: within(pitch, 0, MAX_PITCH),
  };
  written = Object.values(camera)
    .map((value, at) => Number(value.toFixed(at < 2 ? 6 : 2)))
    .join();
  set({ view: written });
}

/** @param {Box} box */
export function fit([west, south, east, north], maxZoom = 16.5) {
  const [width, height] = [frame.clientWidth, frame.clientHeight];
  const edge = Math.min(width, height) * (maxZoom === MAX_ZOOM ? 0.02 : 0.12);
  const padding = { top: edge, right: edge, bottom: edge, left: width > 3 * LEGEND ? LEGEND + edge / 3 : edge };
  const fitted = new deck.WebMercatorViewport({ width, height }).fitBounds(
    [
      [west, south],
      [east, north],
    ],
    { padding, maxZoom, minExtent: 1e-5 },
  );
  move({ latitude: fitted.latitude, longitude: fitted.longitude, zoom: fitted.zoom });
}

export const showAll = () => fit(facts.bbox, MAX_ZOOM);

/** The part of the terrain that is in view, with the ground at any of these elevations. */
export function boxInView(elevations = [isTilted() ? level : 0]) {
  const view = viewport();
  const corners = [
    [0, 0],
    [view.width, 0],
    [0, view.height],
    [view.width, view.height],
  ];
  return overlap(
    facts.bbox,
    boxOf(elevations.flatMap((targetZ) => corners.map((corner) => view.unproject(corner, { targetZ })))),
  );
}

watch(["view"], () => {
  if (get("view") === written) return;
  const numbers = get("view").split(",").map(Number);
  const [latitude = 0, longitude = 0, zoom = 0, bearing = 0, pitch = 0] = numbers;
  if (numbers.length >= 3 && numbers.every(Number.isFinite)) move({ latitude, longitude, zoom, bearing, pitch });
  else showAll();
});
