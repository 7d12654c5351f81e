"""What every written file states about itself."""

from typing import Any

from riskterrain.sources.credit import described
from riskterrain.terrain.airspace import Airspace

Facts = dict[str, Any]
ABOVE_GROUND = "above ground"
LOCAL_FRAME = "metres from the origin along the axes of the CRS, whose north is not quite true north"


def describe(airspace: Airspace, datum: str, growth: Facts | None = None, **more: Any) -> Facts:
    """Origin, CRS, height datum, scenario and credit. `growth` says how an exported volume was grown."""
    scenario = airspace.scenario.model_dump(mode="json")
    warned = {"warnings": airspace.cautions + more.get("warnings", []), "cautions": airspace.cautions}
    return airspace.facts() | {"height_datum": datum, **(growth or {}), **more, **warned, "scenario": scenario}


def notice(facts: Facts) -> list[str]:
    """The facts that matter most, as lines of ASCII for a file's header."""
    origin, limits = facts["origin"], ", ".join(f"{name} {limit:g}" for name, limit in facts["limits"].items())
    lines = [
        f"riskterrain, hour {facts['hour']}, limits {limits}; counts {facts['harm']}",
        f"origin {origin['easting']:.3f} {origin['northing']:.3f} in {facts['crs']}",
        f"heights {facts['height_datum']}; risk is computed up to {facts['ceiling_m']:g} m above ground",
        *facts["cautions"],
        *(f"{source['role']}: {described(source)}" for source in facts["sources"]),
        facts["credit"].replace("\u00a9", "(c)"),
    ]
    return [" ".join(line.encode("ascii", "replace").decode().split()) for line in lines]
