"""Settings for a process that runs one command and ends. A program that imports riskterrain keeps its own."""

import atexit
import ctypes
import gc
import os
import sys
from contextlib import suppress

from riskterrain.parallel import cores

# glibc's M_TRIM_THRESHOLD, M_MMAP_THRESHOLD and M_ARENA_MAX. By default it returns each freed map to the system, which
# has to clear the memory again for the next, and what one thread keeps is of no use to another.
_MALLOC = {-1: 128 << 20, -3: 32 << 20, -8: max(1, cores() // 2)}


def tune() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # tiles keep the cores busy, and its threads spin beside them
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")  # looking for them reads the metadata of every package
    gc.set_threshold(200_000)  # imports make many objects, and free none
    atexit.register(gc.freeze)  # nor is there any use in collecting them at the end
    sys.setswitchinterval(0.0005)  # a thread that comes back from a compiled loop gets the lock sooner
    if sys.platform == "linux":
        with suppress(AttributeError, OSError):  # another C library
            for setting in _MALLOC.items():
                ctypes.CDLL(None).mallopt(*setting)
