// Finding a street or coordinates.

import { button, byId, field, make } from "../dom.js";
import { fit } from "../map/camera.js";
import { show } from "../map/shown.js";
import { json } from "../requests.js";
import { get, set, textOf } from "../state.js";
import { facts } from "../terrain.js";
import { messageOf } from "../words.js";

const [input, results] = [field("search-text"), byId("results")];
const PAUSE = 200; // ms after a key
let [asked, waiting] = [0, 0];

/** At least one place, or an error. @param {string} text @returns {Promise<[Found, ...Found[]]>} */
export async function search(text) {
  const found = await json("search", new URLSearchParams({ text, terrain: get("terrain") || "1" }));
  if (found.length) return found;
  throw new Error(
    `Nothing here is named \u201c${text}\u201d.${facts.has_names ? "" : " This terrain is too old to have street names; generate it again."}`,
  );
}

function close() {
  clearTimeout(waiting);
  asked += 1;
  results.replaceChildren();
}

/** @param {Found} place */
function go({ name, bbox, geometry, lon, lat }) {
  close();
  input.value = name;
  fit(bbox);
  show({ found: geometry });
  set({ pin: textOf([lon, lat]), tab: "ask", tool: null });
  byId("map").focus();
}

/** @param {boolean} isFinal whether Enter was pressed, which goes to a place that has no rival */
async function look(isFinal) {
  clearTimeout(waiting);
  const [turn, text] = [++asked, input.value.trim()];
  if (!text) {
    show({ found: null });
    return close();
  }
  const found = await search(text).catch(messageOf);
  if (turn !== asked) return;
  if (typeof found === "string") return results.replaceChildren(make("li", {}, found));
  const same = found.filter(({ name }) => name.toLowerCase() === text.toLowerCase());
  if (isFinal && (found.length === 1 || same.length === 1)) return go(same[0] ?? found[0]);
  results.replaceChildren(
    ...found.map((place) => {
      const choice = button(place.name, () => go(place), "row");
      choice.append(" ", make("span", { className: "faint" }, place.kind));
      return make("li", {}, choice);
    }),
  );
  if (isFinal) results.querySelector("button")?.focus();
}

input.oninput = () => {
  clearTimeout(waiting);
  // Half-typed coordinates lie outside the terrain, and are not worth a complaint.
  if (/^[^a-z]*\d[^a-z]*$/i.test(input.value)) close();
  else waiting = setTimeout(look, PAUSE, false);
};
byId("search").onsubmit = (event) => {
  event.preventDefault();
  look(true);
};
results.parentElement?.addEventListener("keydown", (event) => {
  const stops = [input, ...results.querySelectorAll("button")];
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (event.key === "Escape") {
    close();
    input.focus();
  }
  if (!step) return;
  event.preventDefault();
  stops[stops.indexOf(/** @type {HTMLInputElement} */ (event.target)) + step]?.focus();
});
addEventListener("pointerdown", ({ target }) => target instanceof Element && !target.closest("search") && close());
