"""The contingency volume and the ground risk buffer. Source: JARUS, SORA 2.5, Annex A, pp. 36 to 42."""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

GRAVITY = 9.81  # m/s2, as the standard has it
LEAST_SPEED = LEAST_WIND = 3.0  # m/s
OVER_STALL = 1.25
LEAST_SIZES = 3  # times the aircraft's size, that the flight geography is wide and high
Manoeuvre = Literal["stop", "turn", "parachute"]
Rule = Literal["one-to-one", "ballistic", "parachute", "glide"]


class Volumes(NamedTuple):
    """In metres. The height is that of the top, above the ground."""

    contingency_width_m: float
    contingency_height_m: float
    ground_buffer_m: float


@dataclass(frozen=True)
class Sizing:
    """All that the volumes depend on but the ceiling, in m, s and degrees.

    speed: V, the highest that is flown.
    size: D, from tip to tip.
    corridor: the half width of the flight geography along a path.
    errors: the sum of those of satellite navigation, of holding a position and of the map.
    reaction: t, until the manoeuvre begins.
    tilt: the pitch at which a multirotor stops, or the bank of a turn.
    opening_time: p, of the parachute.
    rules: the buffer is the widest that any of them gives, and no narrower than `least_buffer`.
    """

    speed: float
    size: float
    corridor: float
    errors: float
    altimeter_error: float
    reaction: float
    manoeuvre: Manoeuvre
    tilt: float
    rules: tuple[Rule, ...]
    glide_ratio: float
    opening_time: float
    sink_rate: float
    wind: float
    least_buffer: float = 0.0

    def width(self) -> float:
        """errors + V t + V^2 / (2 g tan tilt) to stop, twice that last term to turn, and V p under a parachute."""
        turn = self.speed**2 / (GRAVITY * math.tan(math.radians(self.tilt)))
        way = {"stop": turn / 2, "turn": turn, "parachute": self.speed * self.opening_time}[self.manoeuvre]
        return self.errors + self.speed * self.reaction + way

    def top(self, ceiling: float) -> float:
        """H = ceiling + error + 0.7 V t + V^2 / 2g to stop, 0.3 V^2 / g to turn, and 0.7 V p under a parachute."""
        climb = self.speed**2 / GRAVITY
        way = {"stop": climb / 2, "turn": 0.3 * climb, "parachute": 0.7 * self.speed * self.opening_time}
        return ceiling + self.altimeter_error + 0.7 * self.speed * self.reaction + way[self.manoeuvre]

    def buffers(self, top: float) -> dict[Rule, float]:
        """By each of its rules, in still air but for the parachute's."""
        widths: dict[Rule, float] = {
            "one-to-one": top + self.size / 2,
            "ballistic": self.speed * math.sqrt(2 * top / GRAVITY) + self.size / 2,
            "parachute": self.speed * self.opening_time + self.wind * top / self.sink_rate,
            "glide": self.glide_ratio * top,
        }
        return {rule: widths[rule] for rule in self.rules}

    def volumes(self, ceiling: float) -> Volumes:
        top = self.top(max(ceiling, LEAST_SIZES * self.size))
        return Volumes(self.width(), top, max(self.least_buffer, *self.buffers(top).values()))
