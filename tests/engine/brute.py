"""Both reductions, offset by offset, in float64."""

import numpy as np
from scipy.special import ndtr


def reduce_offsets(values, weights, halo, combine):
    radius, (rows, cols) = len(weights) // 2, np.subtract(values.shape, 2 * halo)
    out = np.zeros((rows, cols))
    for (north, east), weight in np.ndenumerate(weights.astype(float)):
        y, x = halo + north - radius, halo + east - radius
        combine(out, weight * values[y : y + rows, x : x + cols], out=out)
    return out


def gao_field(density, height, combine):
    """From the paper's equations alone, with nobody beyond the grid and no cut in the kernel."""
    edges, reach = (np.arange(-max(density.shape), max(density.shape) + 2) - 0.5) * 2, max(density.shape)
    share = np.diff(ndtr(edges / (height * np.sqrt(0.0244))))
    energy = 25**2 * 9.8 / (1.225 * 0.36) * (1 - np.exp(-1.225 * 0.36 * height / 25))
    harm = 1 / (1 + np.exp(17.76 - 38.5 * np.log(energy / (0.652 * 50 * 70 ** (2 / 3)))))
    return 1e-5 * harm * 4 * reduce_offsets(np.pad(density, reach), np.outer(share, share), reach, combine)


def random_density(seed, shape, fill):
    rng = np.random.default_rng(seed)
    return (rng.random(shape) ** 3 * (rng.random(shape) < fill)).astype(np.float32)
