import io
import time

import numpy as np
from PIL import Image


def surface_share(picture):
    """The share of a picture, or of PNG data, that has the warm colours of the no-fly surface."""
    pixels = np.asarray(
        (Image.open(io.BytesIO(picture)) if isinstance(picture, bytes) else picture).convert("RGB"), int
    )
    return float(np.mean(pixels[..., 0] > pixels[..., 1] + 30))


def eventually(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "It did not happen in time."
        time.sleep(0.2)
    return result
