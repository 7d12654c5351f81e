// Asking the server. An answer to a question that has since changed is never shown.

import { folded, line, save } from "./dom.js";
import { get, SETTINGS, watch } from "./state.js";
import { messageOf, unflagged } from "./words.js";

const PAUSE = 120; // ms that a question waits for a further change

/** @param {string} path @param {URLSearchParams | string} [query] @param {RequestInit} [options] */
export async function request(path, query = "", options = {}) {
  const response = await fetch(`api/${path}?${query}`, options).catch((error) => {
    if (options.signal?.aborted) throw error;
    throw new Error(
      options.body ? "The file could not be sent. Choose it again." : "The app does not answer. Is it still running?",
    );
  });
  if (response.ok) return response;
  throw new Error(
    (await response.json().catch(() => null))?.error ?? `The app answered with the status ${response.status}.`,
  );
}

/** @param {string} path @param {URLSearchParams | string} [query] @param {RequestInit} [options] */
export const json = async (path, query, options) => (await request(path, query, options)).json();

/**
 * Keep a part of the page true of the settings and of some keys. `clear` takes the last answer away at once, and says
 * what is being worked on, if there is anything to ask. `ask` yields a function that shows each part of the new answer.
 * @param {HTMLElement} place
 * @param {string[]} keys
 * @param {() => string | false} clear
 * @param {(signal: AbortSignal) => AsyncIterable<() => void>} ask
 */
export function answering(place, keys, clear, ask) {
  let latest = new AbortController();
  watch([...SETTINGS, "playing", ...keys], async () => {
    latest.abort();
    latest = new AbortController();
    place.replaceChildren();
    const [{ signal }, work] = [latest, clear()];
    if (!work) return;
    if (get("playing")) return place.append(line("This waits until the day stops playing.", "faint"));
    place.append(line(work, "busy"));
    try {
      await new Promise((resume) => setTimeout(resume, PAUSE));
      for await (const show of ask(signal)) if (!signal.aborted) show();
    } catch (error) {
      if (!signal.aborted) place.replaceChildren(line(messageOf(error), "problem"));
    }
  });
}

/** The notes of a saved file go when the question changes. @type {Set<Element>} */
const noted = new Set();
watch([...SETTINGS, "start", "goal", "via", "mission"], () => {
  for (const place of noted) if (!place.querySelector(".busy")) place.replaceChildren();
});

/**
 * Save a file, and show its notes.
 * @param {Element} place @param {string} path @param {URLSearchParams} query @param {RequestInit} [options]
 */
export async function download(place, path, query, options) {
  noted.add(place);
  place.replaceChildren(line("Making the file", "busy"));
  try {
    const response = await request(path, query, options);
    const name = /filename="(.+)"/.exec(response.headers.get("Content-Disposition") ?? "")?.[1] ?? "download";
    save(await response.blob(), name);
    const notes = JSON.parse(response.headers.get("Riskterrain-Notes") ?? "[]").map(unflagged);
    place.replaceChildren(line(`Saved ${name}.`), ...folded("Read this before you use it", notes, true));
  } catch (error) {
    place.replaceChildren(line(messageOf(error), "problem"));
  }
}
