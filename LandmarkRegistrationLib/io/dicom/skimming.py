"""The tags of an ordinary slice, picked from the start of its file.

A study has thousands of these, and pydicom takes about seven times as long for each. Whatever is
out of the ordinary is left to it.
"""

from collections.abc import Container
from struct import Struct

from pydicom.uid import DeflatedExplicitVRLittleEndian, ExplicitVRBigEndian, ImplicitVRLittleEndian
from pydicom.valuerep import EXPLICIT_VR_LENGTH_16, EXPLICIT_VR_LENGTH_32

_ELEMENT, _LENGTH = Struct("<HH2sH"), Struct("<I")
_SHORT, _LONG = (
    {vr.value.encode() for vr in each} for each in (EXPLICIT_VR_LENGTH_16, EXPLICIT_VR_LENGTH_32)
)
_META_GROUP, _ITEM_GROUP, _LAST_GROUP = 0x0002, 0xFFFE, 0x0028
_SYNTAX, _POSITION, _FRAMES = 0x0002_0010, 0x0020_0032, 0x0028_0008
_ENDS, _UNDEFINED = (0xFFFE_E00D, 0xFFFE_E0DD), 0xFFFF_FFFF


def skim(start: bytes, wanted: Container[int]) -> dict[int, bytes] | None:
    """The wanted values by tag, up to those that describe the pixels.

    None unless the file is one placed frame in little-endian order, and ``start`` reaches that far.
    """
    if start[128:132] != b"DICM":
        return None
    found: dict[int, bytes] = {}
    at, depth, is_implicit, last = 132, 0, None, len(start) - 12
    while at <= last:
        group, element, vr, length = _ELEMENT.unpack_from(start, at)
        tag, at = group << 16 | element, at + 8
        if group == _ITEM_GROUP or (is_implicit and group != _META_GROUP):
            (length,) = _LENGTH.unpack_from(start, at - 4)
        elif vr in _LONG:
            (length,), at = _LENGTH.unpack_from(start, at), at + 4
        elif vr not in _SHORT:
            return None
        if not depth:
            if group > _LAST_GROUP:
                return found if _POSITION in found and is_implicit is not None else None
            if tag == _FRAMES or (length == _UNDEFINED and (tag in wanted or vr == b"UN")):
                return None
            if tag == _SYNTAX:
                syntax = start[at : at + length].decode("latin-1").strip("\0 ")
                if syntax in (ExplicitVRBigEndian, DeflatedExplicitVRLittleEndian):
                    return None
                is_implicit = syntax == ImplicitVRLittleEndian
            elif length and tag in wanted:
                found[tag] = start[at : at + length]
        if length == _UNDEFINED:  # a sequence or an item, which a mark will end
            depth += 1
        else:
            depth, at = depth - (tag in _ENDS), at + length
    return None
