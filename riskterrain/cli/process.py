"""Settings for a process that runs one command and ends. A program that imports riskterrain keeps its own."""

import atexit
import ctypes
import gc
import os
import sys
from contextlib import suppress

# glibc's M_TRIM_THRESHOLD and M_MMAP_THRESHOLD. By default it returns each freed map to the system, which then has to
# clear the memory again for the next.
_MALLOC = {-1: 128 << 20, -3: 32 << 20}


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
