"""An operation file to fill in, with a comment on each key."""

import os
import re
from collections.abc import Mapping
from contextlib import suppress
from importlib.resources import files
from pathlib import Path
from typing import Any

from riskterrain.files.output import staged
from riskterrain.scenario.template import toml_value

_OFFER = re.compile(r"# (\w+) = .*?(  +# .*)?")


def _line(key: str, value: Any, folder: Path) -> str:
    """A table inside another is written key by key."""
    if isinstance(value, Mapping):
        return "\n".join(_line(f"{key}.{inner}", each, folder) for inner, each in value.items())
    if isinstance(value, Path):
        value = value.absolute()
        with suppress(ValueError):  # on another drive, it has no relative path
            value = Path(os.path.relpath(value, folder))
        value = value.as_posix()
    return f"{key} = {toml_value(value if isinstance(value, str | int | float | list | tuple) else str(value))}"


def write_template(values: Mapping[str, Any], path: Path, overwrite: bool) -> None:
    """Write the template, with these keys of an operation already set."""
    text, folder = (files(__package__) / "templates" / "operation.toml").read_text("utf-8"), path.resolve().parent
    parts = re.split(r"(?m)^\[(\w+)\]\n", text)
    sections, lines = {"": parts[0], **dict(zip(parts[1::2], parts[2::2], strict=True))}, []
    for name, section in sections.items():
        given = dict(values.get(name, {})) if name else {key: values[key] for key in values if key not in sections}
        lines += [f"[{name}]"] * bool(name)
        for line in section.rstrip().splitlines():
            if (offer := _OFFER.fullmatch(line)) and offer[1] in given:
                line = f"{_line(offer[1], given.pop(offer[1]), folder):32}  {(offer[2] or '').strip()}".rstrip()
            lines.append(line)
        lines += [*(_line(key, value, folder) for key, value in given.items()), ""]
    with staged(path, overwrite=overwrite) as new:
        new.write_text("\n".join(lines), encoding="utf-8")
