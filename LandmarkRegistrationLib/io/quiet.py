"""Keeps other libraries' complaints about a file off the terminal.

MetaIO, GDCM and libjpeg print straight to file descriptor 2, and pydicom's warnings quote header
values, which may identify a patient. Both outlets belong to the whole process, so the first thread
to enter closes them and the last to leave opens them.
"""

import logging
import os
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, suppress
from functools import cache
from pathlib import Path
from typing import TextIO

_lock = threading.Lock()
_undo = ExitStack()
_readers = 0


@contextmanager
def quietly() -> Iterator[None]:
    """Drop native output to stderr and pydicom's warnings. ``sys.stderr`` keeps working."""
    global _readers
    with _lock:
        if _readers == 0:
            _undo.enter_context(warnings.catch_warnings())
            warnings.filterwarnings("ignore", module="pydicom")
            log = logging.getLogger("pydicom")  # it repeats them, and Slicer keeps a log file
            _undo.callback(log.setLevel, log.level)
            log.setLevel(logging.CRITICAL + 1)
            with suppress(OSError):  # a windowed application may have no descriptor 2
                _divert_descriptor()
        _readers += 1
    try:
        yield
    finally:
        with _lock:
            _readers -= 1
            if _readers == 0:
                _undo.close()


@cache
def _terminal() -> TextIO:
    """Never closed, since another thread may be in the middle of a write to it."""
    encoding = getattr(sys.__stderr__, "encoding", None)
    return os.fdopen(os.dup(2), "w", 1, encoding, "backslashreplace", closefd=False)


def _divert_descriptor() -> None:
    terminal = _terminal()
    os.dup2(2, terminal.fileno(), inheritable=False)
    if (stream := sys.stderr) is not None and sys.stderr is sys.__stderr__:
        stream.flush()
        _undo.enter_context(redirect_stderr(terminal))
        _undo.callback(terminal.flush)
    _undo.callback(os.dup2, terminal.fileno(), 2)
    with Path(os.devnull).open("wb") as nowhere:
        os.dup2(nowhere.fileno(), 2)
