"""Compressed voxels, in blocks large enough that zlib seldom needs the interpreter's lock."""

import os
import struct
import zlib
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module
from typing import BinaryIO

from ..refusals import CUT_SHORT, Unusable

try:  # Slicer does not bundle it; it unpacks two to three times as fast, and packs five times
    _codec = import_module("isal.isal_zlib")
except ImportError:
    _codec = zlib

GZIP_MAGIC = b"\x1f\x8b"
BLOCK_BYTES = 1 << 22
_GZIP_OR_ZLIB = 32 + zlib.MAX_WBITS
_GZIP_HEADER = GZIP_MAGIC + b"\x08\0\0\0\0\0\x04\xff"  # RFC 1952: no name and no time


def inflate(file: BinaryIO, block_bytes: int = BLOCK_BYTES) -> Iterator[bytes]:
    """The blocks of a gzip or zlib stream. Reading them all verifies its length and checksum."""
    stream, pending = _codec.decompressobj(_GZIP_OR_ZLIB), b""
    while True:
        pending = pending or file.read(max(block_bytes // 4, 1))
        try:
            block = stream.decompress(pending, block_bytes)
        except _codec.error:
            raise Unusable(CUT_SHORT) from None
        if not (pending or block):
            raise Unusable(CUT_SHORT)
        yield block
        pending = stream.unconsumed_tail
        if stream.eof:
            pending = stream.unused_data + file.read(len(GZIP_MAGIC))
            if not pending.startswith(GZIP_MAGIC):  # bgzip and others write many members
                return
            stream = _codec.decompressobj(_GZIP_OR_ZLIB)


def write_gzip(file: BinaryIO, header: bytes, voxels: memoryview) -> None:
    """Write one gzip member, compressed on all cores. The bytes do not depend on their number."""
    blocks = [memoryview(header)]
    blocks += [voxels[start : start + BLOCK_BYTES] for start in range(0, len(voxels), BLOCK_BYTES)]
    file.write(_GZIP_HEADER)
    checksum = 0
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        for block, packed in zip(blocks, pool.map(_deflate, blocks), strict=True):
            checksum = _codec.crc32(block, checksum)
            file.write(packed)
    file.write(zlib.compressobj(wbits=-zlib.MAX_WBITS).flush())  # an empty final block
    file.write(struct.pack("<II", checksum, (len(header) + len(voxels)) % 2**32))


def _deflate(block: memoryview) -> bytes:
    # Noisy voxels hold few repeats but runs of background, so a wider search gains little.
    search = {"strategy": zlib.Z_RLE} if _codec is zlib else {}
    stream = _codec.compressobj(1, wbits=-zlib.MAX_WBITS, memLevel=9, **search)
    return stream.compress(block) + stream.flush(zlib.Z_SYNC_FLUSH)
