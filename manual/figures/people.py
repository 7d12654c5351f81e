"""Where the people of the sample are, and when."""

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import BoundaryNorm
from matplotlib.figure import Figure

from manual.figures.style import BLUE, CREDIT, GREEN, RED, figure, title
from riskterrain import Terrain

_DENSITIES = (0.001, 0.003, 0.01, 0.03, 0.1, 0.3)  # people per m2 at which the colour changes
_DAYS = (("weekday", "Weekday", BLUE, "-"), ("saturday", "Saturday", RED, "--"), ("sunday", "Sunday", GREEN, ":"))
_STATION = (220, 690)  # m from the south-west corner


def maps(sample: Terrain) -> Figure:
    """The people outdoors at dawn and at noon."""
    note = f"Central Helsinki on a weekday, at a confidence of {sample.scenario.confidence:g}. {CREDIT}"
    whole, panels = figure(4.3, note, columns=2, sharey=True)
    colours = colormaps["magma_r"].with_extremes(under="white")
    scale = BoundaryNorm(_DENSITIES, colours.N, extend="both")
    for axes, hour in zip(panels, (6, 12), strict=True):
        people = sample.replace(hour=hour).exposure().pedestrians
        north, east = np.multiply(people.shape, sample.scenario.cell)
        image = axes.imshow(people, colours, scale, origin="lower", extent=(0, east, 0, north), interpolation="nearest")
        title(axes, f"At {hour:02d}:00")
        axes.set_xlabel("Distance east (m)")
        axes.spines[:].set_visible(True)
    box = {"facecolor": "white", "edgecolor": "none", "pad": 2}
    panels[0].annotate("station platforms", _STATION, (340, 740), bbox=box, arrowprops={"arrowstyle": "->"})
    panels[0].set_ylabel("Distance north (m)")
    whole.colorbar(image, ax=panels, label="People outdoors per m\u00b2", format="%g", shrink=0.8)
    return whole


def day(sample: Terrain) -> Figure:
    """The daily profiles of streets and of bars."""
    note = "The default profiles, which are fitted to counts in Sydney, Melbourne and Auckland."
    whole, panels = figure(3.4, note, columns=2, sharey=True)
    activity = sample.scenario.assumptions.activity
    for axes, kind, name in zip(panels, ("streets", "bars"), ("People on streets", "People near bars"), strict=True):
        for key, label, colour, line in _DAYS:
            axes.plot(activity.profile(kind, key), line, color=colour, linewidth=2, label=label)
        title(axes, name)
        axes.set(xlabel="Hour of the day (local time)", xticks=range(0, 24, 3), xlim=(0, 23), ylim=(-0.02, 1.1))
    panels[0].set_ylabel("Factor on the density")
    panels[1].legend(frameon=False, loc="upper center")
    return whole
