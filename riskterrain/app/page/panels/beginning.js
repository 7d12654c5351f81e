// Making a terrain from the sample, a place or a file.

import { byId, field, make } from "../dom.js";
import { json } from "../requests.js";
import { app } from "../terrain.js";
import { aircraftName, messageOf } from "../words.js";

const POLL = 400; // ms
const [note, file] = [byId("beginning-note"), field("map-file")];
let sending = new AbortController();

/** @param {Partial<Generation> | null} running */
function showProgress(running) {
  [field("choices").disabled, byId("generating").hidden] = [Boolean(running), !running];
  if (!running) return;
  const { stage, done = 0, total = 1 } = running;
  byId("stage").textContent = `${stage}${total > 1 ? `: ${Math.round((100 * done) / total)} %` : ""}`;
  if (total > 1 && done) byId("progress").setAttribute("value", String(done / total));
  else byId("progress").removeAttribute("value");
}

/** @param {Promise<Generation>} first */
async function follow(first) {
  note.textContent = "";
  try {
    let status = await first;
    for (; status.state === "running"; status = await json("generation")) {
      showProgress(status);
      await new Promise((resume) => setTimeout(resume, POLL));
    }
    if (status.state === "done") location.hash = `terrain=${status.terrain}`;
    note.textContent = status.state === "cancelled" ? "Cancelled. Nothing was kept." : (status.error ?? "");
  } catch (error) {
    note.textContent = sending.signal.aborted ? "Cancelled. Nothing was kept." : messageOf(error);
  }
  showProgress(null);
}

/** @param {Record<string, string>} keys @param {File} [body] */
function begin(keys, body) {
  const query = new URLSearchParams(
    Object.entries({ ...keys, aircraft: field("first-aircraft").value }).filter(([, value]) => value),
  );
  sending = new AbortController();
  showProgress({ stage: body ? "Sending the file" : "Starting" });
  byId("cancel").focus();
  follow(json("generation", query, { method: "POST", body, signal: sending.signal }));
}

field("first-aircraft").append(
  new Option(aircraftName("gao-25kg"), ""),
  ...app.aircraft.map((name) => new Option(aircraftName(name), name)),
);
byId("from-sample").onclick = () => begin({ sample: "true" });
byId("from-place").onsubmit = (event) => {
  event.preventDefault();
  begin({ place: field("place").value.trim(), radius: field("radius").value });
};
file.onchange = () => {
  const chosen = file.files?.[0];
  if (chosen && chosen.size > app.limits.map_bytes)
    note.textContent = `The file is over ${app.limits.map_bytes / 1e6} MB. riskterrain generate takes larger ones.`;
  else if (chosen) begin({ name: chosen.name }, chosen);
  file.value = "";
};
byId("cancel").onclick = () => {
  sending.abort();
  json("generation", "", { method: "DELETE" }).catch((error) => note.append(messageOf(error)));
};
byId("earlier").append(
  ...app.terrains.map((name, at) =>
    make(
      "li",
      {},
      make("a", { href: `#terrain=${at + 1}` }, `Open ${name}`),
      ", which is kept in the folder of that name.",
    ),
  ),
);
byId("beginning").hidden = false;

const status = await json("generation");
if (status.state === "running") follow(Promise.resolve(status));
