"""What kind a series is by its headers, and which pair of series a radiologist would take."""

from dataclasses import replace

import pytest

from LandmarkRegistrationLib.core.series import Series
from LandmarkRegistrationLib.io.choice import best_matches
from LandmarkRegistrationLib.io.dicom.protocols import named_contrast, read_protocol, sequence_of
from LandmarkRegistrationLib.io.dicom.tags import Tags
from LandmarkRegistrationLib.io.scans import find_series, read_scan
from Testing.real_scans import real
from Testing.studies import TIMING, timing, write_series

from .dicom_samples import enhanced, item, save, series
from .samples import block, refusal

pytestmark = pytest.mark.usefixtures("silent")


def protocol(name="", **tags):
    return read_protocol(Tags(item(**{"Modality": "MR", "SeriesDescription": name} | tags)))


@pytest.mark.parametrize(
    ("tags", "expected"),
    [
        *((TIMING[name], "T1") for name in ("t1", "mprage")),
        (timing("GR", 8, 3) | {"FlipAngle": 12}, "T1"),
        (timing("GR", 300, 2.5) | {"FlipAngle": 80}, "T1"),
        (timing(["SE", "IR"], 2500, 24, 920), "T1"),
        (TIMING["t2"], "T2"),
        (timing("GR", 6, 2.8) | {"FlipAngle": 55}, "T2"),
        (timing(["SE", "IR"], 5000, 40, 180), "T2"),
        (TIMING["flair"], "FLAIR"),
        (timing("IR", 4800, 300), "FLAIR"),
        (timing("SE", 3000, 12), "PD"),
        (timing("GR", 28, 20), "susceptibility"),
        (TIMING["diffusion"], "echo-planar"),
        (TIMING["t2"] | {"DiffusionBValue": 1000.0}, "diffusion"),
        (timing("GR", 22, 3.5) | {"AngioFlag": "Y"}, "angiography"),
        (TIMING["mprage"] | {"ImageType": ["DERIVED", "PRIMARY", "M", "SUB"]}, "derived"),
        (TIMING["mprage"] | {"ManufacturerModelName": "landmarkreg"}, "derived"),
        (TIMING["t1"] | {"BodyPartExamined": "CSPINE"}, "not of the head"),
        ({"Modality": "CT"}, "CT"),
        ({"Modality": "PT"}, "neither MR nor CT"),
    ],
)
@pytest.mark.parametrize("name", ["", "頭部", "PD"])
def test_parameters_tell_the_sequence_whatever_the_description(tags, name, expected):
    assert sequence_of(protocol(name, **tags)) == expected


@pytest.mark.parametrize(
    ("name", "sequence", "contrast"),
    [
        ("3D_AX_T1_postcontrast", "T1", True),
        ("Ax T1 FLAIR +C", "T1", True),
        ("sT1W_3D_TFE gado", "T1", True),
        ("t1_mprage_sag_KM", "T1", True),
        ("SAG 3D T1 APRÈS INJECTION", "T1", True),
        ("AX T1 con contraste", "T1", True),
        ("Т1 с контрастом", "T1", True),
        ("Ｔ１造影", "T1", True),
        ("T1增强", "T1", True),
        ("3D T1 pre-contrast", "T1", False),
        ("T1 pré gado", "T1", False),
        ("t1_se_tra ohne KM", "T1", False),
        ("T1 senza mdc", "T1", False),
        ("T1 w/o contrast", "T1", False),
        ("Т1 без контраста", "T1", False),
        ("T1平扫", "T1", False),
        ("AX SPGR+C pre-biopsy", "T1", True),
        ("MPRAGE_precontrast", "T1", False),
        ("T1 SE造影", "T1", True),
        ("sub-01_T1w", "T1", None),
        ("BRAVO post-op", "T1", None),
        ("t2_tirm_tra_dark-fluid", "FLAIR", None),
        ("Cor T2 FLAIR", "FLAIR", None),
        ("eT2W_TSE", "T2", None),
        ("AAHead_Scout", "localiser", None),
        ("ep2d_diff_3scan_trace", "diffusion", None),
        ("Ax T2* GRE", "susceptibility", None),
        ("T1 post SUB", "derived", True),
        ("Visit1 test2", "", None),
    ],
)
def test_a_description_decides_what_parameters_leave_open(name, sequence, contrast):
    found = protocol(name, SpecificCharacterSet="ISO_IR 192")
    assert (sequence_of(found), named_contrast(found)) == (sequence, contrast)


THICK, SAGITTAL = (5.0, 0.7, 0.7), (1.0, 0.0, 0.0)
POST = Series("1", "T1", True, extent_mm=170)
PLAIN, POST_2D = replace(POST, contrast=False), replace(POST, voxel_mm=THICK)
T2, FLAIR = (replace(POST_2D, sequence=name, contrast=None) for name in ("T2", "FLAIR"))
SAGITTAL_2D = replace(POST_2D, normal=SAGITTAL)


