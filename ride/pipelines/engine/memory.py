"""Gives freed memory back to the system, which a large city's later stages would otherwise add to."""

import ctypes
import gc
import sys
from contextlib import suppress


def release_memory() -> None:
    """glibc keeps what each thread has freed for that thread alone, so the next stage cannot use it."""
    gc.collect()
    if sys.platform == "linux":
        with suppress(AttributeError):  # Other C libraries lack it.
            ctypes.CDLL(None).malloc_trim(0)
