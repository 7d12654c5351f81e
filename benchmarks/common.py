"""Timing and printing."""

import os
import subprocess
import sys
import time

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
    print(f"{what:66} {figure:>30}  {target:>12}  {'' if met is None else 'met' if met else 'MISSED'}", flush=True)


def faster(what, ours, baseline, target):
    row(what, f"{ours:.3f} s, {baseline / ours:,.1f} times", f">= {target}", baseline / ours >= target)


def in_process(*arguments, environment=None):
    """The seconds and the peak memory in MB of a Python process and those that it starts."""
    start = time.perf_counter()
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    process = subprocess.Popen([sys.executable, *map(str, arguments)], env=os.environ | (environment or {}), **quiet)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"This failed: python {' '.join(map(str, arguments))}")
    return time.perf_counter() - start, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
