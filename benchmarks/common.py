"""Timing and printing."""

import os
import subprocess
import sys
import time
from typing import NamedTuple

LOOP = "-87.638,41.872,-87.620,41.888"


def best(work, repeats=3):
    """The shortest of a few runs, in seconds."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def row(what, figure, target="", met=None):
    print(f"{what:66} {figure:>38}  {target:>12}  {'' if met is None else 'met' if met else 'MISSED'}", flush=True)


def faster(what, ours, baseline, target):
    row(what, f"{ours:.3f} s, {baseline / ours:,.1f} times", f">= {target}", baseline / ours >= target)


class Run(NamedTuple):
    """`megabytes` is the peak of the largest process, and `cores` the mean number that were busy."""

    seconds: float
    megabytes: float
    cores: float


def in_process(*arguments, environment=None, status=0):
    """Of a Python process and those that it starts. It must end with this status."""
    start = time.perf_counter()
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    process = subprocess.Popen([sys.executable, *map(str, arguments)], env=os.environ | (environment or {}), **quiet)
    _, ended, usage = os.wait4(process.pid, 0)
    if os.waitstatus_to_exitcode(ended) != status:
        raise SystemExit(f"This failed: python {' '.join(map(str, arguments))}")
    seconds, unit = time.perf_counter() - start, 1e6 if sys.platform == "darwin" else 1e3
    return Run(seconds, usage.ru_maxrss / unit, (usage.ru_utime + usage.ru_stime) / seconds)
