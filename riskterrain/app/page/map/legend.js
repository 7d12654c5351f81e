// The legend, which has a line for each colour that the map may show now.

import { byId, make } from "../dom.js";
import { get, shows, watch } from "../state.js";
import { app, facts, onFacts } from "../terrain.js";
import { aircraftName, clock, dayName } from "../words.js";
import { isTilted, viewState } from "./camera.js";
import { sideOf } from "./mercator.js";
import { MARKS } from "./overlays.js";
import { COLOURS } from "./painting.js";
import { onShown, shown } from "./shown.js";
import { volumeLegend } from "./solids.js";

const { land, park, water, guessed, obstacle } = COLOURS;
const FLAT = "The ground is taken as flat: there is no elevation data.";
let written = "";

/** @param {Shade} shade */
function row({ name, words, colour, stripe }) {
  const swatch = make("i");
  const ground = name === "open" ? `linear-gradient(90deg, ${land} 33%, ${park} 0 66%, ${water} 0)` : land;
  swatch.style.background = `repeating-linear-gradient(135deg, ${stripe ?? colour} 0 2px, ${colour} 0 6px), ${ground}`;
  return make("li", {}, swatch, words);
}

function write() {
  const [{ legends, settings, cell_m }, { zoom, latitude }] = [facts, viewState()];
  const isFar = sideOf(Math.floor(zoom) + 1, latitude) / 256 >= 2 * cell_m;
  const order = ["open", "higher", "closed", "edge", "unknown"];
  const shades = [
    ...order.flatMap((name) => legends.classes.filter((shade) => shade.name === name)),
    ...(shows("buildings") ? [{ words: "A wire, a crane or another obstacle", colour: `${obstacle}60` }] : []),
    ...(isFar && facts.may_be_pending ? legends.pending : []),
    ...(isTilted() ? volumeLegend() : []),
    ...(shows("slice")
      ? legends.risk.map((shade) => ({ ...shade, words: shade.words.replace("that height", `${get("height")} m`) }))
      : []),
    ...(shows("people") ? legends.people : []),
    ...(shows("guessed") ? [{ words: "A building whose height is a guess", colour: `${guessed}99` }] : []),
    ...(shown.reach?.legend ?? []),
    ...(shown.falls ? [MARKS.ground, MARKS.roof, MARKS.wall] : []),
    ...(shown.route ? [MARKS.route] : []),
    ...(shown.mission ? [MARKS.mission, ...(shown.mission.no_fly.includes(true) ? [MARKS.violation] : [])] : []),
  ];
  const title = `${aircraftName(settings.aircraft)}, ${dayName(settings.day)}, ${clock(settings.hour)}`;
  const credit = `${facts.short_credit}${shows("online") && app.base_map ? `; base map from ${new URL(app.base_map).host}` : ""}`;
  const now = JSON.stringify([title, shades, isFar, credit]);
  if (now === written) return;
  written = now;
  byId("legend-title").textContent = title;
  byId("credit").textContent = credit;
  const far = isFar ? [make("li", { className: "faint" }, "From this far, each spot shows the worst near it.")] : [];
  const flat = facts.has_elevation ? [] : [make("li", { className: "faint" }, FLAT)];
  byId("legend").replaceChildren(...shades.map(row), ...flat, ...far);
}

watch(["view", "layers", "height", "colour"], write);
onFacts(write);
onShown(write);
