"""Landmark files as Slicer, spreadsheets and people write them."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from LandmarkRegistrationLib.core.errors import InputError, OutputError
from LandmarkRegistrationLib.core.landmarks import TITLES, Landmark, LandmarkSet
from LandmarkRegistrationLib.io.landmarks.files import (
    describe,
    from_description,
    normalise_label,
    read_landmark_pair,
    read_landmarks,
    read_seeds,
    write_landmarks,
)
from Testing.real_scans import real

from .samples import refusal, seeded, triples

POINTS = {"nose": (1.5, -90.25, 3.0), "eye_left": (31.0, -60.5, -8.0), "Käfer": (-2.0, 4.0, 0.0)}
CLEAN = "label,l,p,s\nnose,1.5,-90.25,3\neye_left,31,-60.5,-8\nKäfer,-2,4,0\n"
RAS = "label,r,a,s\nnose,-1.5,90.25,3\neye_left,-31,60.5,-8\nKäfer,2,-4,0\n"


@pytest.fixture
def file(tmp_path):
    def write(content, name="points.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return write


def positions(path, frame=None):
    return {label: each.position for label, each in read_landmarks(path, frame).items()}


def rows(table):
    return [line.split(",") for line in table.splitlines()[1:]]


def fcsv(table, frame, tail=""):
    return (
        "# Markups fiducial file version = 4.13\n"
        + (f"# CoordinateSystem = {frame}\n" if frame else "")
        + "# columns = id,x,y,z,ow,ox,oy,oz,vis,sel,lock,label,desc,associatedNodeID\n"
        + "".join(f"1,{x},{y},{z},0,0,0,1,1,1,0,{name},,{tail}\n" for name, x, y, z in rows(table))
    )


def markups(table, frame, status="defined", **fields):
    points = [
        {"label": name, "position": list(map(float, place)), "positionStatus": status}
        for name, *place in rows(table)
    ]
    markup = {"type": "Fiducial", "coordinateSystem": frame, "controlPoints": points}
    return json.dumps({"markups": [{**markup, "measurements": None, **fields}]})


SAME_POINTS = {
    "lps.csv": CLEAN,
    "ras.csv": RAS,
    "ras.tsv": RAS.replace(",", "\t"),
    "0.fcsv": fcsv(RAS, "0"),
    "1.fcsv": fcsv(CLEAN, "1"),
    "ras.fcsv": fcsv(RAS, "RAS", ",2,0"),
    "floats.fcsv": fcsv(RAS, "RAS", ",2.0,0.0"),
    "commas.fcsv": fcsv(RAS, "RAS", ",2.00,0").replace(",", ";").replace(".", ","),
    "default.mrk.json": '{"@schema": "markups-schema-v1.0.3.json#", ' + markups(CLEAN, None)[1:],
    "lps.fcsv": fcsv(CLEAN, "LPS"),
    "cr.fcsv": fcsv(RAS, "RAS").replace("\n", "\r"),
    "semicolons.fcsv": fcsv(RAS, "RAS").replace(",", ";").replace(".", ","),
    "ras.mrk.json": markups(RAS, "RAS"),
    "lps.mrk.json": markups(CLEAN, "LPS"),
    "utf16.mrk.json": markups(CLEAN, "LPS").encode("utf-16"),
    "json.fcsv": markups(CLEAN, "LPS"),
    "bom.csv": CLEAN.encode("utf-8-sig"),
    "utf16.csv": CLEAN.encode("utf-16"),
    "utf16_unmarked.csv": CLEAN.encode("utf-16-be"),
    "utf32.csv": CLEAN.encode("utf-32"),
    "windows.csv": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "decomposed.csv": CLEAN.replace("ä", "a\u0308"),
    "semicolons.csv": "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
    "empty_rows.csv": CLEAN.replace("\n", "\n\n,,,\n"),
    "title.csv": 'Visit 2; "left, right"\n\n' + CLEAN,
    "comment.csv": "# CoordinateSystem = RAS\n" + RAS.replace("r,a,s", "x,y,z") + "# the end\n",
    "typed.csv": CLEAN.replace("label,l,p,s", "Name, L (mm), P (mm), S (mm)").replace("-", " −"),
    "pasted.csv": f"```csv\n{CLEAN}```\n",
    "units.csv": CLEAN.replace("s\n", "s\n,mm,mm,mm\n", 1),
    "dashes.csv": CLEAN.replace("s\n", "s\n,-,-,-\n", 1),
    "total.csv": CLEAN + "Total,30.5,-146.75,-5\n",
    "sentence.mrk.json": markups(CLEAN, "LPS", "Defined."),
    "trailing.csv": CLEAN.replace("\n", ",\n"),
    "shuffled.csv": "s,label,p,l\n0,Käfer,4,-2\n-8,Left Eye,-60.5,31\n3,NOSE,-90.25,1.5",
}


@pytest.mark.parametrize("name", SAME_POINTS)
def test_every_form_gives_the_same_points(file, name):
    assert positions(file(SAME_POINTS[name], name)) == POINTS


@pytest.mark.parametrize("text", [RAS.replace("r,a,s", "x,y,z"), fcsv(RAS, ""), markups(RAS, None)])
def test_a_frame_is_asked_for_and_never_guessed(file, text):
    assert "--frame" in refusal(file(text), read_landmarks)
    assert positions(file(text), "RAS") == POINTS


def test_a_stated_frame_outranks_the_given_one(file):
    assert positions(file(CLEAN), "RAS") == POINTS


def test_a_given_frame_outranks_the_default_of_slicers_schema(file):
    path = file(SAME_POINTS["default.mrk.json"])
    assert positions(path, "RAS")["nose"] == (-1.5, 90.25, 3)


def test_a_status_that_is_no_number_unplaces_nothing_silently(file):
    assert "'placed' on line" in refusal(file(fcsv(RAS, "RAS", ",placed,0")), read_landmarks)


def test_a_ruler_is_one_seed_and_a_list_is_one_for_each_point(file):
    ruler = json.loads(markups("\nL-1,10,0,4\nL-2,20,2,4", "RAS", type="Line"))["markups"]
    points = json.loads(markups("\nL-1,1,2,3\n,4,5,6", "LPS"))["markups"]
    path = file(json.dumps({"markups": ruler + points + ruler}))
    assert read_seeds(path) == [[-15, -1, 4], [1, 2, 3], [4, 5, 6], [-15, -1, 4]]
    assert "no placed point" in refusal(file(markups(CLEAN, "LPS", "undefined")), read_seeds)


def test_pairing_by_order_gives_the_second_file_the_labels_of_the_first(file):
    first = file("label,l,p,s\nF-1,1,2,3\nF-2,4,5,6", "first.csv")
    second = file("label,l,p,s\nF_1-7,7,8,9\nF_1-3,0,1,0", "second.csv")
    _, other = read_landmark_pair(first, second, None, by_order=True)
    assert [(label, each.position) for label, each in other.items()] == [
        ("F-1", (7, 8, 9)),
        ("F-2", (0, 1, 0)),
    ]
    for partner, cause in ((file(CLEAN), "has 2 points and .* has 3"), (None, "for each")):
        with pytest.raises(ValueError, match=cause):
            read_landmark_pair(first, partner, None, by_order=True)


def test_micrometres_become_millimetres(file):
    path = file(markups("\nnose,1000,2000,-500", "LPS", coordinateUnits=["um", "UCUM", "micro"]))
    assert positions(path) == {"nose": (1, 2, -0.5)}


def test_the_real_fcsv_is_read_as_ras():
    landmarks = read_landmarks(real("atlas/afids.fcsv"))
    assert len(landmarks.placed) == 32
    assert (landmarks["1"].position, landmarks["1"].note) == ((0.06725, -2.8625, -4.833), "AC")


@pytest.mark.parametrize("typed", ["Left Eye", "EYE_LEFT", "left-eye", "leftEye", " L. eye "])
def test_spellings_of_our_labels_are_recognised(typed):
    assert normalise_label(typed) == "eye_left"


def test_titles_are_our_labels_and_other_labels_stay_as_typed():
    assert [normalise_label(title) for title in TITLES.values()] == list(TITLES)
    for label in ("Left Ear", "F-1", "eye", "<script>", "nose 2"):
        assert normalise_label(label) == label


@pytest.mark.parametrize(
    "text",
    [
        *(markups(CLEAN, "LPS", status) for status in ("undefined", "preview", "missing")),
        *(fcsv(CLEAN, "LPS", f",{status},0") for status in (0, 1, 3)),
        "label,l,p,s,defined\nnose,0,0,0,0\neye_left,,,,\nKäfer,1,2,3,FALSE",
        "label,l,p,s\nnose,NA,NA,NA\neye_left,,,\nKäfer,-,-,-",
    ],
)
def test_unplaced_points_load_as_missing(file, text):
    assert positions(file(text)) == dict.fromkeys(POINTS)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (CLEAN + "Left Eye,1,2,3", "repeats the label 'eye_left' (line 3 and line 5)"),
        (CLEAN + ",1,2,3", "no label at line 5"),
        (CLEAN + "a,1,two,3", "'two' on line 5"),
        (CLEAN + "a,1,2", "'' on line 5"),
        (CLEAN + "a,1,inf,3", "'inf' on line 5"),
        (CLEAN + "a,1,5,2,5,3,5", "7 cells on line 5"),
        (CLEAN + 'a,"1,234",2,3', "mixes decimal points and commas"),
        (CLEAN.replace("eye", '"eye'), "line 3 that is never closed"),
        ("# CoordinateSystem = RAS\n" + CLEAN, "both LPS and RAS"),
        (fcsv(CLEAN, "2"), "coordinate system '2'"),
        ("nose,1,2,3", "no header row"),
        ("label,l,p,s,s\nnose,1,2,3,4", "more than one column named 's'"),
        ("label,l,p,s\n", "holds no landmarks"),
        ("", "is empty"),
        (CLEAN.encode() + b"a\x96,1,2,3", "unknown encoding on line 5"),
        (CLEAN.replace("Käfer", "Нос слева").encode("cp1251"), "unknown encoding on line 4"),
        (CLEAN.replace("Käfer", "鼻根").encode("gbk"), "unknown encoding on line 4"),
        (b"PK\3\4", "save it as CSV"),
        (markups(CLEAN, "LPS")[:-9], "not valid JSON"),
        (markups("\nnose,1,2", "LPS"), "three numbers as the position of point 1"),
        (markups("\nnose,1,2,nan", "LPS"), "finite coordinates"),
        ('{"format": 1}', "not a Slicer markups file"),
    ],
)
def test_a_faulty_file_is_refused_with_its_cause(file, text, cause):
    assert cause in refusal(file(text), read_landmarks)


def test_a_point_of_unknown_status_is_missing_and_says_why(file):
    nose = read_landmarks(file(markups(CLEAN, "LPS", "definde")))["nose"]
    assert not nose.placed
    assert "'definde'" in nose.note


def test_more_landmarks_than_the_limit_are_refused(file, monkeypatch):
    monkeypatch.setattr("LandmarkRegistrationLib.io.landmarks.files.MAX_LANDMARKS", 2)
    assert "the limit is 2" in refusal(file(CLEAN), read_landmarks)


def test_a_point_moved_or_placed_since_it_was_described_is_manual():
    estimated = describe(Landmark("nose", (1, 2, 3), "estimated", 8.0, "no contrast"))
    missing = describe(Landmark.missing("nose", "defaced"))
    for description in (estimated, missing):
        assert from_description("nose", (1, 2, 3.1), description) == Landmark("nose", (1, 2, 3.1))


def test_an_unknown_extension_is_refused(tmp_path):
    with pytest.raises(OutputError, match=r"must end in \.mrk\.json"):
        write_landmarks(LandmarkSet(), tmp_path / "points.xlsx")


awkward = st.sampled_from(["=1+1", "'=1", "<script>", '"a",b', "# c", "a;b\tc", "a\nb", "頭", "-1"])
texts = awkward | st.text(st.characters(categories=["L", "N", "P", "S", "Zs"])).map(str.strip)
labels = (st.sampled_from(list(TITLES)) | texts).map(normalise_label).filter(bool)
statuses = st.sampled_from(["detected", "estimated", "manual"])
placed = st.builds(Landmark, labels, triples(2000), statuses, st.floats(1e-6, 1e3), texts)
landmarks = placed | st.builds(Landmark.missing, labels, texts)


@pytest.mark.parametrize("suffix", [".mrk.json", ".csv", ".tsv", ".fcsv"])
@seeded
@given(placed, st.lists(landmarks, max_size=5))
def test_landmarks_survive_a_round_trip(scratch, suffix, first, others):
    written = LandmarkSet().replacing(*others, first)
    write_landmarks(written, scratch / f"points{suffix}")
    expected = written.placed if suffix == ".fcsv" else written
    assert list(read_landmarks(scratch / f"points{suffix}").items()) == list(expected.items())


@seeded
@given(st.randoms(use_true_random=True))
def test_a_mangled_file_gives_finite_points_or_an_input_error(scratch, random):
    for text in (CLEAN, fcsv(RAS, "RAS"), markups(RAS, "RAS")) * 4:
        start = random.randrange(len(text))
        junk = random.choice(["", '"', ",", "\n", "null", "[]", "{}", "1e999", "\0", "#"])
        (scratch / "mangled").write_text(text[:start] + junk + text[start + random.randrange(9) :])
        try:
            read = read_landmarks(scratch / "mangled")
        except InputError:
            continue
        assert np.isfinite([each.point for each in read.placed.values()]).all()
