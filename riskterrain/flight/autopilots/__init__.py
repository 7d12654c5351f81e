"""What each autopilot makes of its orders. One module a maker, with the sources that were read."""
