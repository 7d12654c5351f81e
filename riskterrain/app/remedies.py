"""The planner's remedies name flags of the command line. These are the same in the app's words and keys."""

import re
from typing import Any

_CHANGES = (
    (r"--hour (\d+)", "hour", "Leave at {} h"),
    (r"--legal-ceiling ([\d.]+), where.*", "legal_ceiling", "Get permission to fly up to {} m"),
    (r"--failure-rate (\S+)", "failure_rate", "Show a failure rate of {} per flight hour"),
    (r"--speed ([\d.]+)", "speed", "Fly at {} m/s"),
)
_MOVE = re.compile(r"a (start|goal|depot) in the open, such as (\S+), which is (\d+ m) away")


def remedy(text: str) -> dict[str, Any]:
    """Its `words`, and the keys of the request to change as `settings`; there may be none."""
    for pattern, key, words in _CHANGES:
        if found := re.fullmatch(pattern, text):
            return {"words": f"{words.format(found[1])}.", "settings": {key: found[1]}}
    if found := _MOVE.fullmatch(text):
        return {"words": f"Move the {found[1]} by {found[3]}, into the open.", "settings": {found[1]: found[2]}}
    words = re.sub(r"--([a-z-]+)", lambda flag: flag[1].replace("-", " "), text.removeprefix("perhaps "))
    return {"words": f"Try {words}.", "settings": {}}