@pytest.mark.parametrize(
    ("baseline", "followup"),
    [
        ([POST, PLAIN, POST_2D, FLAIR, T2], [POST, PLAIN, POST_2D, FLAIR, T2]),
        ([POST_2D, PLAIN, FLAIR], [POST_2D, PLAIN, FLAIR]),
        ([POST, PLAIN], [POST_2D, PLAIN]),
        ([PLAIN, POST, T2], [PLAIN, T2]),
        ([FLAIR, POST, T2], [FLAIR, T2]),
        ([POST, T2], [PLAIN, FLAIR]),
        ([POST, FLAIR], [replace(POST_2D, contrast=None), FLAIR]),
        ([PLAIN, POST], [replace(POST_2D, contrast=None)]),
        ([POST_2D, replace(POST, extent_mm=40)], [POST_2D, replace(POST, extent_mm=40)]),
        ([POST, replace(POST, original=False)], [POST]),
        ([POST_2D, SAGITTAL_2D], [POST_2D, SAGITTAL_2D]),
        ([SAGITTAL_2D, POST_2D], [SAGITTAL_2D]),
        ([replace(POST, timing_ms=(11, 600)), POST], [replace(POST, timing_ms=(11, 650))]),
        ([replace(POST, corrections=1), POST], [POST]),
        ([POST, replace(POST, voxel_mm=(2, 1, 1))], [POST]),
    ],
)
def test_the_first_of_each_list_is_the_best_pair_in_any_order(baseline, followup):
    assert best_matches([baseline, followup]) == [[0], [0]]
    assert best_matches([followup[::-1], baseline[::-1]]) == [
        [len(followup) - 1],
        [len(baseline) - 1],
    ]


def test_every_visit_has_a_say_and_equals_are_a_toss_up():
    assert best_matches([[POST, FLAIR], [POST, FLAIR], [FLAIR]]) == [[1], [1], [0]]
    assert best_matches([[POST, T2], [T2, POST, POST]]) == [[0], [1, 2]]


def study(folder, *rows):
    for number, tags in enumerate(rows, 1):
        write_series(folder, 0, number, block(), **tags)
    return folder


AGENT = {"ContrastBolusAgent": "Gadobutrol"}


def test_the_series_after_the_injection_is_read_and_the_others_are_at_hand(tmp_path):
    reformat = {"ImageType": ["DERIVED", "SECONDARY", "MPR"]}
    after = (TIMING["diffusion"], TIMING["t1"], TIMING["t1"] | reformat)
    scan = read_scan(study(tmp_path, TIMING["t1"], TIMING["flair"], *(t | AGENT for t in after)))
    assert scan.warnings == ("The scan is series 4 (contrast T1), the best of the 4 in its study.",)
    others = [str(other.read().series) for other in scan.others]
    assert others == ["series 1 (T1)", "series 2 (FLAIR)"]


def test_our_own_series_in_a_study_is_neither_chosen_nor_kept_from_being_replaced(tmp_path):
    study(tmp_path, TIMING["t2"], TIMING["t1"] | AGENT | {"ManufacturerModelName": "landmarkreg"})
    scan = read_scan(tmp_path)
    assert (scan.series.number, scan.others) == ("1", ())
    assert {file.parent.name for file in scan.files} == {"1"}
    assert {file.parent.name for file in read_scan(tmp_path, series="2").files} == {"1", "2"}


def test_an_agent_that_every_series_records_singles_out_none(tmp_path):
    study(tmp_path, TIMING["t1"] | AGENT, TIMING["t1"] | AGENT)
    assert [each.series.contrast for each in find_series(tmp_path).candidates] == [None, None]
    assert "holds 2 series; choose" in refusal(tmp_path)


def test_headers_alone_do_not_pass_over_a_series_of_unknown_kind(tmp_path):
    assert "holds 2 series; choose" in refusal(study(tmp_path, TIMING["t2"], {}))


def test_a_description_is_decoded_and_an_enhanced_image_has_its_timing(tmp_path):
    whole = enhanced(
        series(block(), SpecificCharacterSet="ISO_IR 144", SeriesDescription="Контраст")
    )
    times = [item(RepetitionTime=600)]
    whole.SharedFunctionalGroupsSequence[0].MRTimingAndRelatedParametersSequence = times
    save([whole], tmp_path)
    assert read_scan(tmp_path).series.kind == "contrast T1"


def test_the_real_study_offers_its_contrast_t1_and_its_t2():
    offered = find_series(real("dicom/remind_study")).candidates
    assert [each.series.kind for each in offered] == ["contrast 3D T1", "3D T2"]
