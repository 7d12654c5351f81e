// The tabs, the tools, and the fields that each hold one key of the address.

import { button, byId, fields, typed } from "../dom.js";
import { toolNow } from "../map/picking.js";
import { get, set, watch } from "../state.js";

const tabs = fields("[role=tab]");
const nameOf = (/** @type {Element | undefined} */ tab) => tab?.getAttribute("aria-controls") ?? "ask";
/** @type {Record<string, string>} */
const PROMPTS = {
  start: "Click where the flight starts.",
  goal: "Click where it lands.",
  via: "Click a place that it must pass.",
  depot: "Click the place of the depot.",
  crowd: "Click the corners of the crowd.",
  zone: "Click the corners of the zone.",
};

for (const [at, tab] of tabs.entries()) {
  tab.onclick = () => set({ tab: nameOf(tab), tool: null });
  tab.onkeydown = ({ key }) => {
    const next = tabs.at(
      { ArrowRight: (at + 1) % tabs.length, ArrowLeft: at - 1, Home: 0, End: -1 }[key] ?? tabs.length,
    );
    next?.focus();
    next?.click();
  };
}

watch(["tab"], () => {
  const open = tabs.find((tab) => nameOf(tab) === get("tab")) ?? tabs[0];
  for (const tab of tabs) {
    Object.assign(tab, { ariaSelected: String(tab === open), tabIndex: tab === open ? 0 : -1 });
    byId(nameOf(tab)).hidden = tab !== open;
  }
});

for (const choice of fields("[data-tool]")) {
  const { tool = "" } = choice.dataset;
  choice.onclick = () => {
    set({ tool: get("tool") === tool ? null : tool });
    if (get("tool")) byId("map").focus();
  };
  watch(["tool"], () => {
    choice.ariaPressed = String(get("tool") === tool);
  });
}

watch(["tool", "tab", "start", "goal"], () => {
  const isDrawing = ["crowd", "zone"].includes(get("tool"));
  byId("prompt").replaceChildren(
    ...(PROMPTS[toolNow()] ? [PROMPTS[toolNow()] ?? ""] : []),
    ...(isDrawing ? [button("Finish", () => dispatchEvent(new Event("finish")))] : []),
    ...(get("tool") ? [button("Cancel", () => set({ tool: null }))] : []),
  );
});
addEventListener("keydown", ({ key }) => key === "Escape" && set({ tool: null }));

for (const input of fields("[data-key]")) {
  const { key = "" } = input.dataset;
  input.onchange = () => set({ [key]: typed(input) });
  watch([key], () => {
    input.value = get(key);
  });
}
