"""operation.md, from the model of an operation."""

from manual.reference.keys import sections
from riskterrain.assessment.operation import Operation

_OPENING = """\
An operation file describes the flights that `riskterrain assess` judges. This page lists every key of that TOML file.
[Assessing an operation](../assess.md) and [the SORA dossier](../sora.md) explain the methods, and the
[glossary](../glossary.md) defines the words. `riskterrain assess --template operation.toml` writes a file to fill in.

- Write a length, a speed or any other quantity as text with a unit, such as `"120 m"`, `"54 kt"` or `"415 /km2"`. Any
  unit of the right kind will do, and `nm` means nautical miles. Hours and rates per hour may be plain numbers.
- A path is relative to the file that names it.
- `base = "other.toml"` reads another operation file first. The keys of your file then override its keys.
- A table in double brackets, such as `[[areas]]`, may stand several times.
- A key with no default below is unset. A method that needs such a key says so in place of its result."""


def blocks() -> list[str]:
    return ["# Operation keys", _OPENING, "## Top level", *sections(Operation)]
