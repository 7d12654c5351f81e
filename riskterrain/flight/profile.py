"""A flight along its distance, for a chart. Where samples are merged, the worst stands for them."""

from typing import NamedTuple

import numpy as np

from riskterrain.flight.flown import Flight
from riskterrain.grid import Array

_MOST_POINTS = 1500


class Profile(NamedTuple):
    """One value for each of `samples`, which are indices into the track. `risks` are by measure."""

    samples: Array
    clearance: Array
    no_fly: Array
    risks: dict[str, Array]


def profile_of(flight: Flight, brief: bool = False) -> Profile:
    """The profile of a flight with a track. Turns and the end keep a sample. If `brief`, the clearance may be NaN."""
    track, limits = flight.track, flight.airspace.scenario.limits
    spaced = np.unique((track.distance * _MOST_POINTS / max(track.length, 1)).astype(int), return_index=True)[1]
    turns = np.flatnonzero(np.diff(track.leg))
    starts = np.unique([*spaced, *turns[:: 1 + len(turns) // _MOST_POINTS], len(track.x) - 1])

    def worst(values: Array) -> Array:
        return np.asarray(np.maximum.reduceat(values, starts))

    traced = [flight.traced_over(measure, limit) for measure, limit in limits.items()]
    no_fly = np.any([*flight.samples.forbids.values(), *traced], axis=0) & ~flight.climbing
    risks = {name: worst(flight.risk(name)) for name in dict.fromkeys(["individual", "collective", *limits])}
    return Profile(starts, worst((flight.samples if brief else flight).clearance), worst(no_fly), risks)
