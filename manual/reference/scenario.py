"""scenario.md, from the model of a scenario."""

from manual.reference.keys import sections
from manual.reference.markdown import literal, table
from riskterrain.scenario import Scenario
from riskterrain.scenario.aircraft import AIRCRAFT

_OPENING = """\
A scenario holds all the settings of a terrain: the aircraft, the hour, the limits and the models. This page lists every
key of a scenario file. [Models](../models.md) explains the models, and the [glossary](../glossary.md) defines the
words.

Write the keys in a TOML file, and pass it with `--scenario`. Flags override the file, and a key that you leave out
takes its default. `riskterrain scenario` prints a whole file to start from. A key with no default below is unset.

A file may also use three short forms:

| short form | stands for |
|---|---|
| `aircraft = "multirotor-4kg"` | the table `[aircraft]` of a [generic class](#generic-aircraft) |
| `wind = "5,270"` | `wind.speed` in m/s, and `wind.direction` in degrees |
| `when = "2027-06-12T21:30"` | `date`, `day` and `hour`, in local time |"""
_CLASSES = """\
The name of a generic class loads these values into `[aircraft]`. They are assumed, and describe no real product.

A generic class also changes the defaults of three other keys. So does an aircraft of your own, for which you give
`mass` and `size`. `impact` becomes `ballistic`, and `critical_area` becomes `jarus`. `harm` becomes `low-energy`, or
`shelley` up to 250 g."""


def blocks() -> list[str]:
    keys = next(iter(AIRCRAFT.values()))
    rows = [(f"`{key}`", *(literal(values[key]) for values in AIRCRAFT.values())) for key in keys]
    classes = ["## Generic aircraft", _CLASSES, table(("key", *AIRCRAFT), rows)]
    return ["# Scenario keys", _OPENING, "## Top level", *sections(Scenario), *classes]
