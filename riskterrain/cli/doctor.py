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
    """Report on the device, OpenGL, the extras and the caches.

    \b
    Example:
      riskterrain doctor
    """
    report(riskterrain.doctor(), json, _findings)
