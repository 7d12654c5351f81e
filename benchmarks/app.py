"""The app's server, asked over loopback as its page asks it. No browser draws."""

import math
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import product
from statistics import median

import httpx

from benchmarks.common import LOOP, best, in_process, row
from benchmarks.flights import open_places
from riskterrain import load

_MAP = 1060, 850  # pixels, in a window of 1440 by 900
_AT_ONCE = 4
_NO_DISPLAY = {"DISPLAY": "", "WAYLAND_DISPLAY": ""}


@contextmanager
def _app(folder):
    """A client of a new process, with the seconds until that listened."""
    start, command = time.perf_counter(), [sys.executable, "-m", "riskterrain", "app", str(folder), "--port", "0"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, env=os.environ | _NO_DISPLAY) as process:
        url = process.stderr.readline().split(" at ")[1].split()[0]
        try:
            hooks = {"response": [httpx.Response.raise_for_status]}
            with httpx.Client(base_url=f"{url}api", timeout=900, trust_env=False, event_hooks=hooks) as client:
                yield client, time.perf_counter() - start
        finally:
            process.terminate()


def _tiles(box, zoom=None):
    """Those of a map that is centred on a box, and by default fits it."""
    west, east = (lon / 360 + 0.5 for lon in box[::2])
    south, north = (0.5 - math.asinh(math.tan(math.radians(lat))) / (2 * math.pi) for lat in box[1::2])
    world = 256 * 2**zoom if zoom else min(_MAP[0] / (east - west), _MAP[1] / (south - north))
    z, spans = int(math.log2(world / 256)), []
    for low, high, pixels in ((west, east, _MAP[0]), (north, south, _MAP[1])):
        half = pixels / world / 2 if zoom else (high - low) / 2
        spans.append(range(int(((low + high) / 2 - half) * 2**z), int(((low + high) / 2 + half) * 2**z) + 1))
    return [f"{z}/{x}/{y}" for x, y in product(*spans)]


def _view(client, tiles, with_features=False, **settings):
    asked = [("/terrain", settings), *((f"/tiles/classes/{tile}.png", settings) for tile in tiles)]
    asked += [(f"/tiles/features/{tile}.json", {}) for tile in tiles if with_features]
    with ThreadPoolExecutor(_AT_ONCE) as pool:
        return best(lambda: list(pool.map(lambda each: client.get(each[0], params=each[1]), asked)), 1)


def _first_view(client):
    start = time.perf_counter()
    _view(client, tiles := _tiles(client.get("/terrain").json()["bbox"]), with_features=True)
    return tiles, time.perf_counter() - start


def _spread(what, times, aim=None):
    figure = f"{median(times):.2f} s, from {min(times):.2f} to {max(times):.2f}"
    row(what, figure, *((f"< {aim} s", median(times) < aim) if aim else ()))


def city(file, scratch):
    print(f"\nThe app for {file.name}")
    made = in_process("-m", "riskterrain", "generate", file, "-o", folder := scratch / "app-city", "--overwrite")
    row("generate", f"{made.seconds:.1f} s")
    with _app(folder) as (client, started):
        tiles, first = _first_view(client)
        row("the process starts", f"{started:.2f} s")
        row(f"the first view, of {len(tiles)} tiles with their streets", f"{first:.2f} s", "< 3 s", first < 3)
        _spread("another hour for that view", [_view(client, tiles, hour=hour) for hour in range(0, 24, 2)], 0.5)
        solids = (airspace := load(folder)._airspace).solids
        centre = airspace.grid.to_degrees(
            *(median(each.centroid.coords[0][at] for each in solids.shapes) for at in (0, 1))
        )
        close = _tiles(centre * 2, 16)
        row(f"a first close view in the town, of {len(close)} tiles", f"{_view(client, close, True):.2f} s")
        _spread(
            "another hour for that view, from every cell", [_view(client, close, hour=hour) for hour in (9, 12, 22)]
        )


def district(file, scratch, pairs=15):
    for name, flags in (("downtown", ["--exposure", "downtown"]), ("the default exposure", [])):
        print(f"\nThe app for the Loop, with {name}")
        folder, hour = scratch / "app-loop", 22 if flags else 4
        made = in_process("-m", "riskterrain", "generate", file, f"--bbox={LOOP}", *flags, "-o", folder, "--overwrite")
        row("generate", f"{made.seconds:.1f} s")
        with _app(folder) as (client, _):
            tiles, first = _first_view(client)
            row("the first view", f"{first:.2f} s")
            _spread("another hour, from every cell", [_view(client, tiles, hour=hour) for hour in (9, 12, 15, 20, 22)])
            times, lengths = {"place": [], "brief": [], "rest": []}, []
            for start, goal in open_places(load(folder)._airspace, 2 * pairs + 2).reshape(-1, 2, 2).tolist():
                ends = {"start": "{},{}".format(*start), "goal": "{},{}".format(*goal), "hour": hour}
                place = client.get("/place", params={"lat": start[0], "lon": start[1], "hour": hour})
                brief, whole = (client.get("/route", params=ends | {"brief": brief}) for brief in (True, False))
                lengths += [brief.json()["length_m"]] if brief.json()["found"] else []
                for own, answer in zip(times.values(), (place, brief, whole), strict=True):
                    own.append(answer.elapsed.total_seconds())
            row("the first route, which loads the compiled code", f"{times['brief'][0]:.2f} s")
            _spread("why a place is closed", times["place"][1:])
            _spread(
                f"a checked route at {hour} h; {len(lengths)} found, of {median(lengths):,.0f} m", times["brief"][1:], 2
            )
            _spread("its profile, lost link and warnings after that", times["rest"][1:])
