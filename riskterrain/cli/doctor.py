"""The command `doctor`."""

from collections.abc import Iterator
from typing import Any

import riskterrain
from riskterrain.cli import options as flag
from riskterrain.cli.console import counted, report, rows
from riskterrain.cli.next_step import next_step


def _findings(result: dict[str, Any]) -> Iterator[str]:
    checks = result["checks"]
    missing = [name.replace("_", " ") for name, check in checks.items() if not check["ok"]]
    found = (
        f"{len(checks) - len(missing)} of the {len(checks)} things that it looks for, and lacks: {', '.join(missing)}"
    )
    yield f"riskterrain {result['version']} has {found if missing else 'everything that it looks for'}."
    details = (
        (name.replace("_", " "), f"{'ok' if check['ok'] else 'missing':7}  {check['detail']}")
        for name, check in checks.items()
    )
    yield from rows(
        [("python", f"{'ok':7}  version {result['python']}, on {counted(result['cores'], 'core')}"), *details]
    )
    if missing:
        yield "Whatever does not need the missing things works without them."
    yield next_step("make a terrain of the sample map", "generate", sample=True, hour=6, output="helsinki")


def doctor(json: flag.Json = False) -> None:
    """Show what this installation can do, and what it lacks.

    It looks for a GPU, for OpenGL (which draws pictures), for the optional extras cluster, logs and overture, and for
    the folders that keep downloads and compiled code. For each that is missing, it says what to do.

    \b
    Example:
      riskterrain doctor
    """
    report(riskterrain.doctor(), json, _findings)
