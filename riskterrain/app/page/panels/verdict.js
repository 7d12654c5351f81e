// The verdict on a flight, planned or checked, and the remedies where there is none.

import { button, folded, line, list, make } from "../dom.js";
import { fit } from "../map/camera.js";
import { set } from "../state.js";
import { clock, length, oneIn, rounded, unflagged } from "../words.js";
import { heightChart, riskChart } from "./charts.js";

/** @type {Record<string, string>} */
const CAUSES = {
  head_height: "Too low over people or vehicles",
  individual: "Too much risk to one spot",
  collective: "Too many people at risk",
  collective_vehicles: "Too many vehicles at risk",
  noise: "Too loud",
  legal_ceiling: "Above the legal ceiling",
  ground: "Into the ground",
  fence: "Outside its own fence",
  unknown: "Over ground with no data",
};

/** @param {Violation} violation */
function wordsOf({ cause, name, where, leg_to, height_m, times_limit }) {
  const what = name ? `${where === "on the path" ? "Hits" : "May hit"} the ${name}` : (CAUSES[cause] ?? cause);
  const size = times_limit ? `, ${rounded(times_limit, 3)} times the limit` : "";
  return `${what}${size}, at ${Math.round(height_m)} m above the ground on the way to ${leg_to}${where === "on the path" ? "" : `, ${where}`}.`;
}

/** @param {Violation[]} violations @returns {import("../map/shown.js").Marker[]} */
export const markersOf = (violations) =>
  violations.map((violation, at) => ({
    position: [violation.lon, violation.lat],
    height: violation.height_m,
    text: `!${at + 1}`,
    title: wordsOf(violation),
    kind: "violation",
    pressed: () => {
      set({ tab: "check" });
      document.getElementById(`violation-${at}`)?.focus();
    },
  }));

/** @param {Remedy[]} remedies */
export function remediesOf(remedies) {
  const rows = remedies.map(({ words, settings }) =>
    Object.keys(settings).length ? button(words, () => set(settings), "row") : line(words),
  );
  return rows.length ? [make("h3", {}, "What would open it"), ...rows] : [];
}

/** @param {Refusal} refusal */
export const refusalOf = ({ reason, remedies }) => [
  line(
    unflagged(reason).replace(/ and passes the tracer \(hour (\S+)\)/, (_, hour) => ` at ${clock(hour)}`),
    "verdict closed",
  ),
  ...remediesOf(remedies),
];

/** @param {Headline} headline @param {string} name */
export function headlineOf({ passes, profile, length_m, duration_s, hour }, name, why = "") {
  const flight = ` It is ${length(length_m)} long, and takes ${duration_s < 90 ? `${Math.round(duration_s)} s` : `${rounded(duration_s / 60)} min`} from ${clock(hour)}.`;
  const answer = make("b", {}, `${name} ${passes ? "passes" : `does not pass${why}`}.`);
  return make("p", { className: `verdict ${passes ? "open" : "closed"}` }, answer, profile ? flight : "");
}

/** @param {Verdict} verdict @param {string} name */
export function verdictOf(verdict, name) {
  const { passes, violations, unchecked, profile, ...figures } = verdict;
  const [heights, risks] = ["Its height, over the shaded no-fly air", "Its risk along the way, against the limit"];
  const rows = violations.map((violation, at) => {
    const { lon, lat } = violation;
    return Object.assign(
      button(`!${at + 1} ${wordsOf(violation)}`, () => fit([lon, lat, lon, lat], 17), "row"),
      { id: `violation-${at}` },
    );
  });
  return [
    headlineOf(verdict, name, violations.length ? "" : ", since parts of it cannot be checked"),
    ...rows,
    ...(unchecked.length ? [make("h3", {}, "Not checked"), list(unchecked.map(unflagged))] : []),
    ...(profile ? [make("h3", {}, heights), heightChart(heights, profile, violations)] : []),
    ...(profile ? [make("h3", {}, risks), riskChart(risks, profile.distance_m, profile.times_limit)] : []),
    ...(passes && figures.expected_harm !== null
      ? [line(`The chance that a fall on this flight harms somebody is ${oneIn(figures.expected_harm)}.`)]
      : []),
    ...folded("Warnings", figures.warnings.map(unflagged), true),
    ...folded("What this assumes", figures.assumes.map(unflagged)),
  ];
}
