"""Speed and memory, as ratios within one run: `python -m benchmarks LOOP.osm.pbf`."""
