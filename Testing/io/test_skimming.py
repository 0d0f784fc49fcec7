"""The quick reader of ordinary slices agrees with pydicom, or declines."""

import io

import pydicom
import pytest
from pydicom import uid

from LandmarkRegistrationLib.io.dicom.skimming import skim
from LandmarkRegistrationLib.io.dicom.tags import read_tags
from Testing.real_scans import real

from .dicom_samples import enhanced, item, save, series
from .samples import block


def agrees(content):
    dataset = pydicom.dcmread(io.BytesIO(content))
    raw = {int(tag): each for tag, each in dataset.items() if tag.group <= 0x28}
    expected = {tag: each.value for tag, each in raw.items() if each.is_raw and each.length}
    return skim(content, expected) == expected


@pytest.mark.parametrize("name", ["supine/IM0017", "remind_study/a/1-001.dcm"])
def test_real_slices_give_the_values_that_pydicom_reads(name):
    assert agrees(real(f"dicom/{name}").read_bytes())


@pytest.mark.parametrize("syntax", [uid.ImplicitVRLittleEndian, uid.ExplicitVRLittleEndian])
@pytest.mark.parametrize("undefined", [False, True])
def test_what_is_nested_is_passed_over_and_a_short_start_is_declined(tmp_path, syntax, undefined):
    inner = item(SeriesInstanceUID="2.25.99", ReferencedSeriesSequence=[item(Rows=7), item()])
    dataset = series(block(), ReferencedImageSequence=[inner, item()])[0]
    dataset.file_meta.TransferSyntaxUID = syntax
    for element in dataset.iterall():
        for each in element.value if element.VR == "SQ" else ():
            element.is_undefined_length = each.is_undefined_length_sequence_item = undefined
    content = save([dataset], tmp_path)[0].read_bytes()
    assert agrees(content)
    pixels = content.index(b"\xe0\x7f\x10\0")
    assert not any(skim(content[:length], range(2**32)) for length in range(pixels))


def test_other_kinds_of_file_are_left_to_pydicom(tmp_path):
    deflated = series(block())[0]
    deflated.file_meta.TransferSyntaxUID = uid.DeflatedExplicitVRLittleEndian
    for path in save([deflated, enhanced(series(block()))], tmp_path):
        assert skim(path.read_bytes(), {0x0020_0032}) is None
        with path.open("rb") as file:
            assert read_tags(file)[0].numbers("Rows") == (8,)


@pytest.mark.parametrize(
    ("sets", "text"),
    [("ISO_IR 100", "Schädel"), ("GB18030", "增强"), (["", "ISO 2022 IR 87"], "造影")],
)
def test_text_is_decoded_by_the_files_character_set(tmp_path, sets, text):
    (path,) = save(series(block(), SpecificCharacterSet=sets, SeriesDescription=text)[:1], tmp_path)
    with path.open("rb") as file:
        assert read_tags(file)[0].text("SeriesDescription") == text
