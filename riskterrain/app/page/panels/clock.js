// The hour and the day, and playing the day.

import { byId, field } from "../dom.js";
import { prepare } from "../map/tiles.js";
import { get, set, watch } from "../state.js";
import { facts, onFacts, own } from "../terrain.js";
import { clock, dayName } from "../words.js";

const FRAME = 700; // ms at least for each hour
const [slider, day, play] = [field("hour"), field("day"), byId("play")];
let player = new AbortController();

slider.oninput = () => {
  const time = Number(slider.value);
  set({ hour: time % 1 ? `${Math.floor(time)}:30` : time, playing: null });
};
day.onchange = () => set({ day: day.value === own.day ? null : day.value });
play.onclick = () => set({ playing: get("playing") ? null : "yes" });

watch(["hour"], () => {
  const hour = get("hour") || own.hour;
  const [hours = 0, minutes = 0] = (hour.split("-")[0] ?? "").split(":").map(Number);
  slider.value = String(hours + minutes / 60 || 0);
  byId("hour-text").textContent = slider.ariaValueText = clock(hour.replace(/\.5\b/g, ":30"));
});

onFacts(() => {
  day.replaceChildren(
    ...["weekday", "saturday", "sunday", "weekend"].map((name) => {
      const isKnown = facts.days.includes(name);
      return Object.assign(new Option(dayName(name), name), {
        disabled: !isKnown,
        title: isKnown ? "" : `Generate a terrain with --day ${name}.`,
      });
    }),
  );
  day.value = facts.settings.day;
});

watch(["playing"], async () => {
  player.abort();
  player = new AbortController();
  Object.assign(play, {
    ariaPressed: String(Boolean(get("playing"))),
    textContent: get("playing") ? "Pause" : "Play the day",
  });
  for (const { signal } = player; get("playing") && !signal.aborted; ) {
    const hour = Math.floor(Number(slider.value) + 1) % 24;
    // The map says so if a tile fails.
    await Promise.allSettled([prepare({ hour }, signal), new Promise((resume) => setTimeout(resume, FRAME))]);
    if (!signal.aborted) set({ hour });
  }
});
