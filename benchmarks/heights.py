"""How good the guess of a missing height is: `python -m benchmarks.heights MAP.osm.pbf ...`.

Half of the known heights are hidden, which is the share that the Chicago Loop lacks, and then guessed.
"""

import sys

import numpy as np
import shapely

from riskterrain import Scenario, Source
from riskterrain.files.notes import Notes
from riskterrain.sources.area import read_area
from riskterrain.sources.tags import has
from riskterrain.structures.buildings import guess_heights, tagged_height


def without_height(feature):
    """A guess is never under what the tags state, so all that tells of the height must go."""
    tags = {key: value for key, value in feature.tags.items() if "height" not in key and "level" not in key}
    return feature._replace(tags=tags)


def errors(path):
    """Guess less truth in metres, and the truth."""
    assumed, features = Scenario().assumptions, read_area(Source(path), 2, lambda _: 0, Notes()).features
    known = [f for f in features if has(f.tags, "building") and f.shape.area and tagged_height(f.tags, assumed)]
    heights = np.array([tagged_height(feature.tags, assumed) for feature in known])
    places, halves = (
        shapely.get_coordinates(shapely.centroid([f.shape for f in known])),
        np.random.default_rng(0).random(len(known)) < 0.5,
    )
    guesses = np.empty(len(known))
    for hidden in (halves, ~halves):
        blind = [without_height(known[index]) for index in np.flatnonzero(hidden)]
        assert not any(tagged_height(feature.tags, assumed) for feature in blind)
        guesses[hidden] = guess_heights(blind, places[~hidden], heights[~hidden], assumed)
    return guesses - heights, heights


if __name__ == "__main__":
    for file in sys.argv[1:]:
        error, truth = errors(file)
        print(
            f"{file}: {len(error):,} buildings; median error {np.median(error):+.0f} m; "
            f"too low {np.mean(error < 0):.1%}, "
            f"by over 20 m {np.mean(error < -20):.1%}, at worst {-error.min():.0f} m; "
            f"of those over 100 m, too low {np.mean(error[truth > 100] < 0):.0%}"
        )
