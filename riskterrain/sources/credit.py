"""The credit that outputs give to their data."""

OSM_CREDIT = (
    "\u00a9 OpenStreetMap contributors, ODbL 1.0, https://www.openstreetmap.org/copyright, "
    "https://opendatacommons.org/licenses/odbl/1-0/"
)


SHORT_CREDIT = "\u00a9 OpenStreetMap contributors, ODbL 1.0"
