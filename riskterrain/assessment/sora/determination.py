"""All the steps in their order, from the volumes to the containment."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from riskterrain.assessment.case import Case, MissingError
from riskterrain.assessment.sora.air import Air, air_of
from riskterrain.assessment.sora.containment import Adjacent, Containment, adjacent_of, containment_of
from riskterrain.assessment.sora.density import Density, density_of
from riskterrain.assessment.sora.footprint import Footprint, footprint_of
from riskterrain.assessment.sora.ground import Ground, ground_of
from riskterrain.assessment.sora.population import Population, population_of
from riskterrain.assessment.sora.step import OUTSIDE
from riskterrain.models.sora import assurance
from riskterrain.models.sora.ground import CONTROLLED
from riskterrain.terrain.density import People

NO_SAIL = 7  # outside SORA
_ALIKE = 1.5  # times, within which two means of the same people agree


def sail_name(level: int) -> str:
    return OUTSIDE if level == NO_SAIL else assurance.NUMERALS[level - 1]


@dataclass(frozen=True)
class Determination:
    """A step is taken when it is first asked for. One that lacks an input raises `MissingError`.

    `lack` names what the footprint needs, if there is none.
    """

    case: Case
    footprint: Footprint | None
    population: Population | None
    lack: str | None = None

    @classmethod
    def of(cls, case: Case) -> "Determination":
        try:
            found = footprint_of(case)
        except MissingError as missing:
            return cls(case, None, population_of(case, None), str(missing))
        return cls(case, found, population_of(case, found))

    def claiming(self, **answers: Any) -> "Determination":
        """The determination under other keys of `[sora]`. They must not bear on the footprint or on its people."""
        other = replace(self, case=self.case.stating(**answers))
        vars(other).update(density=self.density, adjacent=self.adjacent)  # fills its cached properties
        return other

    def of_other(self, case: Case) -> "Determination":
        """The determination for another flight or aircraft among the same people."""
        return replace(self, case=case, footprint=footprint_of(case))

    @property
    def people(self) -> People | None:
        return self.population.people if self.population else None

    @property
    def sized(self) -> Footprint:
        if not self.footprint:
            raise MissingError(self.lack)
        return self.footprint

    @cached_property
    def density(self) -> Density:
        return density_of(self.case, self.footprint, self.people)

    @cached_property
    def ground(self) -> Ground:
        return ground_of(self.case, self.density, self.footprint)

    @cached_property
    def air(self) -> Air:
        return air_of(self.case, self.footprint, self.density)

    @property
    def overlooked(self) -> str | None:
        """Why the deaths are too low, if the footprint has far more people than they rest on."""
        if not (self.footprint and self.people and (self.case.flight or self.case.operation.areas)):
            return None
        means, areas = self.people.means(self.footprint.areas.buffer, self.density.side), self.case.operation.areas
        stated = max((1e6 * area.everybody for area in areas), default=0)
        if areas and self.density.rows[0] != CONTROLLED and means["everybody"] > _ALIKE * stated + 1:
            return (
                f"the areas state up to {stated:,.0f} people per km2, and the footprint has {means['everybody']:,.0f}"
            )
        if self.population and self.population.is_new and not areas and means["census"] > _ALIKE * means["terrain"] + 1:
            return "the terrain lacks the residents of this population; generate it with that --population"
        return None

    @property
    def sails(self) -> tuple[int, int]:
        """The SAIL at best and at worst, from 1 to `NO_SAIL`."""
        best, worst = map(assurance.sail, self.ground.final, self.air.residual)
        return best or NO_SAIL, worst or NO_SAIL

    @cached_property
    def adjacent(self) -> Adjacent:
        return adjacent_of(self.case, self.footprint, self.people, self.ground.top_speed)

    @cached_property
    def containment(self) -> Containment:
        return containment_of(self.case, self.adjacent, self.ground.top_speed, self.sails)
