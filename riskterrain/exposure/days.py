"""The layers of another kind of day. Without the user's counts, a day changes the profiles and none of the maps."""

from collections.abc import Sequence
from dataclasses import replace

from riskterrain.exposure.activity.densities import ActivityDensities
from riskterrain.exposure.layers import ExposureLayer, ExposureShape
from riskterrain.exposure.people import INDOORS, OUTDOORS
from riskterrain.scenario import Scenario
from riskterrain.sources.count_sites import Counts


def _profiles(scenario: Scenario, day: str) -> dict[str, tuple[float, ...]]:
    """The daily profile of each layer that the map or a population can give, by the layer's name."""
    assumed, residents = scenario.assumptions, [ExposureShape(None, layer, 0) for layer in (OUTDOORS, INDOORS)]
    kinds = [name.removesuffix("_weekday") for name in assumed.profiles if name.endswith("_weekday")]
    found = {
        f"{target}, {kind}": assumed.profile(kind, day) for target in ("pedestrians", "vehicles") for kind in kinds
    }
    if scenario.exposure != "activity":
        return found | {each.layer.name: each.layer.profile for each in residents}
    activity = ActivityDensities(day, assumed, Counts({}, [], []))
    places = [activity.place(None, {}, kind, "downtown")[0] for kind in ("market", "concourse")]
    layers = [activity.streets, activity.traffic, activity.bars, activity.yards]
    layers += [each.layer for each in (*places, *activity.residents(residents))]
    return found | {layer.name: layer.profile for layer in layers}


def layers_on(day: str, layers: Sequence[ExposureLayer], made_for: Scenario) -> tuple[ExposureLayer, ...] | None:
    """The layers with the profiles of another kind of day.

    The result is None if a layer other than a crowd lacks the profile that its name stands for, as one from counts
    does.
    """
    then, now = _profiles(made_for, made_for.day), _profiles(made_for, day)
    if not all(layer.hours or then.get(layer.name) == layer.profile for layer in layers):
        return None
    return tuple(replace(layer, profile=now.get(layer.name, layer.profile)) for layer in layers)
