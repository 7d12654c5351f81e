"""The command line: it parses, calls and prints. Heavy modules are imported by the command that needs them."""

import sys
import traceback
from collections.abc import Sequence
from importlib import import_module

import typer

from riskterrain.cli.console import say, show_log
from riskterrain.cli.process import tune
from riskterrain.errors import RiskTerrainError
from riskterrain.version import VERSION

# Each is the function of that name in the module of that name.
_COMMANDS = (
    "generate",
    "app",
    "query",
    "view",
    "export",
    "route",
    "reach",
    "check",
    "assess",
    "clearance",
    "scenario",
    "doctor",
)


def _version(asked: bool) -> None:
    if asked:
        say(f"riskterrain {VERSION}")
        raise typer.Exit


def _riskterrain(
    version: bool = typer.Option(False, "--version", callback=_version, is_eager=True, help="Show the version."),
) -> None:
    """3D no-fly volumes from the ground risk of drones over a city.

    Exit status: 0 for success, 1 when the answer is no, 2 for bad input, 3 for a fault in riskterrain.

    \b
    Example:
      riskterrain generate --sample --hour 12 -o helsinki
      riskterrain app helsinki
    """


def application(commands: Sequence[str] = _COMMANDS) -> typer.Typer:
    app = typer.Typer(
        callback=_riskterrain,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        add_completion=False,
        no_args_is_help=True,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    )
    for name in commands:
        app.command()(getattr(import_module(f"{__name__}.{name}"), name))
    return app


def main(arguments: Sequence[str] | None = None) -> None:
    if arguments is None:
        tune()
    asked = [name for name in (sys.argv[1:] if arguments is None else arguments)[:1] if name in _COMMANDS]
    try:
        with show_log():
            application(asked or _COMMANDS)(arguments, prog_name="riskterrain")
    except RiskTerrainError as error:
        say(f"Error: {error}", error=True)
        sys.exit(2)
    except OSError as error:
        say(
            f"Error: {error.filename or 'A file'} cannot be used: {error.strerror or error}. Check it and the disk.",
            error=True,
        )
        sys.exit(2)
    except MemoryError:
        say("Error: Out of memory. Pass a smaller --bbox or a larger --cell.", error=True)
        sys.exit(2)
    except Exception:  # Python would exit with 1, which says that the answer is no
        say(traceback.format_exc().rstrip(), error=True)
        say("Error: This is a fault in riskterrain, so there is no answer. Please report the lines above.", error=True)
        sys.exit(3)
