"""The colours. Categories are from Okabe and Ito, and ramps change in lightness, so none needs red or green."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from riskterrain.grid import Array

SKY, PANEL, TEXT, FAINT = "#0d1321", "#151d30", "#e9edf5", "#9aa7bf"
GROUND, UNKNOWN, CEILING, MARKER = "#1c2538", "#8d93a1", "#ffffff", "#35f0ff"
NO_DATA = "#464950"
SOLIDS = {
    "building": ("#f2f4f8", "Building"),
    "guessed": ("#8fa0bd", "Building, height guessed"),
    "obstacle": ("#f0e442", "Mast, crane, wire or other obstacle"),
    "trees": ("#3f8f5a", "Trees"),
    "zone": ("#d55e00", "Zone or airfield"),
}
CAUSES = {
    "head_height": ("#f0e442", "Head height"),
    "individual": ("#cc79a7", "Individual risk"),
    "collective": ("#e69f00", "Collective risk"),
    "collective_vehicles": ("#56b4e9", "Risk to vehicles"),
    "noise": ("#009e73", "Noise"),
}
NESTED = {1e-6: "#f0e442", 1e-7: "#e69f00", 1e-8: "#56b4e9"}


def rgb(colour: str) -> Array:
    return np.frombuffer(bytes.fromhex(colour[1:]), np.uint8)


class Ramp(NamedTuple):
    """Evenly spaced colours from the first tick to the last."""

    colours: tuple[str, ...]
    ticks: tuple[float, ...]
    log: bool = False

    def __call__(self, values: ArrayLike) -> Array:
        scale = np.log if self.log else np.asarray
        places = np.linspace(scale(self.ticks[0]), scale(self.ticks[-1]), len(self.colours))
        at = scale(np.clip(values, self.ticks[0], self.ticks[-1]))
        channels = np.transpose([rgb(colour) for colour in self.colours])
        return np.stack([np.interp(at, places, channel) for channel in channels], -1).astype(np.uint8)


PEOPLE = Ramp(("#2b3b46", "#3f7f78", "#9ff0cf"), (0.002, 0.02, 0.2), log=True)
CROWDS = Ramp(("#10142b", "#2c2f7c", "#1f8a8c", "#6fcf5a", "#fdf05a"), (0.3, 3, 30, 300, 3000), log=True)  # per ha
VEHICLES = Ramp(("#27324d", "#3a5186", "#6f93dd"), (0.0005, 0.005, 0.05), log=True)
RISK = Ramp(("#123a75", "#4f9fd8", "#f3f1ea", "#ee9b3a", "#a63603"), (0.01, 0.1, 1, 10, 100), log=True)


def height_ramp(ceiling: float) -> Ramp:
    return Ramp(("#4b2991", "#a3319f", "#ea4f88", "#fa8f70", "#f8e08e"), (0, ceiling / 2, ceiling))
