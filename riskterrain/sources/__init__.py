"""Reading OpenStreetMap, the user's files and open data. All network access is in `remote/network.py`."""
