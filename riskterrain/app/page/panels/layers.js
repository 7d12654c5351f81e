// What the map shows, and exports of it.

import { byId, field, fields } from "../dom.js";
import { boxInView } from "../map/camera.js";
import { download } from "../requests.js";
import { get, query, set, shows, watch } from "../state.js";
import { app, facts } from "../terrain.js";

const ticks = fields("[data-layer]");

for (const tick of ticks) {
  const { layer = "" } = tick.dataset;
  tick.onchange = () => {
    const others = get("layers")
      .split(",")
      .filter((name) => name !== layer && name !== "none");
    set({ layers: (tick.checked ? [...others, layer] : others).sort().join() || "none" });
  };
}
for (const key of ["colour", "opacity"]) field(key).oninput = () => set({ [key]: field(key).value });
byId("online").hidden = !app.base_map;
byId("base-host").textContent = app.base_map && new URL(app.base_map).host;

watch(["layers", "colour", "opacity", "height"], () => {
  for (const tick of ticks) tick.checked = shows(tick.dataset.layer ?? "");
  for (const key of ["colour", "opacity"]) field(key).value = get(key);
  byId("slice-height").textContent = get("height");
});

byId("export").onclick = () =>
  download(
    byId("export-notes"),
    "export",
    query([], { format: field("export-format").value, bbox: (boxInView() ?? facts.bbox).join() }),
  );
