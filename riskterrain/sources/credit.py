"""The credit that outputs give to their data."""

SHORT_CREDIT = "\u00a9 OpenStreetMap contributors, ODbL 1.0"
OSM_CREDIT = f"{SHORT_CREDIT}, https://www.openstreetmap.org/copyright, https://opendatacommons.org/licenses/odbl/1-0/"
