"""Operations as dictionaries, and SORA's steps for them without the papers' simulation."""

from riskterrain.api.assessment import read_case
from riskterrain.assessment.sora.determination import Determination
from riskterrain.assessment.sora.summary import summary
from riskterrain.files.output import plain
from riskterrain.scenario.base import merged

ROTOR = {"kind": "multirotor", "mass": "4 kg", "span": "1.5 m", "speed": "10 m/s", "top_speed": "20 m/s"}
WING = {"kind": "fixed-wing", "mass": "12 kg", "span": "3 m", "speed": "30 m/s", "top_speed": "35 m/s"}
RURAL = {"airspace": "G", "near_airport": False, "transponder_zone": False, "urban": False}
FIELD = {"aircraft": ROTOR, "flight": {"ceiling": "100 m"}, "areas": [{"name": "field", "population": "40 /km2"}]}


def determined(operation, terrain=None, mission=None, **settings):
    return plain(summary(Determination.of(read_case(operation, terrain, mission, **settings))))


def over_a_field(people=40, aircraft=None, flight=None, **sora):
    changes = {
        "aircraft": aircraft or {},
        "flight": flight or {},
        "areas": [{"name": "a", "population": f"{people} /km2"}],
    }
    return determined(merged(FIELD, changes | {"sora": sora}))


def asked(result):
    return [point["key"] for point in result["missing"]]


def ends(step):
    return step["at_best"], step["at_worst"]
