"""The headings under which `--help` groups the flags, and the command that prints them so."""

from typing import Any

from typer.core import TyperCommand

# In the order in which they are printed.
PANELS = (
    ARGUMENTS := "Arguments",
    WHERE := "Where",
    WHEN := "When",
    OUTPUT := "Output",
    AIRCRAFT := "Aircraft",
    ROUTE := "Route",
    VOLUME := "Shape of the volume",
    MARGINS := "Margins",
    DISPLAY := "What is shown",
    SORA := "SORA",
    LIMITS := "Limits",
    MISSION := "Mission file",
    AUTOPILOT := "Autopilot",
    ZONES := "Published zones",
    MODELS := "Scenario and models",
    DATA := "Your own data",
    READING := "How your files are read",
    SERVER := "Server",
    DOWNLOADS := "Downloads",
    COMPUTING := "Computing",
    HELP := "Help",
)


class GroupedCommand(TyperCommand):
    """Typer groups flags by their `rich_help_panel` only through rich, which is slow to import."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        panels: dict[str, list[tuple[str, str]]] = {name: [] for name in PANELS}
        for parameter in self.get_params(ctx):
            if record := parameter.get_help_record(ctx):
                panels[getattr(parameter, "rich_help_panel", None) or HELP].append(record)
        for name, records in panels.items():
            if records:
                with formatter.section(name):
                    formatter.write_dl(records)
