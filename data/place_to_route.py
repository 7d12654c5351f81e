# %% [markdown]
# # From a place to a route
#
# Run this with `python data/place_to_route.py`, or cell by cell in an editor that knows `# %%`.
# It writes into the folder `walk`.

# %%
import numpy as np

import riskterrain

# %% [markdown]
# A terrain needs a map and an aircraft. The sample comes with the package and works offline.
# For a place of your own, write `riskterrain.Source(place="Bristol")`.

# %%
source = riskterrain.Source(sample=True, bbox=(24.942, 60.1665, 24.951, 60.1725))
terrain = riskterrain.generate(source, riskterrain.Scenario(hour=22, failure_rate=1e-6))
print(terrain, f"has {terrain.summary()['open_share']:.0%} of its air open")

# %% [markdown]
# Is the straight way free? `space()` answers in metres, so the two places go into its frame first.

# %%
depot, customer = (60.1675, 24.9480), (60.1715, 24.9440)
space, heights = terrain.space(margin=5), np.arange(10, 120, 10)
starts, ends = terrain.to_local(*depot, heights), terrain.to_local(*customer, heights)
print("The straight way is clear at", heights[space.is_clear(starts, ends)], "m")
print("From 60 m over the depot, it is", round(space.distance(terrain.to_local(*depot, 60)[0])), "m to the margin")

# %% [markdown]
# Where could this depot deliver? `reach` searches once for all places.

# %%
reach = terrain.reach(depot, "500 m", output="walk/reach", overwrite=True)
print(reach, "is drawn in walk/reach/reach.png")

# %% [markdown]
# Now the route, at the better of two hours. It is saved for a ground station, and checked as that would fly it.

# %%
mission = terrain.route(depot, customer, best_hour="6,22", output="walk/flight.plan", overwrite=True)
hour = mission.summary()["hour"]
result = terrain.check("walk/flight.plan", hour=hour)
print(mission, f"leaves at {hour} h and", "passes" if result["passes"] else "fails")

# %% [markdown]
# Last, a map of it all for QGIS.

# %%
terrain.export("walk/flight.gpkg", route=mission, hour=hour, overwrite=True)
