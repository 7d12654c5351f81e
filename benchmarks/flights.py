"""Routes between seeded pairs of points on the Loop at 22 h, and a million simulated flights."""

from pathlib import Path

import numpy as np
import shapely

from benchmarks.common import best, row
from riskterrain.api.assessment import read_case
from riskterrain.assessment.crashes import simulate
from riskterrain.assessment.fortes import fortes
from riskterrain.errors import NoRouteError
from riskterrain.flight.flown import fly
from riskterrain.flight.journey import RouteOptions
from riskterrain.flight.mission import Mission, Waypoint
from riskterrain.flight.readings import as_flown
from riskterrain.flight.route import plan_route
from riskterrain.flight.verdict import verdict
from riskterrain.formats.missions.saving import write_route
from riskterrain.formats.missions.table import WRITERS, read_mission

ACROSS = ((41.8735, -87.6362), (41.8872, -87.62455))


def open_places(airspace, count):
    """Seeded points that are 12 m from any solid and 100 m from the edge."""
    west, south, east, north = airspace.grid.bounds
    x, y = np.random.default_rng(0).uniform((west + 100, south + 100), (east - 100, north - 100), (20 * count, 2)).T
    near = airspace.solids.tree.query(shapely.points(x, y), "dwithin", 12)[0]
    lon, lat = airspace.grid.to_degrees(np.delete(x, near)[:count], np.delete(y, near)[:count])
    return np.column_stack([lat, lon]).round(7)


def _straight(route):
    """The same columns, joined by one leg through whatever is between."""
    return Mission(
        "straight", [Waypoint(route.lat[i], route.lon[i], route.height[i], "ground", "") for i in (0, 1, -2, -1)]
    )


def run(airspace, pairs, scratch):
    print(f"\nFlights over the Loop at 22 h, with both measures; {pairs} pairs")
    night = airspace.under(hour=22, measure="both")
    route, flight = plan_route(night, *ACROSS, RouteOptions())
    row(
        f"a route of {flight.track.length:,.0f} m",
        f"{best(lambda: plan_route(night, *ACROSS, RouteOptions()), 1):.1f} s",
        "guide 5 s",
    )
    write_route(night, route, scratch / "across.plan")
    written = as_flown(night, read_mission(scratch / "across.plan"))
    path_alone = best(lambda: fly(night, route.mission()).traced)
    row(
        "its whole check, against its path and falls alone",
        f"{best(lambda: verdict(fly(night, written))) / path_alone:.1f} x",
    )
    for weight in (1, 20):
        found, passed, blocked = [], 0, 0
        for number, ends in enumerate(open_places(airspace, 2 * pairs).reshape(-1, 2, 2)):
            try:
                route, flight = plan_route(night, *ends, RouteOptions(weight=weight))
            except NoRouteError:
                continue
            write_route(night, route, path := scratch / f"route{list(WRITERS)[number % len(WRITERS)]}")
            passed += verdict(fly(night, as_flown(night, read_mission(path))), brief=True)["passes"]
            straight = fly(night, _straight(route))
            blocked += not verdict(straight, brief=True)["passes"]
            found.append((flight.harm(), straight.harm(), flight.track.length, straight.track.length))
        harm, straight_harm, length, straight_length = np.sum(found, axis=0)
        row(
            f"weight {weight}: found, and passing after being written and read",
            f"{len(found)}, {passed}",
            "all",
            passed == len(found),
        )
        row("  straight lines that do not pass", f"{blocked}")
        row(
            "  harm and length against the straight lines",
            f"{harm / straight_harm - 1:+.0%}, {length / straight_length - 1:+.0%}",
        )
    examples, million = Path(__file__).parents[1] / "data" / "operations", {"flights": 1_000_000}
    across = {"terrain": airspace.store.path, "mission": scratch / "across.plan"}
    for name, file, places in (("areas", "san-diego.toml", {}), ("the Loop", "delivery.toml", across)):
        case = read_case(examples / file, simulation=million, **places)
        row(
            f"a million flights over {name}",
            f"{best(lambda case=case: fortes(case, simulate(case)), 1):.1f} s",
            "guide 10 s",
        )
