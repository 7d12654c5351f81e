"""Generating a terrain in a process that can be ended at any moment. Run as a module, this is that process."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable
from itertools import count
from pathlib import Path
from threading import Thread
from typing import Any

from riskterrain.errors import RiskTerrainError

_GRACE = 2.0  # s in which the process may tidy up


class Generation:
    """It works in a hidden folder. Only a finished terrain appears in `folder`, and under a name that is free."""

    def __init__(self, folder: Path, name: str) -> None:
        self._folder, self._name = folder, re.sub(r"[\W_]+", "-", name.lower()).strip("-")[:40] or "terrain"
        try:
            self.work = Path(tempfile.mkdtemp(prefix=".riskterrain-", dir=folder))
        except OSError as error:
            raise RiskTerrainError(
                f"The app cannot write to its folder: {error.strerror}. Start it with another --folder."
            ) from None
        self.status: dict[str, Any] = {"state": "running", "stage": "Starting", "done": 0, "total": 1}
        self._process: subprocess.Popen[str] | None = None
        self._watcher: Thread | None = None

    @property
    def is_running(self) -> bool:
        return bool(self.status["state"] == "running")

    def start(self, source: dict[str, Any], scenario: dict[str, Any], done: Callable[[Path], int]) -> None:
        """`done` is given the terrain's folder, and returns its number."""
        order = json.dumps({"source": source, "scenario": scenario, "output": str(self.work / "terrain")})
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, order], stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, text=True
        )
        self._watcher = Thread(target=self._watch, args=(self._process, done), daemon=True)
        self._watcher.start()

    def _kept(self) -> Path:
        names = (self._folder / (self._name + f"-{number}" * (number > 1)) for number in count(1))
        return (self.work / "terrain").rename(
            next(path for path in names if not path.exists() and not path.is_symlink())
        )

    def _watch(self, process: subprocess.Popen[str], done: Callable[[Path], int]) -> None:
        ending = {"state": "failed", "error": "The work ended without a terrain. The terminal may say why."}
        with process:
            for told in (json.loads(line) for line in process.stdout or () if line.startswith("{")):
                ending |= (
                    {"error": told.pop("error").replace(f"{self.work / 'map'}{os.sep}", "")} if "error" in told else {}
                )
                self.status = self.status | told
        try:
            if process.returncode == 0 and self.is_running:
                self.status = self.status | {"terrain": done(kept := self._kept()), "folder": kept.name}
                ending = {"state": "done"}
        finally:
            shutil.rmtree(self.work, ignore_errors=True)
            self.status = self.status | (ending if self.is_running else {})

    def cancel(self) -> None:
        if not self.is_running:
            return
        self.status = self.status | {"state": "cancelled"}
        if self._process and self._watcher:
            self._process.terminate()
            self._watcher.join(_GRACE)
            self._process.kill()
            self._watcher.join(_GRACE)
        shutil.rmtree(self.work, ignore_errors=True)


def _tell(**facts: Any) -> None:
    print(json.dumps(facts), flush=True)


def _generate(order: dict[str, Any]) -> None:
    import riskterrain

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the app ends it
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    try:
        riskterrain.generate(
            riskterrain.Source(**order["source"]),
            riskterrain.Scenario(**order["scenario"]),
            output=order["output"],
            progress=lambda stage, done, total: _tell(stage=stage, done=done, total=total),
        )
    except RiskTerrainError as error:
        _tell(error=str(error))
        sys.exit(2)


if __name__ == "__main__":
    _generate(json.loads(sys.argv[1]))
