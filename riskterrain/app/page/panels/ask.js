// The answer for a clicked place, and for one height above it.

import { button, byId, field, folded, line, make, typed } from "../dom.js";
import { tools } from "../map/picking.js";
import { show } from "../map/shown.js";
import { answering, json } from "../requests.js";
import { get, positionOf, query, set, shows, textOf, watch } from "../state.js";
import { facts } from "../terrain.js";
import { oneIn } from "../words.js";
import { hourChart, riskChart } from "./charts.js";
import { remediesOf } from "./verdict.js";

const [placeAnswer, pointAnswer, height] = [byId("place-answer"), byId("point-answer"), field("height")];
let revealed = "";
const INTRODUCTION = [
  "The colours show where a drone may fly without too much risk to the people below.",
  "Click a place or find a street to learn why. Plan finds a route, and Settings takes your aircraft.",
];

/** @param {Changes} [more] */
function pinQuery(more) {
  const [lon, lat] = positionOf(get("pin")) ?? [0, 0];
  return query([], { lat, lon, ...more });
}

/** @param {Place} place @param {Otherwise} [otherwise] */
function placeOf(place, otherwise) {
  const [byHeight, byHour] = [
    "The risk at each height, against the limit",
    "The height from which it is open, by hour",
  ];
  const { height_m, times_limit } = place.by_height;
  return [
    make("h2", { dir: "auto" }, place.near ?? "This place"),
    line(get("pin").replace(",", ", "), "faint"),
    line(place.sentence, `verdict ${place.class}`),
    make(
      "p",
      { className: "buttons" },
      button("Start here", () => set({ start: get("pin"), pin: null, tab: "plan" })),
      button("Fly to here", () => set({ goal: get("pin"), pin: null, tab: "plan" })),
    ),
    ...(place.class === "unknown"
      ? []
      : [
          ...(otherwise ? remediesOf(otherwise.remedies) : [line("Trying the other hours", "busy")]),
          ...(otherwise
            ? [make("h3", {}, byHour), hourChart(byHour, otherwise.by_hour.clearance_m, place.rim_m, facts.settings)]
            : []),
          make("h3", {}, byHeight),
          riskChart(byHeight, height_m, times_limit),
        ]),
  ];
}

/** @param {Point} point */
function pointOf(point) {
  const { height_m, clearance_m, no_fly, on_rim, explanations, warnings, individual, collective, traced } = point;
  const [answer, kind] = no_fly
    ? [`No-fly at ${height_m} m: ${explanations.join("; ")}.`, "closed"]
    : on_rim
      ? [`Not known to be open at ${height_m} m.`, "edge"]
      : !point.open
        ? [
            `The risk at ${height_m} m is under the limits, but that height is ${point.too_windy ? "too windy" : "not allowed"}.`,
            "higher",
          ]
        : [
            `Open at ${height_m} m${height_m < (clearance_m ?? Infinity) ? ", in a gap under no-fly air" : ""}.`,
            "open",
          ];
  const falls =
    traced &&
    `At ${traced.speed_m_s} m/s on the worst heading, ${traced.heading_deg}\u00b0, 95 % of falls end within ` +
      `${Math.round(traced.landing.reach_m)} m, and ${Math.round(100 * traced.on_roofs)} % on roofs.`;
  return [
    line(answer, `verdict ${kind}`),
    line(
      `In an hour there, the chance of harming somebody is ${oneIn(collective)}. For the worst single spot it is ${oneIn(individual)}.`,
    ),
    ...(falls ? [line(falls)] : []),
    ...warnings.filter((text) => !facts.cautions.includes(text)).map((text) => line(text, "faint")),
    ...folded("What this assumes", facts.assumes),
  ];
}

tools.ask = (position) => set({ pin: textOf(position), tab: "ask" });
height.onchange = () => set({ height: typed(height) });

watch(["pin", "height"], () => {
  const position = positionOf(get("pin"));
  [byId("at-height").hidden, height.value] = [!position, get("height")];
  const pin = {
    text: "?",
    title: "The place that you asked about",
    kind: "pin",
    moved: tools.ask,
    removed: () => set({ pin: null }),
  };
  show({ markers: { ask: position ? [{ ...pin, position }] : [] } });
});

answering(
  placeAnswer,
  ["pin"],
  () => {
    if (positionOf(get("pin"))) return "Looking at this place";
    placeAnswer.append(...INTRODUCTION.map((text) => line(text)));
    return false;
  },
  async function* (signal) {
    const place = await json("place", pinQuery(), { signal });
    yield () => {
      placeAnswer.replaceChildren(...placeOf(place));
      if (revealed !== get("pin")) placeAnswer.querySelector(".verdict")?.scrollIntoView({ block: "nearest" });
      revealed = get("pin");
    };
    if (place.class === "unknown") return;
    const otherwise = await json("remedies", pinQuery(), { signal });
    yield () => placeAnswer.replaceChildren(...placeOf(place, otherwise));
  },
);

answering(
  pointAnswer,
  ["pin", "height", "layers"],
  () => {
    show({ falls: null });
    return positionOf(get("pin")) ? "Looking at this height" : false;
  },
  async function* (signal) {
    /** @type {Point} */
    const point = await json(shows("falls") ? "falls" : "query", pinQuery({ height: get("height") }), { signal });
    yield () => {
      pointAnswer.replaceChildren(...pointOf(point));
      show({ falls: point.ends ?? null });
    };
  },
);
