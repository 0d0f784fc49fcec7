"""Settings that shorten a command. They hold for the whole process, so it must be our own."""

import atexit
import gc
import sys

# glibc's M_TRIM_THRESHOLD, M_MMAP_THRESHOLD and M_ARENA_MAX, with their values.
MALLOC_OPTIONS = {-1: 128 << 20, -3: 32 << 20, -8: 1}


def tune_process() -> None:
    # Imports make many objects and no garbage; looking for some took a tenth of a short run.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    if sys.platform == "linux":
        import ctypes

        # Fresh memory is slow at its first touch, so all threads reuse what any has freed.
        if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
            for option, value in MALLOC_OPTIONS.items():
                mallopt(option, value)
