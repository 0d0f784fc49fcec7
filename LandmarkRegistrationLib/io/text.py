"""Decoding text files however they were saved."""

import codecs
import json
import re
from pathlib import Path
from typing import Any

from .refusals import MAX_TEXT_BYTES, Unusable, check_file

_MARKS = (  # UTF-32's little-endian mark starts with UTF-16's, so it comes first
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_WORKBOOKS = (b"PK\3\4", b"\xd0\xcf\x11\xe0")
_SCANS = (".nii", ".nii.gz", ".nrrd", ".nhdr", ".mha", ".mhd", ".dcm")
_END_OF_FILE_MARK = "\x1a"  # left by DOS tools
_CODE_FENCE = re.compile(r"\A```\w*(?=\s)|(?<=\n)```\s*\Z")  # around text pasted from Markdown
# Other scripts come out as long runs of accented letters, or as accents without a letter.
_GARBLED = re.compile("[^\0-\x7f\xa0]{4}|[¤¦¨¬¯¸ˆ˜ƒ][^\0-\x7f]|[^\0-\x7f][¤¦¨¬¯¸ˆ˜ƒ]")


def read_text(path: Path) -> str:
    """The text of a file in UTF-8, -16 or -32, or failing those in Windows-1252."""
    if path.name.lower().endswith(_SCANS):
        raise Unusable("is a scan, where a landmark file or a table is needed")
    if check_file(path) > MAX_TEXT_BYTES:
        raise Unusable(f"is larger than the limit of {MAX_TEXT_BYTES // 10**6} MB for text files")
    content = path.read_bytes()
    if content.startswith(_WORKBOOKS):
        raise Unusable("is a workbook or an archive; save it as CSV")
    for encoding in _encodings(content):
        try:
            text = content.decode(encoding).lstrip("\ufeff").rstrip(_END_OF_FILE_MARK + "\0")
        except UnicodeDecodeError:
            continue
        if not text.strip():
            raise Unusable("is empty")
        if "\0" not in text:
            if encoding == "cp1252":
                _check_western(content, text)
            return _CODE_FENCE.sub("", text)
    raise Unusable("is not text in a known encoding; save it as UTF-8")


def _encodings(content: bytes) -> tuple[str, ...]:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return (encoding,)
    even, odd = content[:400:2].count(0), content[1:400:2].count(0)
    if max(even, odd) > len(content[:400]) / 4:  # UTF-16 without its mark
        return ("utf-16-le" if odd > even else "utf-16-be",)
    return ("utf-8", "cp1252")


def _check_western(content: bytes, text: str) -> None:
    """Any bytes decode as Windows-1252, so look for signs that they are something else."""
    leniently = content.decode("utf-8", "replace")
    if re.search("[^\0-\x7f\ufffd]", leniently):  # UTF-8 with a stray byte
        place, text = leniently.index("\ufffd"), leniently
    elif garbled := _GARBLED.search(text):
        place = garbled.start()
    else:
        return
    line = text.count("\n", 0, place) + 1
    raise Unusable(f"has text in an unknown encoding on line {line}; save it as UTF-8")


def parse_json(text: str) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise Unusable(f"is not valid JSON at line {error.lineno} ({error.msg})") from None
    except (RecursionError, ValueError):
        raise Unusable("is not valid JSON") from None
