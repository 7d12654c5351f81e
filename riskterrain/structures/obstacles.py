"""Masts, towers, chimneys, cranes, wind turbines and wires as solids."""

from riskterrain.scenario.assumptions import Assumptions
from riskterrain.sources.features import Feature
from riskterrain.sources.osm import Tags
from riskterrain.sources.tags import is_building, is_underground, largest
from riskterrain.structures.solids import Solid

MAX_HEIGHT = 1100.0  # m; a larger tagged height is a mistake
_MAN_MADE = ("mast", "tower", "communications_tower", "chimney", "crane", "water_tower", "antenna", "silo")


def obstacle_type(tags: Tags) -> str | None:
    """The row of `Assumptions.obstacle_height` for these tags."""
    if tags.get("man_made") in (*_MAN_MADE, "storage_tank", "lighthouse"):
        return tags["man_made"]
    if tags.get("power") == "generator":
        return "wind_turbine" if "wind" in tags.get("generator:source", "") + tags.get("generator:method", "") else None
    if tags.get("aerialway", "station") not in ("station", "no", "magic_carpet"):
        return "aerialway"
    return {"tower": "pylon", "line": "line", "minor_line": "minor_line"}.get(tags.get("power", ""))


def read_obstacles(features: list[Feature], assumed: Assumptions) -> list[Solid]:
    """All reach to the ground: nobody should fly under a wire or a jib."""
    import shapely

    typed = [(f, kind) for f in features if (kind := obstacle_type(f.tags)) and not is_underground(f.tags)]
    pylons = [(f.shape, largest(f.tags, "height", most=MAX_HEIGHT)) for f, kind in typed if kind == "pylon"]
    pylons = [(shape, height) for shape, height in pylons if height]
    tree, solids = shapely.STRtree([shape for shape, _ in pylons]), []
    for (tags, shape), kind in typed:
        swings = kind in ("crane", "wind_turbine")
        if is_building(tags) and shape.area and not swings:
            continue
        height = largest(tags, "height", "est_height", most=MAX_HEIGHT)
        radius = assumed.obstacle_radius.get(kind, assumed.obstacle_radius["other"])
        top, guessed = height or assumed.obstacle_height[kind], height is None
        if kind == "wind_turbine":
            rotor = largest(tags, "rotor:diameter", most=400)
            radius = rotor / 2 if rotor else radius
            if hub := largest(tags, "height:hub", most=MAX_HEIGHT):
                top, guessed = max(height or 0, hub + radius), not (rotor or height)
        elif kind in ("line", "minor_line"):
            top = max([top, *(pylons[index][1] or 0 for index in tree.query(shape, "dwithin", 1))])
        # The polygon of a buffer lies inside its circle, by 2 % with these few segments.
        footprint = shape if shape.area and not swings else shape.buffer(1.02 * radius, quad_segs=4)
        solids.append(Solid(footprint, 0.0, top, "obstacle", tags.get("name", kind.replace("_", " ")), guessed))
    return solids
