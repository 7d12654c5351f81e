"""Print what MAVSDK reads in a plan. It needs a vehicle to talk to, so it is handed a heartbeat."""

import json
import sys
from pathlib import Path

from mavsdk import ComponentType, Configuration, Mavsdk
from mavsdk.plugins.mission_raw import MissionRaw
from pymavlink.dialects.v20 import common

station = Mavsdk(Configuration.create_with_component_type(ComponentType.GROUND_STATION))
station.add_any_connection("raw://")
link = common.MAVLink(None, 1, 1)
station.pass_received_raw_bytes(bytes(link.heartbeat_encode(2, 12, 0, 0, 0).pack(link)))
found = MissionRaw(station.first_autopilot(5)).import_qgroundcontrol_mission_from_string(Path(sys.argv[1]).read_text())
rows = [
    [(i.command, i.param1, i.x / 1e7, i.y / 1e7, i.z) for i in items]
    for items in (found.mission_items, found.geofence_items)
]
Path(sys.argv[2]).write_text(json.dumps(rows))
station.destroy()
