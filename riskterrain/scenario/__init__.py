"""Frozen, validated settings."""

from riskterrain.scenario.hours import Hours
from riskterrain.scenario.scenario import HEAD_HEIGHT, LAYER_STEP, PATCH_SIDE, Scenario

__all__ = ["HEAD_HEIGHT", "LAYER_STEP", "PATCH_SIDE", "Hours", "Scenario"]
