// The answers of the HTTP API, as far as the page reads them. deck.gl is a global, which deck.js sets.

// biome-ignore lint/suspicious/noExplicitAny: pydeck ships no types
declare const deck: Record<string, any>;

type Position = [lon: number, lat: number];
type Box = [west: number, south: number, east: number, north: number];
type Changes = Record<string, string | number | boolean | null>;

interface Shade {
  words: string;
  colour: string;
  name?: string;
  stripe?: string | null;
}
interface Remedy {
  words: string;
  settings: Changes;
}
interface Refusal {
  found: false;
  reason: string;
  remedies: Remedy[];
}

interface App {
  terrains: string[];
  can_generate: boolean;
  has_mission: boolean;
  aircraft: string[];
  base_map: string;
  look: { layers: string[]; colour: string; opacity: number; height: number };
  limits: { mission_bytes: number; map_bytes: number; export_km2: number; reach_m: number };
}

interface Facts {
  bbox: Box;
  cell_m: number;
  settings: Changes & {
    hour: string;
    day: string;
    aircraft: string;
    wind: string;
    legal_ceiling: number;
    ceiling: number;
  };
  aircraft: string[];
  days: string[];
  has_names: boolean;
  may_be_pending: boolean;
  has_elevation: boolean;
  harm: string;
  legends: Record<"classes" | "people" | "risk" | "pending", Shade[]>;
  causes: string[];
  credit: string;
  short_credit: string;
  assumes: string[];
  cautions: string[];
  warnings: string[];
}

interface Geometry {
  type: string;
  // biome-ignore lint/suspicious/noExplicitAny: their depth depends on the type
  coordinates?: any;
  geometries?: Geometry[];
}
interface Feature {
  geometry: Geometry;
  properties: {
    kind: string;
    of?: string;
    name?: string;
    bottom?: number | null;
    top?: number | null;
    guessed?: boolean;
  };
}
interface Relief {
  steps: number;
  ground: number[];
  top: number[] | null;
  cause: number[];
}
interface Tile {
  z: number;
  x: number;
  y: number;
}
interface Found {
  name: string;
  kind: string;
  lat: number;
  lon: number;
  bbox: Box;
  geometry: Geometry;
}

interface Place {
  near: string | null;
  class: string;
  sentence: string;
  rim_m: number | null;
  by_height: { height_m: number[]; times_limit: number[] };
}

interface Otherwise {
  remedies: Remedy[];
  by_hour: { hour: number[]; clearance_m: (number | null)[] };
}

interface Point {
  height_m: number;
  no_fly: boolean;
  on_rim: boolean;
  too_windy: boolean;
  open: boolean;
  clearance_m: number | null;
  explanations: string[];
  warnings: string[];
  individual: number;
  collective: number;
  traced: { speed_m_s: number; heading_deg: number; on_roofs: number; landing: { reach_m: number } } | null;
  ends?: Record<string, Position[]>;
}

interface Profile {
  lat: number[];
  lon: number[];
  distance_m: number[];
  height_m: number[];
  ground_m: number[];
  clearance_m: (number | null)[];
  times_limit: number[];
  no_fly: boolean[];
  ceiling_m: number;
}

interface Violation {
  cause: string;
  name: string | null;
  where: string;
  leg_to: string;
  lat: number;
  lon: number;
  height_m: number;
  distance_m: number;
  times_limit: number | null;
}

interface Headline {
  found?: true;
  passes: boolean;
  hour: string;
  length_m: number;
  duration_s: number;
  profile: Profile | null;
}

interface Verdict extends Headline {
  expected_harm: number | null;
  violations: Violation[];
  unchecked: string[];
  warnings: string[];
  assumes: string[];
}

interface Reach {
  found: true;
  area_km2: number;
  picture: string;
  corners: Position[];
  legend: Shade[];
  warnings: string[];
}
interface Shape {
  kind: "crowd" | "zone";
  points: Position[];
  density?: number | string;
  top?: number | string;
  hours?: string;
}
interface Generation {
  state: string;
  stage: string;
  done: number;
  total: number;
  error?: string;
  terrain?: number;
}
