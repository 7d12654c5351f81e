"""The planner's remedies name flags of the command line. These are the same in the app's words and keys."""

import re
from typing import Any

from riskterrain.errors import Remedy

_WORDS = {
    "hour": "Leave at {value} h.",
    "legal_ceiling": "Get permission to fly up to {value} m.",
    "failure_rate": "Show a failure rate of {value} per flight hour.",
    "speed": "Fly at {value} m/s.",
    **dict.fromkeys(("start", "goal", "depot"), "Move the {setting} by {metres:.0f} m, into the open."),
}


def remedy(advice: str) -> dict[str, Any]:
    """Its `words`, and the keys of the request to change as `settings`; there may be none."""
    if isinstance(advice, Remedy) and advice.setting in _WORDS:
        return {"words": _WORDS[advice.setting].format_map(vars(advice)), "settings": {advice.setting: advice.value}}
    without_dashes = re.sub(r"--([a-z-]+)", lambda flag: flag[1].replace("-", " "), advice.removeprefix("perhaps "))
    return {"words": f"Try {without_dashes}.", "settings": {}}
