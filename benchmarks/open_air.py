"""The share of the sample that is open under the legal ceiling, for each aircraft, with `downtown` and with `activity`.

    python -m benchmarks.open_air

Each figure is a pair: with both limits, and with that on `collective` alone. The fixed wing has cells of 4 m.
"""

import logging

from riskterrain import Scenario, Source, generate
from riskterrain.scenario.aircraft import AIRCRAFT

EXPOSURES, HOURS = ("downtown", "activity"), (12, 3)


def shares(name, exposure):
    settings = {"aircraft": name, "cell": 4 if "wing" in name else 2} if name else {}
    terrain = generate(Source(sample=True), Scenario(exposure=exposure, hour=HOURS[0], ceiling=120, **settings))
    for hour in HOURS:
        found = (terrain.replace(hour=hour, measure=measure).summary() for measure in ("both", "collective"))
        yield ", ".join(f"{each['open_share']:.0%}" for each in found)


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    print("aircraft", *(f"{exposure} at {hour} h" for exposure in EXPOSURES for hour in HOURS), sep=" | ")
    for name in ("", *AIRCRAFT):
        print(
            name or "default",
            *(each for exposure in EXPOSURES for each in shares(name, exposure)),
            sep=" | ",
            flush=True,
        )
