// The page's start: the choice of a map, or the planner for a terrain.

import { byId } from "./dom.js";
import { get, setDefaults } from "./state.js";
import { messageOf } from "./words.js";

const PARTS = [
  "map/scene",
  "map/instruments",
  "map/legend",
  "panels/tabs",
  "panels/search",
  "panels/clock",
  "panels/ask",
  "panels/plan",
  "panels/check",
  "panels/draw",
  "panels/reach",
  "panels/settings",
  "panels/layers",
];

try {
  const { app, openTerrain } = await import("./terrain.js");
  const name = app.terrains[Number(get("terrain") || 1) - 1];
  if (app.can_generate && !(get("terrain") && name)) {
    await import("./panels/beginning.js");
  } else {
    const { layers, colour, opacity, height } = app.look;
    setDefaults({ layers: layers.join(), colour, opacity: `${opacity}`, height: `${height}`, range: "1000" });
    setDefaults({ tab: app.has_mission ? "check" : "ask" });
    await openTerrain(get("terrain") || "1");
    document.title = `${name} \u2013 riskterrain`;
    byId("terrain-name").textContent = name ?? "";
    byId("planner").hidden = false;
    await Promise.all(PARTS.map((part) => import(`./${part}.js`)));
  }
} catch (error) {
  Object.assign(byId("fault"), { hidden: false, textContent: messageOf(error) });
}
