"""The figures of the pages on concepts. `python -m manual.figures TERRAIN` draws them into docs/pictures."""

from pathlib import Path

import riskterrain
from manual.figures import people, risk, sketches
from manual.figures.style import save


def draw(terrain: Path, folder: Path) -> None:
    """Write every figure into `folder`. `terrain` is the output of `riskterrain generate --sample --hour 6`."""
    sample = riskterrain.load(terrain)
    folder.mkdir(parents=True, exist_ok=True)
    save(sketches.measures(), folder / "measures.png")
    save(sketches.datums(), folder / "datums.png")
    save(sketches.clearance(), folder / "clearance.png")
    save(risk.section(sample), folder / "measures-section.png")
    save(risk.envelope(sample), folder / "envelope.png")
    save(risk.tracer(terrain), folder / "tracer.png")
    save(people.maps(sample), folder / "people-map.png")
    save(people.day(sample), folder / "people-day.png")
