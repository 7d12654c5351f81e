// Figures and messages as the page says them.

const FLAGS = /--(heights|home-height|return-height|home|autopilot|speed|margin|hour|legal-ceiling)\b/g;

/** A message names a flag of the command line where the page has a field. @param {string} text */
export const unflagged = (text) =>
  text
    .replace(/\b(head_height|collective_vehicles)\b/g, (name) => name.replace("_", " "))
    .replace(FLAGS, (_, flag) => `\u201c${flag.replace("-", " ")}\u201d`)
    .replace(/\b([Pp])ass (?=(the autopilot's |another )?\u201c)/g, (_, p) => (p === "P" ? "Set " : "set "));

/** @param {unknown} error */
export const messageOf = (error) => unflagged(error instanceof Error ? error.message : String(error));

/** @param {number} value */
export const rounded = (value, digits = 2) => value.toLocaleString("en", { maximumSignificantDigits: digits });

/** @param {number} metres */
export const length = (metres) => (metres < 1000 ? `${Math.round(metres)} m` : `${rounded(metres / 1000, 3)} km`);

/** @param {number} chance */
export function oneIn(chance) {
  if (chance < 1e-14) return "next to none";
  return `1 in ${(1 / chance).toLocaleString("en", { notation: "compact", compactDisplay: "long", maximumSignificantDigits: 2 })}`;
}

/** 17 becomes 17:00, and a range has that at both ends. @param {string} hour */
export const clock = (hour) =>
  hour === "all"
    ? "any hour"
    : hour
        .split("-")
        .map((time) => (time.includes(":") ? time : `${time}:00`))
        .join(" to ");

/** @param {string} day */
export const dayName = (day) => (day.startsWith("s") ? day.replace("s", "S") : day);

/** @param {string} name */
export function aircraftName(name) {
  if (name === "gao-25kg") return "25 kg example drone";
  const [, kind, mass, unit] = /^(multirotor|fixed-wing)-(\d+)(k?g)$/.exec(name) ?? [];
  return kind ? `${mass} ${unit} ${kind.replace("-", " ")}` : name;
}
