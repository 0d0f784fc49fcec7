"""The bytes of an image file that may be compressed by gzip."""

from pathlib import Path

import numpy as np

from ..refusals import CUT_SHORT, Unusable
from .deflate import GZIP_MAGIC, inflate


def read_start(path: Path, count: int) -> bytes:
    """At least the first ``count`` bytes, or all of a shorter file."""
    with path.open("rb") as file:
        start = file.read(count)
        if start.startswith(GZIP_MAGIC):
            file.seek(0)
            start = b""
            for block in inflate(file, count):
                start += block
                if len(start) >= count:
                    break
    return start


def read_bytes(path: Path, offset: int, count: int) -> np.ndarray:
    """Exactly ``count`` bytes. Memory is filled only as far as the file bears out its header."""
    with path.open("rb") as file:
        # The voxels of a bare .img file may start with gzip's mark by chance.
        packed = file.read(2) == GZIP_MAGIC and path.suffix.lower() != ".img"
        if not packed:
            if path.stat().st_size < offset + count:
                raise Unusable(CUT_SHORT)
            file.seek(offset)
            return np.fromfile(file, np.uint8, count)
        file.seek(0)
        voxels, position = np.empty(count, np.uint8), -offset
        for block in inflate(file):
            start, end = max(position, 0), min(position + len(block), count)
            if start < end:
                voxels[start:end] = np.frombuffer(block, np.uint8, end - start, start - position)
            position += len(block)
    if position < count:
        raise Unusable(CUT_SHORT)
    return voxels
