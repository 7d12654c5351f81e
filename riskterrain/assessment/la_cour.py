"""La Cour-Harbo and Schioler: collisions of one aircraft with each kind of general aviation (their Eq. 8)."""

import numpy as np

from riskterrain.assessment.case import Case, Result, needed
from riskterrain.models.midair import DEATHS_PER_COLLISION, horizontal_rate, vertical_chance


def la_cour(case: Case) -> Result:
    table, (heights, weights) = needed(case.operation.general_aviation, "general_aviation"), case.altitudes()
    thickness, kinds = needed(case.aircraft.height, "aircraft.height"), []
    above = float(np.average(heights > table.ceiling, weights=weights))
    for kind in table.kinds:
        radii, speeds = (kind.radius, case.size / 2), (kind.speed, case.speed)
        level = 3600 * horizontal_rate(radii, speeds, kind.hours_a_year / 8760, table.area)
        # The table says nothing of the air above its ceiling, so time there counts as just under it.
        own = np.where(heights > table.ceiling, table.ceiling - (kind.height + thickness) / 2, heights)
        vertical = vertical_chance(own, weights, kind.height + thickness, table.ceiling, kind.mean, kind.spread)
        remaining = table.mitigation.get(kind.name.replace("-", "_"), 1.0)
        rate = level * vertical * kind.number * kind.below * remaining
        kinds.append({"name": kind.name, "mitigation": remaining, "collisions_per_hour": rate})
    total = float(np.sum([kind["collisions_per_hour"] for kind in kinds]))
    return {
        "kinds": kinds,
        "collisions_per_hour": total,
        "deaths_per_hour": DEATHS_PER_COLLISION * total,
        "time_above_table": above,
    }
