// Where the aircraft can land from a depot.

import { byId, field, folded, line, make } from "../dom.js";
import { tools } from "../map/picking.js";
import { show } from "../map/shown.js";
import { answering, json } from "../requests.js";
import { get, positionOf, query, set, textOf } from "../state.js";
import { app, facts } from "../terrain.js";
import { rounded } from "../words.js";
import { refusalOf } from "./verdict.js";

const answer = byId("reach-answer");
const remove = () => set({ depot: null });
let serial = 0;

tools.depot = (position) => set({ depot: textOf(position), tool: null });
byId("clear-depot").onclick = remove;
field("range").max = String(app.limits.reach_m);

answering(
  answer,
  ["depot", "range"],
  () => {
    const position = positionOf(get("depot"));
    show({
      reach: null,
      markers: {
        reach: position ? [{ position, text: "D", title: "Depot", moved: tools.depot, removed: remove }] : [],
      },
    });
    if (position) byId("reaching").setAttribute("open", "");
    return position ? "Finding where it can land" : false;
  },
  async function* (signal) {
    /** @type {Reach | Refusal} */
    const reach = await json("reach", query(["depot", "range"]), { signal });
    if (!reach.found) return yield () => answer.replaceChildren(...refusalOf(reach));
    const image = make("img", { src: reach.picture });
    await image.decode();
    yield () => {
      const words = `It can land on ${rounded(100 * reach.area_km2)} hectares, which are blue on the map. Plan a route to check any one place.`;
      answer.replaceChildren(
        line(
          reach.area_km2 ? words : "It can land nowhere from here.",
          `verdict ${reach.area_km2 ? "open" : "closed"}`,
        ),
        ...folded("Warnings", reach.warnings),
        ...folded("What this assumes", facts.assumes),
      );
      show({ reach: { ...reach, image, serial: ++serial } });
    };
  },
);
