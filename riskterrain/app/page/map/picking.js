// What a click on the map does. That depends on the tool, or without one on the tab.

import { byId } from "../dom.js";
import { get } from "../state.js";
import { facts } from "../terrain.js";
import { isTilted, viewport } from "./camera.js";
import { groundAt } from "./tiles.js";

/** @type {Record<string, (position: Position) => void>} */
export const tools = {};
const STEPS = 300;

/** The ground under a pixel of the map. @param {number} x @param {number} y @returns {Position} */
export function positionAt(x, y) {
  const view = viewport();
  const eye = view.cameraPosition[2] / view.getDistanceScales().unitsPerMeter[2];
  const depth = 3 * (eye - view.position[2]);
  for (let step = 1; isTilted() && facts.has_elevation && step <= STEPS; step += 1) {
    const targetZ = eye - (depth * step) / STEPS;
    const [lon, lat] = view.unproject([x, y], { targetZ });
    if (groundAt([lon, lat]) >= targetZ) return [lon, lat];
  }
  const [lon, lat] = view.unproject([x, y], { targetZ: view.position[2] });
  return [lon, lat];
}

/** @param {{ clientX: number, clientY: number }} event */
export function positionOfPointer({ clientX, clientY }) {
  const { left, top } = byId("map").getBoundingClientRect();
  return positionAt(clientX - left, clientY - top);
}

export const toolNow = () =>
  get("tool") || (get("tab") !== "plan" ? "ask" : !get("start") ? "start" : !get("goal") ? "goal" : "ask");

/** @param {Position} position */
export const pick = (position) => tools[toolNow()]?.(position);
