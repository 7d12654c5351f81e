// Checking a mission file, or the mission that the app was started with.

import { byId, field } from "../dom.js";
import { fit } from "../map/camera.js";
import { boxOf } from "../map/mercator.js";
import { show } from "../map/shown.js";
import { answering, json } from "../requests.js";
import { get, query, set } from "../state.js";
import { app } from "../terrain.js";
import { offerDossier } from "./dossier.js";
import { markersOf, verdictOf } from "./verdict.js";

const KEYS = ["heights", "autopilot", "home", "home_height", "return_height"];
const [answer, files, chooser] = [byId("check-answer"), byId("check-files"), field("mission-file")];
/** @type {File | null} */
let file = null;
let [chosen, fitted] = [0, ""];

/** What was said of an earlier file does not hold for the next. @param {File | undefined} given */
function choose(given) {
  if (!given) return;
  const forgotten = file ? Object.fromEntries(KEYS.map((key) => [key, null])) : {};
  file = given;
  set({ ...forgotten, mission: ++chosen, tab: "check", tool: null, playing: null });
}

/** @param {string} path @returns {[string, URLSearchParams, RequestInit]} */
function upload(path) {
  if (!file) return [path, query(KEYS), {}];
  if (file.size > app.limits.mission_bytes)
    throw new Error(`The file is over ${app.limits.mission_bytes / 1e6} MB. riskterrain check takes larger ones.`);
  return [path, query(KEYS, { name: file.name }), { method: "POST", body: file }];
}

chooser.onchange = () => {
  choose(chooser.files?.[0]);
  chooser.value = "";
};
addEventListener("dragover", (event) => event.preventDefault());
addEventListener("drop", (event) => {
  event.preventDefault();
  choose(event.dataTransfer?.files[0]);
});
byId("clear-mission").onclick = () => set({ mission: null });
if (app.has_mission) set({ mission: "given" });

answering(
  answer,
  [...KEYS, "mission"],
  () => {
    files.hidden = true;
    show({ mission: null, markers: { check: [] } });
    return get("mission") ? "Checking the mission" : false;
  },
  async function* (signal) {
    const [path, asked, options] = upload("check");
    /** @type {Verdict} */
    const verdict = await json(path, asked, { ...options, signal });
    yield () => {
      const { profile, violations, unchecked } = verdict;
      answer.replaceChildren(...verdictOf(verdict, file?.name ?? "The mission"));
      [files.hidden, byId("check-dossier").hidden] = [false, !file];
      if (unchecked.some((text) => text.includes("--"))) byId("unsaid").setAttribute("open", "");
      show({ mission: profile, markers: { check: markersOf(violations) } });
      if (profile && fitted !== get("mission")) fit(boxOf(profile.lon.map((lon, at) => [lon, profile.lat[at] ?? 0])));
      fitted = profile ? get("mission") : "";
    };
  },
);

offerDossier("check-dossier", () => upload("check/dossier"));
