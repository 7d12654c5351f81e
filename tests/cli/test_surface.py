"""What is released stays. `surface.json` lists it, and a name is never taken out of that file."""

import inspect
import json
from pathlib import Path
from typing import get_args

import pytest
import typer
from pydantic import BaseModel

import riskterrain
from riskterrain.assessment.operation import Operation
from riskterrain.cli import application
from riskterrain.formats.exports.table import FORMATS
from riskterrain.formats.missions.table import READERS
from riskterrain.models.chain import areas, harms, own_impacts
from riskterrain.scenario.aircraft import AIRCRAFT
from tests.maps import TOWN

RECORDED = json.loads(Path(__file__).with_name("surface.json").read_text())
DELIVERY = Path(__file__).parents[2] / "data/operations/delivery.toml"


def keys(kind, prefix=""):
    if isinstance(kind, type) and issubclass(kind, BaseModel):
        for name, field in kind.model_fields.items():
            yield prefix + name
            yield from keys(field.annotation, f"{prefix}{name}.")
    for inner in get_args(kind):
        yield from keys(inner, prefix)


def parameters(function):
    """With their places, for those that may be passed by position."""
    found = inspect.signature(function).parameters.values()
    return [
        f"{at}:{each.name}" if each.kind is each.POSITIONAL_OR_KEYWORD else each.name for at, each in enumerate(found)
    ]


def surface(cli, file, folder):
    calls = {
        name: getattr(riskterrain, name)
        for name in riskterrain.__all__
        if name not in ("Scenario", "Terrain", "Mission", "Reach", "Space", "RiskTerrainError", "NoRouteError")
    }
    calls |= {
        f"{kind.__name__}.{name}": each
        for kind in (riskterrain.Terrain, riskterrain.Mission, riskterrain.Reach, riskterrain.Space)
        for name, each in vars(kind).items()
        if name[0] != "_" and callable(each)
    }
    calls |= {f"Scenario.{name}": getattr(riskterrain.Scenario, name) for name in ("load", "replace", "to_toml")}
    found = {"python": riskterrain.__all__, "scenario": keys(riskterrain.Scenario), "operation": keys(Operation)}
    found |= {f"python {name}": parameters(each) for name, each in calls.items()}
    for name, command in typer.main.get_command(application()).commands.items():
        found[f"flags {name}"] = [
            flag for each in command.params for flag in each.opts + each.secondary_opts if flag[0] == "-"
        ]
    found |= {"formats": FORMATS, "missions": READERS, "aircraft": AIRCRAFT, "critical areas": areas.AREAS}
    found |= {"impacts": own_impacts.GAO + own_impacts.PHYSICAL, "harms": harms._BUILT_IN}
    terrain, plan = folder / "t", folder / "r.plan"
    for name, *arguments in (
        ("generate", file, "--bbox", TOWN.box(0, 80, 100, 180), "--hour", 22, "--ceiling", 60, "-o", terrain),
        ("query", terrain, "--at", (*TOWN.at(20, 160), 30)),
        ("export", terrain, folder / "e.tif"),
        ("route", terrain, "--from", TOWN.at(20, 160), "--to", TOWN.at(80, 160), "-o", plan),
        ("reach", terrain, "--from", TOWN.at(20, 160), "--range", 100, "-o", folder / "reach"),
        ("check", terrain, plan),
        ("assess", DELIVERY, "--terrain", terrain, "--mission", plan),
        ("clearance",),
        ("doctor",),
    ):
        found[f"json {name}"] = cli(name, *arguments, "--json").json
    return {group: " ".join(sorted(names)) for group, names in found.items()}


@pytest.mark.long
def test_no_name_goes_away_and_none_is_public_by_accident(cli, town_file, tmp_path, no_preview):
    assert surface(cli, town_file, tmp_path) == RECORDED
    assert [name for name in dir(riskterrain) if name[0] != "_"] == sorted(riskterrain.__all__)
