"""Packing and unpacking, with ISA-L and with the zlib that is all that Slicer has."""

import gzip
import importlib
import io
import sys
import zlib

import numpy as np
import pytest

from LandmarkRegistrationLib.io.images import deflate
from LandmarkRegistrationLib.io.refusals import Unusable

CONTENT = np.random.default_rng(0).poisson(3, 20_000).astype("<i2").tobytes() + bytes(90_000)
PARTS = CONTENT[:7], b"", CONTENT[7:30_000], CONTENT[30_000:]


@pytest.fixture(autouse=True, params=["isal.isal_zlib", "zlib"])
def _codec(request, monkeypatch):
    monkeypatch.setattr(deflate, "_codec", pytest.importorskip(request.param))


def unpacked(packed, block_bytes):
    blocks = list(deflate.inflate(io.BytesIO(packed), block_bytes))
    assert max(map(len, blocks)) <= block_bytes
    return b"".join(blocks)


def named(content):
    with gzip.GzipFile("a long file name.nii" * 20, "wb", fileobj=(file := io.BytesIO())) as packer:
        packer.write(content)
    return file.getvalue()


@pytest.mark.parametrize("block_bytes", [5, 540, 4096, deflate.BLOCK_BYTES])
@pytest.mark.parametrize(
    "packed",
    [
        gzip.compress(CONTENT),
        gzip.compress(CONTENT, 0),
        zlib.compress(CONTENT),
        named(CONTENT),
        b"".join(map(gzip.compress, PARTS)),
        b"".join(map(named, PARTS)),
        gzip.compress(CONTENT) + bytes(512),
    ],
    ids=["gzip", "stored", "zlib", "named", "members", "named members", "padded"],
)
def test_every_kind_of_stream_unpacks_whole(packed, block_bytes):
    assert unpacked(packed, block_bytes) == CONTENT


@pytest.mark.parametrize("pack", [gzip.compress, zlib.compress])
def test_a_stream_cut_or_damaged_anywhere_is_refused(pack):
    packed = pack(CONTENT)
    for place in [*range(12, len(packed), 397), *range(len(packed) - 4, len(packed))]:
        damaged = packed[:place] + bytes([packed[place] ^ 0xFF]) + packed[place + 1 :]
        for stream in (packed[:place], damaged):
            with pytest.raises(Unusable):
                unpacked(stream, 4096)


def test_what_is_packed_in_blocks_is_one_gzip_member(monkeypatch):
    monkeypatch.setattr(deflate, "BLOCK_BYTES", 30_001)
    deflate.write_gzip(file := io.BytesIO(), b"header", memoryview(CONTENT))
    assert zlib.decompress(file.getvalue(), 16 + zlib.MAX_WBITS) == b"header" + CONTENT


def test_zlib_takes_over_where_isal_is_absent(monkeypatch):
    monkeypatch.setitem(sys.modules, "isal.isal_zlib", None)
    assert importlib.reload(deflate)._codec is zlib
