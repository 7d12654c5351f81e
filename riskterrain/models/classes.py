"""Where figures fall in the bands of the FAA and of Dalamagkidis."""

from bisect import bisect_left, bisect_right

_LIKELIHOODS = ("extremely improbable", "extremely remote", "remote", "probable", "frequent")
_MASSES = ("mini", "small", "light", "normal", "large")


def likelihood(rate: float) -> str:
    """The FAA's band for a rate per flight hour. The bands part at 1e-9, 1e-7, 1e-5 and 1e-3.

    Source: Fortes et al., Table 2.
    """
    return _LIKELIHOODS[bisect_right((1e-9, 1e-7, 1e-5, 1e-3), rate)]


def severity(deaths: float) -> str:
    """The FAA's band for an event that can kill this many people. Source: Fortes et al., Table 1."""
    return "catastrophic" if deaths > 1 else "hazardous" if deaths > 0 else "major or less"


def mass_class(mass: float) -> str:
    """Dalamagkidis's class for a take-off mass in kg. Source: Fortes et al., Table 3."""
    return "micro" if mass < 1 else _MASSES[bisect_left((1, 13.5, 242, 4332), mass)]
