"""Empty land with a tower of 80 m at the origin, a depot of 20 m and a shed of no stated height; and plans over it."""

import json

from tests.maps import Map, square

FIELD = Map(bounds=(-2500, -2500, 2500, 2500))
FIELD.way(square(-15, -15, 15, 15), building="yes", height=80, name="Tower")
FIELD.way(square(-420, 380, -380, 420), building="yes", height=20, name="Depot")
FIELD.way(square(380, 380, 420, 420), building="yes", name="Shed")
FIELD.way([(680, -690), (690, -690)], highway="footway")


def ridge(x, y):
    """Level at 100 m, with a ridge of 50 m along y = 250."""
    return 100 + (50 - abs(y - 250)).clip(0)


ARDUPILOT, PX4, PLANE, COPTER, VTOL = 3, 12, 1, 2, 20


def step(command, x=None, y=None, height=0, *params, frame=3):
    place = (0, 0) if x is None else FIELD.at(x, y)
    return {
        "type": "SimpleItem",
        "command": command,
        "frame": frame,
        "params": [*(*params, 0, 0, 0, 0)[:4], *place, height],
    }


def plan(path, home, *steps, firmware=0, vehicle=COPTER, rally=()):
    items = [each | {"doJumpId": number} for number, each in enumerate(steps, 1)]
    mission = {"firmwareType": firmware, "vehicleType": vehicle, "cruiseSpeed": 18, "hoverSpeed": 5, "items": items}
    points = {"version": 2, "points": [[*FIELD.at(x, y), height] for x, y, height in rally]}
    path.write_text(
        json.dumps({"mission": mission | {"plannedHomePosition": [*FIELD.at(*home), 0]}, "rallyPoints": points})
    )
    return path


def met(result):
    """The names of the solids, and the other causes."""
    return {(found["name"] or found["cause"]).removeprefix("building ").strip("'") for found in result["violations"]}
