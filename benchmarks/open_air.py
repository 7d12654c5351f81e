"""The share of the sample that is open under the legal ceiling, for each aircraft, with `downtown` and with `activity`.

python -m benchmarks.open_air
"""

import logging
import time

from riskterrain import Scenario, Source, generate
from riskterrain.scenario.aircraft import AIRCRAFT

EXPOSURES = ("downtown", "activity")


def measure(name):
    aircraft, shares, seconds = {"aircraft": name} if name else {}, [], []
    for exposure in EXPOSURES:
        start = time.perf_counter()
        scenario = Scenario(exposure=exposure, hour=12, ceiling=120, cell=4 if "wing" in name else 2, **aircraft)
        terrain = generate(Source(sample=True), scenario)
        seconds.append(time.perf_counter() - start)
        shares += [f"{terrain.replace(hour=hour).summary()['open_share']:.0%}" for hour in (12, 3)]
    return [name or "default", *shares, f"{seconds[1] / seconds[0]:.2f}"]


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    generate(Source(sample=True, bbox=(24.943, 60.168, 24.945, 60.169)), Scenario(aircraft="multirotor-1kg"))
    print(
        " | ".join(["aircraft", *(f"{each} at {hour} h" for each in EXPOSURES for hour in (12, 3)), "ratio of times"])
    )
    for name in ("", *AIRCRAFT):
        print(" | ".join(measure(name)), flush=True)
