"""The picture of docs/researcher.md: the Gaussian impact model beside the one that the page defines."""

from pathlib import Path

import numpy as np
import xarray

import riskterrain
from riskterrain.grid import Array
from riskterrain.report.charts import COLOURS, figure, footnote, save

_SIDE = 45  # cells to each side of the sidewalk
_HEIGHT = 60  # m, of the left panel
_MODELS = (
    ("gaussian", "gaussian: the paper's model", COLOURS[0], "-"),
    ("two-scatters", "two-scatters: your model", COLOURS[1], "--"),
)


def _two_scatters(east: Array, north: Array, height: float, scenario: riskterrain.Scenario) -> Array:
    """The same as in the page's own_model.py."""
    variance, squared = scenario.descent.alpha * height**2, east**2 + north**2
    narrow, wide = (np.exp(-squared / (2 * each)) / (2 * np.pi * each) for each in (variance, 4 * variance))
    return np.asarray((narrow + wide) / 2)


def _across_a_sidewalk(scenario: riskterrain.Scenario) -> xarray.DataArray:
    """The individual risk by height, and by the distance from a lone sidewalk that is one cell wide."""
    people = np.zeros((1, 2 * _SIDE + 1))
    people[:, _SIDE] = scenario.assumptions.pedestrian_density
    risk: xarray.DataArray = riskterrain.risk_field(people, scenario=scenario).individual.isel(y=0)
    return risk.assign_coords(x=risk.x - risk.x[_SIDE].item())


def draw(terrain: Path, folder: Path) -> None:
    """Write models.png into `folder`. The picture needs no map, so `terrain` is not read."""
    riskterrain.register_impact("two-scatters", _two_scatters)
    paper = riskterrain.Scenario(exposure="downtown", measure="individual", ceiling=140)
    whole, (left, right) = figure(1, 2, (9.5, 4.4))
    for impact, label, colour, dashes in _MODELS:
        risk = _across_a_sidewalk(paper.replace(impact=impact))
        left.semilogy(risk.x, risk.sel(z=_HEIGHT), color=colour, linestyle=dashes, label=label)
        excess = np.log(np.maximum(risk.values / paper.limit, 1e-9))
        right.contourf(risk.x, risk.z, excess, [0, excess.max()], colors=colour, alpha=0.15)
        right.contour(risk.x, risk.z, excess, [0], colors=colour, linestyles=dashes)
    left.axhline(paper.limit, color="#555555", linestyle=":")
    left.text(-68, 1.15 * paper.limit, "limit", color="#555555")
    left.set(title=f"The risk at a height of {_HEIGHT} m", ylabel="Individual risk per flight hour")
    left.set(xlim=(-70, 70), ylim=(1e-11, 1e-7))
    right.axhline(_HEIGHT, color="#555555", linewidth=0.7)
    right.text(-38, _HEIGHT + 2, "the left chart", color="#555555", fontsize=8)
    right.text(0, 40, "no-fly", ha="center")
    right.set(title="The air that is over the limit", ylabel="Height above the ground (m)")
    right.set(xlim=(-40, 40), ylim=(0, paper.ceiling))
    for axes in (left, right):
        axes.set(xlabel="Distance from the sidewalk (m)")
    whole.legend(loc="outside upper center", ncols=2, frameon=False)
    footnote(whole, "The 25 kg multirotor of Gao et al. over one downtown sidewalk at 17 h, on level and open ground.")
    save(whole, folder / "models.png", overwrite=True)
