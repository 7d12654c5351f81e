"""What every written file states about itself."""

from typing import Any

from riskterrain.sources.credit import described
from riskterrain.terrain.airspace import Airspace

Facts = dict[str, Any]
ABOVE_GROUND = "above ground"
AXES = "x east, y north, z up"
LOCAL_FRAME = "metres from the origin along the axes of the CRS, whose north is not quite true north"


def describe(airspace: Airspace, datum: str, growth: Facts | None = None, **more: Any) -> Facts:
    """The origin, CRS, height datum, scenario and credit, with any `more`.

    `growth` says how an exported volume was grown. The terrain's own `warnings` and `assumes` join those in `more`.
    """
    scenario = airspace.scenario.model_dump(mode="json")
    caveats = {
        "assumes": more.get("assumes", []) + airspace.assumes,
        "warnings": airspace.cautions + more.get("warnings", []),
        "cautions": airspace.cautions,
    }
    return airspace.facts() | {"height_datum": datum, **(growth or {}), **more, **caveats, "scenario": scenario}


def conditions(facts: Facts) -> list[str]:
    """The sentences that a person must read before relying on a file."""
    return [*facts.get("cautions", ()), *(f"Assumed: {text}" for text in facts.get("assumes", ()))]


def origin_line(facts: Facts) -> str:
    return "origin {easting:.3f} {northing:.3f} in {crs}".format(**facts["origin"], crs=facts["crs"])


def notice(facts: Facts) -> list[str]:
    """The facts that matter most, as lines of ASCII for a file's header. The credit comes last."""
    limits = ", ".join(f"{name} {limit:g}" for name, limit in facts["limits"].items())
    lines = [
        f"riskterrain, hour {facts['hour']}, limits {limits}; counts {facts['harm']}",
        origin_line(facts),
        f"heights {facts['height_datum']}; risk is computed up to {facts['ceiling_m']:g} m above ground",
        *conditions(facts),
        *(f"{source['role']}: {described(source)}" for source in facts["sources"]),
        facts["credit"].replace("\u00a9", "(c)"),
    ]
    return [" ".join(line.encode("ascii", "replace").decode().split()) for line in lines]
