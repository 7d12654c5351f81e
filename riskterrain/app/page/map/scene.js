// Drawing the map. A tile of earlier settings is grey until the new one has come, so that it never passes for an answer.

import { byId } from "../dom.js";
import { query, SETTINGS, shows, watch } from "../state.js";
import { onFacts, problem } from "../terrain.js";
import { isTilted, move, setLevel, viewState } from "./camera.js";
import { placeLabels } from "./labels.js";
import { placeMarkers } from "./markers.js";
import { nameOf, tileBox } from "./mercator.js";
import { overlayLayers } from "./overlays.js";
import { onShown } from "./shown.js";
import { solidLayers, volumeLayers } from "./solids.js";
import { contents, groundAt } from "./tiles.js";

const [frame, status] = [byId("map"), byId("map-status")];
let [isDue, isDragged, cannotDraw] = [false, false, ""];
/** They are made anew only when they change, not for each step of a pan. @type {object[] | null} */
let overlays = null;
/** @type {Feature[]} */
let named = [];

const map = new deck.Deck({
  canvas: "canvas",
  viewState: viewState(),
  controller: { keyboard: false, doubleClickZoom: false, touchRotate: true },
  getCursor: (/** @type {{ isDragging: boolean }} */ { isDragging }) => (isDragging ? "grabbing" : "crosshair"),
  onViewStateChange: (/** @type {any} */ { viewState }) => move(viewState),
  onInteractionStateChange: (/** @type {{ isDragging: boolean }} */ { isDragging }) => {
    isDragged = isDragging;
    redraw();
  },
  onAfterRender: () => {
    // Here they move in the same frame as the map under them.
    const [view] = map.getViewports();
    placeLabels(named, view);
    placeMarkers(view);
  },
  onResize: redraw,
  onError: (/** @type {Error} */ error) => {
    cannotDraw = `The map cannot be drawn; it needs WebGL 2. ${error.message}`;
    console.error(error);
    redraw();
  },
});

/** @param {import("./loading.js").Content} content @param {boolean} isStale */
function flatLayer({ tile, canvas }, isStale) {
  const look = isStale ? { desaturate: 1, tintColor: [170, 175, 185] } : {};
  return new deck.BitmapLayer({
    id: `flat ${nameOf(tile)}`,
    image: canvas,
    bounds: tileBox(tile),
    parameters: { depthWriteEnabled: false },
    ...look,
  });
}

function draw() {
  isDue = false;
  const { longitude, latitude } = viewState();
  if (!isDragged) setLevel(groundAt([longitude, latitude]));
  const [{ drawn, missing, why }, settings] = [
    problem ? { drawn: [], missing: 1, why: problem } : contents(refresh),
    String(query()),
  ];
  const solid = drawn.filter((content) => isTilted() && content.reliefs.length && content.settings === settings);
  const layers = [
    ...drawn
      .filter((content) => !solid.includes(content))
      .map((content) => flatLayer(content, isTilted() || content.settings !== settings)),
    ...solid.flatMap(solidLayers),
    ...solid.flatMap(volumeLayers),
  ];
  overlays ??= overlayLayers();
  map.setProps({ viewState: viewState(), layers: [...layers, ...overlays] });
  named = shows("ground") ? drawn.flatMap(({ labels }) => labels) : [];
  const text = cannotDraw || why || (missing ? "Computing the map. Grey is no answer yet." : "");
  if (status.textContent !== text)
    Object.assign(status, { textContent: text, className: cannotDraw || why || !missing ? "" : "busy" });
  frame.ariaBusy = String(missing > 0);
}

function redraw() {
  if (!isDue) requestAnimationFrame(draw);
  isDue = true;
}

function refresh() {
  overlays = null;
  redraw();
}

let wasTilted = isTilted();
watch(["view"], () => {
  (wasTilted === isTilted() ? redraw : refresh)();
  wasTilted = isTilted();
});
watch([...SETTINGS, "layers", "height", "colour", "opacity"], () => {
  frame.ariaBusy = "true";
  redraw();
});
onShown(refresh);
onFacts(redraw);
