"""The credit that outputs give to their data. Each entry of a terrain's `sources` is made here."""

from collections.abc import Iterable, Mapping
from datetime import date
from typing import Any, NamedTuple

Listed = dict[str, Any]


class Dataset(NamedTuple):
    """`credit` is the notice that its licence asks for, and `short` what a picture has room for."""

    licence: str
    credit: str
    short: str

    def listed(self, role: str, name: str, dated: str | None, downloaded: date | None = None) -> Listed:
        """`dated` is when the data were true, if that is known."""
        stated = {"role": role, "name": name, "credit": self.credit, "licence": self.licence, "date": dated}
        return stated | {"downloaded": downloaded and downloaded.isoformat()}


def _odbl(makers: str, address: str) -> Dataset:
    short = f"\u00a9 {makers}, ODbL 1.0"
    return Dataset("ODbL 1.0", f"{short}, {address}, https://opendatacommons.org/licenses/odbl/1-0/", short)


OSM = _odbl("OpenStreetMap contributors", "https://www.openstreetmap.org/copyright")
OVERTURE_MAPS = _odbl("Overture Maps Foundation", "https://docs.overturemaps.org/attribution/")
GHSL = Dataset(
    "CC BY 4.0",
    "GHS-POP R2023A \u00a9 European Union, Joint Research Centre (Schiavina, Freire, Carioli and MacManus 2023), "
    "CC BY 4.0, https://doi.org/10.2905/2FF68A52-5B5B-4A22-8F40-C41DA8332CFE",
    "GHS-POP \u00a9 EU, CC BY 4.0",
)
WORLD_DEM = {
    metres: Dataset(
        "Copernicus DEM licence, free with credit",
        f"produced using Copernicus WorldDEM-{metres} \u00a9 DLR e.V. 2010-2014 and \u00a9 Airbus Defence and Space "
        "GmbH 2014-2018 provided under COPERNICUS by the European Union and ESA; all rights reserved",
        "Copernicus DEM \u00a9 DLR, Airbus",
    )
    for metres in (30, 90)
}
OWN = Dataset("not stated", "supplied by the user", "")


def full_credit(sources: Iterable[Mapping[str, Any]]) -> str:
    notices = dict.fromkeys([OSM.credit, *(source["credit"] for source in sources)])
    return " | ".join(notice for notice in notices if notice != OWN.credit)


def brief(credit: str) -> str:
    """The short form of a full credit."""
    known = (OSM, *WORLD_DEM.values(), GHSL, OVERTURE_MAPS)
    return "; ".join(dict.fromkeys(each.short for each in known if each.credit in credit))


def described(source: Mapping[str, Any]) -> str:
    """A source's name, date and licence as one phrase. An older store has only the name."""
    dated = f"of {source['date']}" if source.get("date") else ""
    licence = source.get("licence") if source["credit"] != OWN.credit else "your file"
    return ", ".join(filter(None, (source["name"], dated, licence)))
