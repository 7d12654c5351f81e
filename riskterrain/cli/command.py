"""What every command does beyond typer: it groups its help, and explains a flag that belongs to `generate`."""

from typing import Any

from typer.core import TyperCommand

from riskterrain.cli.panels import HELP, PANELS
from riskterrain.errors import RiskTerrainError

# What is settled when a terrain is made. Typer would suggest any flag that is spelt alike, such as --when for --wind.
_OF_GENERATE = {
    f"--{name}"
    for name in (
        *("aircraft", "parachute", "no-parachute", "wind", "impact", "harm", "scenario", "noise-limit"),
        *("day", "exposure", "population", "counts", "crowd", "buildings", "zones", "dem", "cell", "ceiling"),
    )
}
_READ_A_TERRAIN = ("app", "view", "query", "route", "check", "assess", "reach", "export")


class Command(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        try:
            return super().parse_args(ctx, args)
        except Exception as error:  # the class of an unknown flag lies in another package in each version of typer
            name = getattr(error, "option_name", None)
            is_own = any(name in (*each.opts, *each.secondary_opts) for each in self.params)
            if is_own or name not in _OF_GENERATE or self.name not in _READ_A_TERRAIN:
                raise
            raise RiskTerrainError(
                f"riskterrain {self.name} has no {name}, because that is settled when the terrain is made. "
                f"Pass {name} to riskterrain generate, and use the new terrain."
            ) from None

    def format_options(self, ctx: Any, formatter: Any) -> None:
        """Typer groups flags by their `rich_help_panel` only through rich, which is slow to import."""
        panels: dict[str, list[tuple[str, str]]] = {name: [] for name in PANELS}
        for parameter in self.get_params(ctx):
            if record := parameter.get_help_record(ctx):
                panels[getattr(parameter, "rich_help_panel", None) or HELP].append(record)
        for name, records in panels.items():
            if records:
                with formatter.section(name):
                    formatter.write_dl(records)
