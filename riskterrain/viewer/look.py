"""What the viewer shows, apart from the scenario."""

from dataclasses import dataclass

from riskterrain.errors import RiskTerrainError, unknown_name

LAYERS = {
    "ground": "Ground",
    "people": "Where people are",
    "buildings": "Buildings",
    "surface": "No-fly surface",
    "nested": "Nested limits",
    "slice": "Slice of the risk",
    "ceiling": "Legal ceiling",
    "rim": "Rim of the data",
    "route": "Route",
}
COLOURINGS = ("height", "cause")


@dataclass(frozen=True)
class Look:
    """`height` is that of the slice and of a clicked point; `point` is its latitude and longitude."""

    layers: frozenset[str] = frozenset(LAYERS) - {"people", "nested", "slice"}
    colour: str = "height"
    opacity: float = 0.7
    height: float = 60.0
    point: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        for name in self.layers - set(LAYERS):
            raise unknown_name("layer", name, LAYERS)
        if self.colour not in COLOURINGS:
            raise unknown_name("colouring", self.colour, COLOURINGS)
        if not (0 <= self.opacity <= 1 and 0 <= self.height <= 1000):
            raise RiskTerrainError(
                "The opacity must be from 0 to 1, and the height from 0 to 1000 m. "
                f"They are {self.opacity:g} and {self.height:g} m."
            )


def layers_with(shown: str, hidden: str) -> frozenset[str]:
    """The usual layers, with some added and some taken away; both are names between commas."""
    add, drop = (Look(frozenset(text.lower().replace(",", " ").split())).layers for text in (shown, hidden))
    return (Look().layers | add) - drop
