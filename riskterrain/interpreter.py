"""Care of the Python process itself: its garbage collector, and what a forked child inherits."""

import gc
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import Lock


@contextmanager
def without_collecting() -> Iterator[None]:
    """For work that makes a million objects and no cycles, over which Python's collector would go again and again."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def at_fork(**hooks: Callable[[], object]) -> None:
    """`os.register_at_fork`, where there is a fork."""
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(**hooks)


def _forget_dask_threads() -> None:
    """A child inherits Dask's pools without their threads, and would wait for those for ever."""
    if threaded := sys.modules.get("dask.threaded"):
        threaded.pools.clear()
        vars(threaded).update(default_pool=None, pools_lock=Lock())


at_fork(after_in_child=_forget_dask_threads)
