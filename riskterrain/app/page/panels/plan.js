// A route between two places, and its files.

import { button, byId, field, line } from "../dom.js";
import { tools } from "../map/picking.js";
import { show } from "../map/shown.js";
import { answering, download, json } from "../requests.js";
import { get, positionOf, query, set, textOf, watch } from "../state.js";
import { messageOf } from "../words.js";
import { offerDossier } from "./dossier.js";
import { search } from "./search.js";
import { headlineOf, refusalOf, verdictOf } from "./verdict.js";

const KEYS = ["start", "goal", "margin", "weight", "speed"];
/** @type {Record<string, Changes>} */
const FORMATS = {
  "QGroundControl (PX4)": { format: "plan", autopilot: "px4" },
  "QGroundControl (ArduPilot)": { format: "plan", autopilot: "ardupilot" },
  "Mission Planner": { format: "waypoints", autopilot: "ardupilot" },
  DJI: { format: "kmz" },
  Litchi: { format: "csv" },
  "Google Earth": { format: "kml" },
};
const [answer, files, notes] = [byId("route-answer"), byId("route-files"), byId("route-notes")];

const vias = () => get("via").split(";").filter(Boolean);

/** @param {Changes} [more] */
function journey(more) {
  const found = query(KEYS, more);
  for (const via of vias()) found.append("via", via);
  return found;
}

/** @param {string} text @param {string} mark @param {string} title @param {(text: string) => void} change */
function stop(text, mark, title, change) {
  const position = positionOf(text);
  const moved = (/** @type {Position} */ to) => change([textOf(to), ...text.split(",").slice(2)].join());
  return position
    ? [
        {
          position,
          text: mark,
          title: `${title}. Drag it, or double-click to remove it.`,
          moved,
          removed: () => change(""),
        },
      ]
    : [];
}

/** A via point goes into the leg that it lengthens least. @param {Position} position */
function addVia(position) {
  const stops = [get("start"), ...vias(), get("goal")].map((text) => positionOf(text) ?? position);
  /** @param {Position} one @param {Position} other */
  const apart = (one, other) => Math.hypot((one[0] - other[0]) * Math.cos((one[1] * Math.PI) / 180), one[1] - other[1]);
  const detours = stops
    .slice(1)
    .map((to, at) => apart(stops[at] ?? to, position) + apart(position, to) - apart(stops[at] ?? to, to));
  set({
    via: vias()
      .toSpliced(detours.indexOf(Math.min(...detours)), 0, textOf(position))
      .join(";"),
    tool: null,
  });
}

tools.via = addVia;
for (const key of ["start", "goal"]) {
  const input = field(key);
  tools[key] = (position) => set({ [key]: textOf(position) });
  input.oninput = () => input.setCustomValidity("");
  input.onchange = async () => {
    const text = input.value.trim();
    if (/^(-?[\d.]+, ?-?[\d.]+(, ?[\d.]+)?)?$/.test(text)) return set({ [key]: text.replaceAll(" ", "") });
    try {
      const [{ lon, lat }] = await search(text);
      set({ [key]: textOf([lon, lat]) });
      input.value = get(key);
    } catch (error) {
      set({ [key]: null });
      input.value = text;
      input.setCustomValidity(messageOf(error));
      input.reportValidity();
    }
  };
  watch([key], () => {
    input.value = get(key);
    input.setCustomValidity("");
  });
}
byId("clear-route").onclick = () => set({ start: null, goal: null, via: null, tool: null });

watch(["start", "goal", "via"], () => {
  const changeVia = (/** @type {number} */ at) => (/** @type {string} */ text) =>
    set({ via: vias().with(at, text).filter(Boolean).join(";") });
  const plan = [
    ...stop(get("start"), "A", "Start", (start) => set({ start })),
    ...stop(get("goal"), "B", "Goal", (goal) => set({ goal })),
    ...vias().flatMap((text, at) => stop(text, `${at + 1}`, `Via point ${at + 1}`, changeVia(at))),
  ];
  show({ markers: { plan } });
});

answering(
  answer,
  [...KEYS, "via"],
  () => {
    files.hidden = true;
    notes.replaceChildren();
    show({ route: null });
    return get("start") && get("goal") ? "Planning the route and checking it" : false;
  },
  async function* (signal) {
    /** @type {Headline | Refusal} */
    const route = await json("route", journey({ brief: true }), { signal });
    if (route.found === false) return yield () => answer.replaceChildren(...refusalOf(route));
    yield () => {
      answer.replaceChildren(headlineOf(route, "The route"), line("Working out its profile and its warnings", "busy"));
      show({ route: route.profile });
    };
    /** @type {Verdict} */
    const verdict = await json("route", journey(), { signal });
    yield () => {
      answer.replaceChildren(...verdictOf(verdict, "The route"));
      files.hidden = false;
    };
  },
);

byId("mission-formats").append(
  ...Object.entries(FORMATS).map(([name, keys]) => button(name, () => download(notes, "route/file", journey(keys)))),
);
offerDossier("route-dossier", () => ["route/dossier", journey()]);
