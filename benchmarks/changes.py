"""Another hour, rate or limit on a loaded district."""

from benchmarks.common import best, row
from riskterrain import Terrain


def run(air):
    print("\nChanges on a loaded district, with both measures")
    terrain = Terrain(air).replace(measure="both", hour=16)
    first = best(terrain.clearance, 1)
    row("first clearance map", f"{first:.3f} s")
    for key, value in (("hour", 12), ("failure_rate", 5e-6), ("limit", 1e-7)):
        again = best(terrain.replace(**{key: value}).clearance, 1)
        row(
            f"{key} = {value}",
            f"{again:.3f} s, {first / again:.1f} times",
            "10 or 0.2 s",
            first / again >= 10 or again < 0.2,
        )
