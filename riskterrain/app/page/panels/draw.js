// Crowds and closed zones, drawn on the map. They hold for every answer, and are kept in the address alone.

import { button, byId, make, save, typed } from "../dom.js";
import { tools } from "../map/picking.js";
import { show, shown } from "../map/shown.js";
import { get, set, watch } from "../state.js";

const MOST_CORNERS = 40;

/** The server says what is wrong with any that the page cannot read. @returns {Shape[]} */
function shapes() {
  try {
    return JSON.parse(get("drawn")).filter((/** @type {Shape} */ { points }) =>
      points.every((point) => point.length === 2 && point.every(Number.isFinite) && Math.abs(point[1]) < 85),
    );
  } catch {
    return [];
  }
}

/** @param {Shape[]} all */
const keep = (all) => set({ drawn: all.length ? JSON.stringify(all) : null });

/** @param {Position[]} outline */
function setOutline(outline) {
  const corners = outline.map((position, at) => ({
    position,
    text: `${at + 1}`,
    title: "A corner. Click it to finish.",
    kind: "corner",
    pressed: finish,
  }));
  show({ outline, markers: { draw: corners } });
}

function finish() {
  const [kind, points] = [/** @type {Shape["kind"]} */ (get("tool")), shown.outline];
  if (points.length < 3) return;
  set({ tool: null });
  keep([...shapes(), kind === "crowd" ? { kind, points, density: 1 } : { kind, points }]);
}

/** @param {Shape} shape @param {number} at */
function row(shape, at) {
  /** @param {string} words @param {"density" | "top" | "hours"} key @param {Partial<HTMLInputElement>} more */
  const entry = (words, key, more) => {
    const input = make("input", { value: String(shape[key] ?? ""), id: `drawn-${at}-${key}`, ...more });
    input.onchange = () => {
      keep(shapes().with(at, { ...shape, [key]: typed(input) || undefined }));
    };
    return make("label", {}, words, input);
  };
  return make(
    "li",
    {},
    make("b", {}, shape.kind === "crowd" ? "Crowd " : "Closed zone "),
    button("Remove", () => keep(shapes().toSpliced(at, 1))),
    shape.kind === "crowd"
      ? entry("People per m\u00b2", "density", {
          type: "number",
          min: "0.001",
          max: "10",
          step: "any",
          placeholder: "1",
        })
      : entry("Top, m above the ground", "top", { type: "number", min: "1", step: "any", placeholder: "any height" }),
    entry("Hours, such as 18-23", "hours", { placeholder: "all" }),
  );
}

/** As `generate --crowd` and `--zones` read them. @param {string} kind */
function saveAs(kind) {
  const features = shapes()
    .filter((shape) => shape.kind === kind)
    .map(({ points, density = 1, top, hours = "all" }) => ({
      type: "Feature",
      geometry: { type: "Polygon", coordinates: [[...points, points[0]]] },
      properties: kind === "crowd" ? { density, hours } : { upper_m: top, hours },
    }));
  save(new Blob([JSON.stringify({ type: "FeatureCollection", features })]), `${kind}s.geojson`);
}

tools.crowd = tools.zone = ([lon, lat]) => {
  setOutline([...shown.outline, [Number(lon.toFixed(6)), Number(lat.toFixed(6))]]);
  if (shown.outline.length >= MOST_CORNERS) finish();
};
addEventListener("finish", finish);
watch(["tool"], () => setOutline([]));

watch(["drawn"], () => {
  const all = shapes();
  const numbers = all.flatMap(({ kind, points: [position] }, at) =>
    position
      ? [
          {
            position,
            text: `${kind === "crowd" ? "Crowd" : "Zone"} ${at + 1}`,
            title: `Drawn ${kind} ${at + 1}`,
            kind: "drawn",
            pressed: () => set({ tab: "plan" }),
          },
        ]
      : [],
  );
  show({ shapes: all, markers: { drawn: numbers } });
  // After the focus has moved on from a changed field, so that it can be given back.
  setTimeout(() => {
    const focused = document.activeElement?.id ?? "";
    byId("drawn").replaceChildren(...all.map(row));
    if (focused.startsWith("drawn-")) document.getElementById(focused)?.focus();
  });
  const kinds = [...new Set(all.map(({ kind }) => kind))];
  byId("drawn-files").replaceChildren(
    ...kinds.map((kind) => button(`Save the ${kind}s as GeoJSON`, () => saveAs(kind))),
  );
  if (all.length) byId("drawing").setAttribute("open", "");
});
