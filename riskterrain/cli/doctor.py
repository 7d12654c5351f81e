"""The command `doctor`."""

from collections.abc import Iterator
from typing import Any

import riskterrain
from riskterrain.cli import options as flag
from riskterrain.cli.console import report, rows


def _findings(result: dict[str, Any]) -> Iterator[str]:
    yield f"riskterrain {result['version']} on Python {result['python']}, with {result['cores']} cores"
    checks = result["checks"].items()
    yield from rows((name, f"{'ok' if check['ok'] else '--'}  {check['detail']}") for name, check in checks)


def doctor(json: flag.Json = False) -> None:
    """Show what this installation can do, and what it lacks.

    It looks for a GPU, for OpenGL (which draws pictures), for the optional extras cluster, logs and overture, and for
    the folders that keep downloads and compiled code. For each that is missing, it says what to do.

    \b
    Example:
      riskterrain doctor
    """
    report(riskterrain.doctor(), json, _findings)
