// The map's buttons, keys and clicks, its scale and its north.

import { byId } from "../dom.js";
import { watch } from "../state.js";
import { length } from "../words.js";
import { isTilted, move, showAll, viewport, viewState } from "./camera.js";
import { ARROWS } from "./markers.js";
import { sideOf } from "./mercator.js";
import { pick, positionAt, positionOfPointer } from "./picking.js";

const [PAN, WIDEST_SCALE, LEAST_DRAG] = [60, 130, 5]; // pixels
const frame = byId("map");

/** @param {number} steps */
const zoom = (steps) => move({ zoom: viewState().zoom + steps });

byId("tilt").onclick = () => move(isTilted() ? { pitch: 0, bearing: 0 } : { pitch: 52 });
byId("north").onclick = () => move({ bearing: 0 });
byId("zoom-in").onclick = () => zoom(1);
byId("zoom-out").onclick = () => zoom(-1);
byId("whole").onclick = showAll;

frame.addEventListener("keydown", (event) => {
  const [arrow, view, { bearing, pitch }] = [ARROWS[event.key], viewport(), viewState()];
  if (event.ctrlKey || event.metaKey || event.altKey) return;
  if (arrow && event.shiftKey) {
    move({ bearing: bearing + 15 * arrow[0], pitch: pitch - 10 * arrow[1] });
  } else if (arrow) {
    const step = event.repeat ? PAN / 2 : PAN / 4;
    const [longitude, latitude] = view.unproject(
      [view.width / 2 + step * arrow[0], view.height / 2 + step * arrow[1]],
      { targetZ: view.position[2] },
    );
    move({ longitude, latitude });
  } else if (["+", "=", "-"].includes(event.key)) {
    zoom(event.key === "-" ? -1 : 1);
  } else if (event.key === "Enter" || event.key === " ") {
    pick(positionAt(view.width / 2, view.height / 2));
  } else {
    return;
  }
  event.preventDefault();
});

/** @type {PointerEvent | null} */
let pressed = null;
frame.addEventListener("contextmenu", (event) => event.preventDefault());
frame.addEventListener(
  "pointerdown",
  (event) => {
    pressed = event.isPrimary && event.button === 0 ? event : null;
  },
  true,
);
frame.addEventListener(
  "pointerup",
  (event) => {
    if (pressed && Math.hypot(event.clientX - pressed.clientX, event.clientY - pressed.clientY) < LEAST_DRAG)
      pick(positionOfPointer(event));
    pressed = null;
  },
  true,
);

watch(["view"], () => {
  const { zoom, latitude, bearing } = viewState();
  const pixel = sideOf(zoom, latitude) / 512;
  const power = 10 ** Math.floor(Math.log10(WIDEST_SCALE * pixel));
  const metres = power * ([5, 2].find((times) => times * power <= WIDEST_SCALE * pixel) ?? 1);
  byId("scale").style.width = `${metres / pixel}px`;
  byId("scale").textContent = length(metres);
  byId("needle").style.rotate = `${-bearing}deg`;
  byId("tilt").ariaPressed = String(isTilted());
});
