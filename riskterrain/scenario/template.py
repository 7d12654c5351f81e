"""A scenario as a commented TOML file."""

import json
from collections.abc import Sequence
from typing import Any

from pydantic import BaseModel

from riskterrain.scenario.aircraft import AIRCRAFT

_MODES_EXAMPLE = """
# Several failure modes, each with its rate, recovery and descent. Without a failure_rate above, the
# rates add up; with one, they are scaled to it. The names loss-of-control, unpremeditated-descent,
# flight-into-terrain and dropped-component imply a descent.
# [[modes]]
# name = "loss-of-control"
# rate = 1e-5
# recovery = 0.0
# impact = "ballistic"
"""


def template(scenario: BaseModel, aircraft: str, modes: Sequence[BaseModel]) -> str:
    """Every setting with its meaning. `aircraft` is the name of the scenario's, and `modes` are its failure modes."""
    lines = ["# A riskterrain scenario. Flags override it; a key that is left out takes its default."]
    if aircraft in AIRCRAFT:
        lines.append("# The aircraft's values are assumptions for its class: put in those of your own.")
    lines += _table(scenario, "")
    for mode in modes:
        lines += ["", "[[modes]]", *_table(mode, "modes.")]
    return "\n".join(lines) + "\n" + ("" if modes else _MODES_EXAMPLE)


def _table(settings: BaseModel, prefix: str) -> list[str]:
    keys: list[str] = []
    tables: list[str] = []
    for key, field in type(settings).model_fields.items():
        value = getattr(settings, key)
        comment = f"  # {field.description}" if field.description else ""
        if isinstance(value, BaseModel):
            tables += ["", f"[{prefix}{key}]", *_table(value, f"{prefix}{key}.")]
        elif isinstance(value, dict):
            rows = [
                f"{name if name.isidentifier() else toml_value(name)} = {toml_value(row)}"
                for name, row in value.items()
            ]
            tables += ["", f"[{prefix}{key}]{comment}", *rows]
        elif value is None:
            keys.append(f"# {key} = ...{comment}")
        elif key != "modes":
            keys.append(f"{key} = {toml_value(value)}{comment}")
    return keys + tables


def toml_value(value: Any) -> str:
    """A value as TOML. JSON writes strings, numbers and lists alike, except that TOML needs DEL escaped."""
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
