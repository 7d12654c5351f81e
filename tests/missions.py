"""Mission files over the synthetic town, written without the product."""

import json

from tests.maps import TOWN


def item(command, x=None, y=None, height=0, frame=3, params=(0, 0, 0, 0)):
    return command, frame, [*params, *((0, 0) if x is None else TOWN.at(x, y)), height]


def plan(path, items, home=(20, 160), **mission):
    listed = [
        each if isinstance(each, dict) else simple(each) | {"doJumpId": number} for number, each in enumerate(items, 1)
    ]
    content = {"version": 2, "firmwareType": 12, "plannedHomePosition": [*TOWN.at(*home), 17], "items": listed}
    path.write_text(json.dumps({"fileType": "Plan", "version": 1, "mission": content | mission}))
    return path


def simple(each):
    return {"type": "SimpleItem", "autoContinue": True, **dict(zip(("command", "frame", "params"), each, strict=True))}


def waypoints_text(items, home=(20, 160)):
    rows = enumerate([item(16, *home, 17, frame=0), *items])
    return "QGC WPL 110\n" + "".join(
        "\t".join(map(str, (n, 0, frame, command, *params, 1))) + "\n" for n, (command, frame, params) in rows
    )


def track(path, *points, header="lat,lon,height"):
    """Points are x, y and further columns."""
    path.write_text("\n".join([header, *(",".join(map(str, (*TOWN.at(x, y), *rest))) for x, y, *rest in points)]))
    return path
