// The facts of the app and of the terrain, under the visitor's settings.

import { json } from "./requests.js";
import { query, SETTINGS, watch } from "./state.js";
import { messageOf } from "./words.js";

/** @type {App} */
export const app = await json("app");
/** They are those of the last settings that could be used. @type {Facts} */
export let facts;
/** The terrain's own settings. @type {Facts["settings"]} */
export let own;
/** Why the present settings cannot be used. */
export let problem = "";
/** @type {(() => void)[]} */
const listeners = [];

/** React now, and whenever the facts are new. @param {() => void} react */
export function onFacts(react) {
  listeners.push(react);
  react();
}

/** @param {string} number */
export async function openTerrain(number) {
  facts = await json("terrain", new URLSearchParams({ terrain: number }));
  own = facts.settings;
  let asked = 0;
  watch(SETTINGS, async () => {
    const turn = ++asked;
    const found = await json("terrain", query()).catch(messageOf);
    if (turn !== asked) return;
    [facts, problem] = typeof found === "string" ? [facts, found] : [found, ""];
    for (const react of listeners) react();
  });
}
