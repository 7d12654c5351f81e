"""The command line: it parses, calls and prints. Heavy modules are imported by the command that needs them."""

import sys
import traceback
from collections.abc import Sequence
from importlib import import_module

import typer

from riskterrain.cli.command import Command
from riskterrain.cli.console import say, show_log
from riskterrain.cli.process import tune
from riskterrain.errors import RiskTerrainError
from riskterrain.version import VERSION

# Each is the function of that name in the module of that name. The help lists them in this order.
_COMMANDS = (
    "generate",
    "app",
    "view",
    "query",
    "route",
    "check",
    "assess",
    "reach",
    "export",
    "scenario",
    "clearance",
    "doctor",
)


def _version(asked: bool) -> None:
    if asked:
        say(f"riskterrain {VERSION}")
        raise typer.Exit


def _riskterrain(
    version: bool = typer.Option(False, "--version", callback=_version, is_eager=True, help="Show the version."),
) -> None:
    """Find where a drone must not fly over a city, from the risk to people on the ground.

    \b
    The usual order is:
      1. generate  makes a terrain: a folder with the no-fly volume of your area
      2. app       shows the terrain on a map (or use view, or query one point)
      3. route     plans a flight through the terrain, and writes a mission file
      4. check     says whether a mission passes, whoever planned it
      5. assess    writes the dossier for an authority

    \b
    Example:
      riskterrain generate --sample --hour 6 -o helsinki
      riskterrain app helsinki
      riskterrain route helsinki --from 60.1675,24.9480 --to 60.1715,24.9440 -o flight.plan
      riskterrain check helsinki flight.plan
      riskterrain assess helsinki flight.plan --report dossier.pdf

    riskterrain COMMAND --help explains a command and its flags. The exit status is 0 for success, 1 when the answer
    is no, 2 for bad input, and 3 for a fault in riskterrain.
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
        app.command(cls=Command)(getattr(import_module(f"{__name__}.{name}"), name))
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
        problem = f"{error.filename or 'A file'} cannot be used: {error.strerror or error}."
        say(f"Error: {problem} Check its path, its permissions and the free space on the disk.", error=True)
        sys.exit(2)
    except MemoryError:
        say(
            "Error: The computer ran out of memory. Pass a smaller --bbox, or generate with a larger --cell.",
            error=True,
        )
        sys.exit(2)
    except Exception:  # Python would exit with 1, which says that the answer is no
        say(traceback.format_exc().rstrip(), error=True)
        say("Error: This is a fault in riskterrain, so there is no answer. Please report the lines above.", error=True)
        sys.exit(3)
