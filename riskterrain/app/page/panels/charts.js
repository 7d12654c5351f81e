// Small charts, as SVG.

import { length } from "../words.js";

const [WIDTH, LEFT, RIGHT, TOP, BOTTOM] = [350, 44, 14, 8, 20];
const [BLUE, AMBER, CLOSED, GREY] = ["#005a9e", "#e68a00", "#86134f", "#55606e"];

/** @param {string} tag @param {Record<string, string | number>} attributes @param {(Node | string)[]} children */
function shape(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  element.append(...children);
  return element;
}

/** @typedef {{ low: number, high: number, ticks: [number, string][] }} Axis */

/** @param {string} title @param {number} height @param {Axis} across @param {Axis} up */
function chart(title, height, across, up) {
  /** @param {Axis} axis @param {number} value */
  const share = ({ low, high }, value) => Math.min(1, Math.max(0, (value - low) / (high - low || 1)));
  const x = (/** @type {number} */ value) => LEFT + share(across, value) * (WIDTH - LEFT - RIGHT);
  const y = (/** @type {number} */ value) => height - BOTTOM - share(up, value) * (height - TOP - BOTTOM);
  const svg = shape(
    "svg",
    { viewBox: `0 0 ${WIDTH} ${height}`, class: "chart", role: "img", "aria-label": title },
    ...up.ticks.flatMap(([value, text]) => [
      shape("path", { d: `M${LEFT} ${y(value)}H${WIDTH - RIGHT}`, stroke: "#dde1e7" }),
      shape("text", { x: LEFT - 4, y: y(value) + 4, "text-anchor": "end" }, text),
    ]),
    ...across.ticks.map(([value, text]) =>
      shape("text", { x: x(value), y: height - 5, "text-anchor": value < across.high ? "middle" : "end" }, text),
    ),
  );
  /** @param {number[]} xs @param {number[]} ys */
  const points = (xs, ys) => xs.map((value, at) => `${x(value).toFixed(1)},${y(ys[at] ?? 0).toFixed(1)}`).join(" ");
  return {
    svg,
    /** @param {number[]} xs @param {number[]} ys */
    curve: (xs, ys, stroke = BLUE) =>
      svg.append(shape("polyline", { points: points(xs, ys), fill: "none", stroke, "stroke-width": 2 })),
    /** @param {number[]} xs @param {number[]} ys @param {string} fill */
    area: (xs, ys, fill) =>
      svg.append(
        shape("polygon", { points: points([xs[0] ?? 0, ...xs, xs.at(-1) ?? 0], [up.low, ...ys, up.low]), fill }),
      ),
    /** @param {number} value @param {string} text */
    rule: (value, text) =>
      svg.append(
        shape("path", { d: `M${LEFT} ${y(value)}H${WIDTH - RIGHT}`, stroke: "#1b2430", "stroke-dasharray": "4 3" }),
        shape(
          "text",
          {
            x: WIDTH - RIGHT,
            y: y(value) - 3,
            "text-anchor": "end",
            stroke: "#fff",
            "stroke-width": 3,
            "paint-order": "stroke",
          },
          text,
        ),
      ),
    /** @param {number} at @param {number} value */
    dot: (at, value) => svg.append(shape("circle", { cx: x(at), cy: y(value), r: 4, fill: "#ff4d1a", stroke: "#000" })),
  };
}

/** From 0, with round ticks. @param {number} high @returns {Axis} */
function metres(high) {
  const power = 10 ** Math.floor(Math.log10(Math.max(high, 3) / 2.5));
  const step = power * ([5, 2].find((times) => times * power <= high / 2.5) ?? 1);
  return {
    low: 0,
    high,
    ticks: Array.from({ length: Math.floor(high / step) + 1 }, (_, at) => [at * step, length(at * step)]),
  };
}

/** Risk over its limit, against metres. @param {string} title @param {number[]} places @param {number[]} ratios */
export function riskChart(title, places, ratios) {
  const powers = ratios.map((ratio) => Math.log10(Math.max(1e-9, ratio)));
  const high = Math.max(1, Math.ceil(Math.max(...powers)));
  const ticks = Array.from(
    { length: high + 3 },
    (_, at) =>
      /** @type {[number, string]} */ ([
        at - 2,
        at === 2 ? "limit" : `${at < 6 ? 10 ** at / 100 : `1e${at - 2}`}\u00d7`,
      ]),
  );
  const { svg, curve, rule } = chart(title, 110, metres(places.at(-1) ?? 1), { low: -2, high, ticks });
  rule(0, "");
  curve(places, powers);
  return svg;
}

/** @param {string} title @param {(number | null)[]} clearances @param {number | null} rim_m @param {Facts["settings"]} settings */
export function hourChart(title, clearances, rim_m, { ceiling, legal_ceiling }) {
  const ticks = [0, 6, 12, 18].map((hour) => /** @type {[number, string]} */ ([hour, `${hour}:00`]));
  const { svg, area, rule } = chart(title, 120, { low: -0.5, high: 23.5, ticks }, metres(ceiling));
  for (const [hour, clearance] of clearances.entries()) {
    const top = clearance ?? ceiling;
    area(
      [hour - 0.4, hour + 0.4],
      [top, top],
      top >= ceiling ? CLOSED : top >= (rim_m ?? ceiling) ? GREY : top >= legal_ceiling ? AMBER : "#b7a9e0",
    );
  }
  if (legal_ceiling < ceiling) rule(legal_ceiling, "legal ceiling");
  return svg;
}

/** @param {string} title @param {Profile} profile @param {Violation[]} violations */
export function heightChart(title, { distance_m, height_m, clearance_m, ceiling_m }, violations) {
  const top = 1.2 * Math.max(ceiling_m, ...height_m);
  const { svg, area, curve, rule, dot } = chart(title, 130, metres(distance_m.at(-1) ?? 1), metres(top));
  area(
    distance_m,
    clearance_m.map((clearance) => clearance ?? top),
    "#f3cf86",
  );
  rule(ceiling_m, "ceiling");
  curve(distance_m, height_m);
  for (const violation of violations) dot(violation.distance_m, violation.height_m);
  return svg;
}
