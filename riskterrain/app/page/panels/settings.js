// The aircraft, the wind and the limits, and what the terrain warns of.

import { button, byId, field, fields, line, make, typed } from "../dom.js";
import { get, SETTINGS, set } from "../state.js";
import { app, facts, onFacts, own, problem } from "../terrain.js";
import { aircraftName } from "../words.js";

const [inputs, parachute, speed, from] = [
  fields("[data-setting]"),
  field("parachute"),
  field("wind-speed"),
  field("wind-from"),
];

/** @param {string[]} spared */
const reset = (...spared) =>
  set(Object.fromEntries(SETTINGS.filter((key) => !spared.includes(key)).map((key) => [key, null])));

/** @param {string} key */
function textOf(key) {
  const value = problem && get(key) ? get(key) : facts.settings[key];
  return typeof value === "number" && value < 0.01 ? value.toExponential() : String(value);
}

field("aircraft").append(...facts.aircraft.map((name) => new Option(aircraftName(name), name)));
// The server judges each value, so that a wrong one leaves a lasting error and no answer.
for (const input of inputs) input.onchange = () => set({ [input.dataset.setting ?? ""]: typed(input) });
parachute.onchange = () => set({ parachute: parachute.checked === own.parachute ? null : parachute.checked });
speed.onchange = from.onchange = () => set({ wind: `${typed(speed) || 0},${typed(from) || 0}` });
byId("reset").onclick = () => reset("terrain", "drawn");
byId("another").hidden = !app.can_generate;

/** A field in which the visitor is typing is left alone. @param {HTMLInputElement} input @param {string} text */
function fill(input, text) {
  if (!input.dataset.typing) input.value = text;
}
for (const input of [...inputs, speed, from]) {
  for (const event of ["input", "change"])
    input.addEventListener(event, () => Object.assign(input.dataset, { typing: event === "input" ? "yes" : "" }));
}

onFacts(() => {
  const [metres = "0", degrees = "0"] = textOf("wind").split(",");
  for (const input of inputs) fill(input, textOf(input.dataset.setting ?? ""));
  fill(speed, metres);
  fill(from, degrees);
  parachute.checked = textOf("parachute") === "true";
  byId("harm").textContent = `Harm here means ${facts.harm}.`;
  byId("full-credit").textContent = facts.credit;
  byId("warnings").replaceChildren(...facts.warnings.map((text) => make("li", {}, text)));
  const way = /drawn/i.test(problem)
    ? button("Remove all that was drawn", () => set({ drawn: null }))
    : button("Undo the settings", () => reset("terrain", "drawn"));
  byId("cautions").replaceChildren(
    ...(problem ? [line(problem, "problem"), way] : facts.cautions.map((text) => line(text, "verdict higher"))),
  );
});
