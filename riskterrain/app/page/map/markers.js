// The markers on the map. Each is a button, which a pointer drags and the arrow keys move.

import { byId, make } from "../dom.js";
import { isTilted, viewport } from "./camera.js";
import { positionAt, positionOfPointer } from "./picking.js";
import { shown } from "./shown.js";
import { groundAt } from "./tiles.js";

/** @typedef {import("./shown.js").Marker} Marker */

/** @type {Record<string, [number, number]>} */
export const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const [KEY_STEP, LEAST_DRAG] = [8, 4]; // pixels
/** @type {Map<string, { element: HTMLButtonElement, marker: Marker, dragged: Position | null }>} */
const buttons = new Map();

/** @param {HTMLElement} element @param {Position} position @param {number} height @param {any} view */
function put(element, position, height, view) {
  const [x, y, depth] = view.project([...position, groundAt(position) + (isTilted() ? height : 0)]);
  element.style.transform = `translate(${x}px, ${y}px) translate(-50%, -50%)`;
  element.hidden = depth >= 1 || x < 0 || y < 0 || x > view.width || y > view.height;
}

/** @param {Marker} marker */
function buttonFor(marker) {
  const element = make("button", { type: "button" });
  const own = { element, marker, dragged: /** @type {Position | null} */ (null) };
  element.onpointerdown = (down) => {
    if (!own.marker.moved) return;
    element.setPointerCapture(down.pointerId);
    element.onpointermove = (event) => {
      if (!own.dragged && Math.hypot(event.clientX - down.clientX, event.clientY - down.clientY) < LEAST_DRAG) return;
      own.dragged = positionOfPointer(event);
      put(element, own.dragged, 0, viewport());
    };
  };
  element.onlostpointercapture = () => {
    const { dragged } = own;
    [element.onpointermove, own.dragged] = [null, null];
    if (dragged) own.marker.moved?.(dragged);
  };
  element.onclick = () => own.marker.pressed?.();
  element.ondblclick = () => own.marker.removed?.();
  element.onkeydown = (event) => {
    const [arrow, { position, moved, removed }] = [ARROWS[event.key], own.marker];
    if (event.key === "Delete" || event.key === "Backspace") removed?.();
    if (!arrow || !moved) return;
    event.preventDefault();
    const [x, y] = viewport().project([...position, groundAt(position)]);
    moved(positionAt(x + KEY_STEP * arrow[0], y + KEY_STEP * arrow[1]));
  };
  byId("markers").append(element);
  return own;
}

/** @param {any} view */
export function placeMarkers(view) {
  const wanted = new Map(
    Object.entries(shown.markers).flatMap(([owner, markers]) =>
      markers.map((marker, at) => [`${owner} ${at}`, marker]),
    ),
  );
  for (const [key, { element }] of buttons) {
    if (wanted.has(key)) continue;
    element.remove();
    buttons.delete(key);
  }
  for (const [key, marker] of wanted) {
    const own = Object.assign(buttons.get(key) ?? buttonFor(marker), { marker });
    buttons.set(key, own);
    Object.assign(own.element, { className: marker.kind ?? "", title: marker.title, ariaLabel: marker.title });
    if (own.element.textContent !== marker.text) own.element.textContent = marker.text;
    put(own.element, own.dragged ?? marker.position, marker.height ?? 0, view);
  }
}
