"""What a reader sees in the change report, and the command line's ways to a lesion."""

import csv
import json
import re
from dataclasses import replace

import numpy as np
import pytest

from LandmarkRegistrationLib import InputError, measure_change
from LandmarkRegistrationLib.change import Lesion, link_lesions, measure_outline
from LandmarkRegistrationLib.change.choices import with_targets
from LandmarkRegistrationLib.change.figures import PIXELS, Frame, lesion_marks, size_on_slice
from LandmarkRegistrationLib.change.report import render_change_report
from LandmarkRegistrationLib.cli.app import main
from LandmarkRegistrationLib.cli.lesion_options import diameter_ends, drawn_masks, target_of
from LandmarkRegistrationLib.cli.options import Frame as Axes
from LandmarkRegistrationLib.core.transforms import from_matvec
from LandmarkRegistrationLib.core.volume import Volume
from LandmarkRegistrationLib.io.images.writing import write_volume
from Testing.real_scans import real

from .test_study import BALLS_ML, centre_of


def text_of(page):
    return re.sub(r"<[^>]*>", "|", page[page.index("<main>") :])


def ellipsoid(centre, radii):
    offsets = np.moveaxis(np.indices((41, 41, 41)), 0, -1) - 20
    inside = np.square(offsets / radii).sum(-1) < 1
    return Volume(inside, from_matvec(np.eye(3), np.subtract(centre, 20)))


def test_the_finding_comes_first_and_the_alignment_is_a_line(study):
    text = text_of(render_change_report(study))
    parts = ["one lesion larger", "Right-sided lesion 1, larger: ", "crosses the +25% threshold"]
    parts += ["Alignment: |pass", "Lesion 1: Right, slice ", "Volume over time", "Target lesions"]
    places = [text.index(part) for part in parts]
    assert places == sorted(places)
    assert "Follow-up 2 was taken 200 days after the baseline, and could not be compared" in text
    assert not re.search("Pass:|progressi|partial response|stable disease", text, re.IGNORECASE)


def test_calipers_end_on_the_lesions_edge_with_the_patients_left_on_the_right():
    outline, frame = ellipsoid((10, 0, 5), (15.5, 8.5, 6)), Frame((0, 0, 5), 64.0)
    _, *calipers = lesion_marks(frame, outline, measure_outline(outline))
    long, short = (np.array(re.findall(r"[\d.]+", each)[-4:], float) for each in calipers)
    in_mm = [np.sort((ends.reshape(2, 2) - PIXELS / 2) * 64 / PIXELS, 0) for ends in (long, short)]
    assert in_mm[0][:, 0] == pytest.approx([-5.5, 25.5], abs=0.6)
    assert in_mm[1][:, 1] == pytest.approx([-8.5, 8.5], abs=0.8)


def test_the_outline_runs_round_the_lesion_once():
    outline, frame = ellipsoid((10, 0, 5), (15.5, 8.5, 6)), Frame((0, 0, 5), 64.0)
    (contour,) = lesion_marks(frame, outline, None)
    across = np.array(re.findall(r"M(\d+) (\d+)H(\d+)", contour), float) * 64 / PIXELS - 32
    down = np.array(re.findall(r"M(\d+) (\d+)V(\d+)", contour), float) * 64 / PIXELS - 32
    assert (across[:, 0].min(), down[:, 2].max()) == pytest.approx((-5.5, 8.5), abs=0.3)
    lengths = np.sum(across[:, 2] - across[:, 0]), np.sum(down[:, 2] - down[:, 1])
    assert lengths == pytest.approx((2 * 31, 2 * 17), abs=1)


def test_calipers_on_another_slice_measure_that_slice():
    ball = ellipsoid((0, 0, 0), (15, 15, 15))
    assert size_on_slice(ball, Frame((0, 0, 12), 50.0)).long_mm == pytest.approx(18, abs=1)
    assert size_on_slice(ball, Frame((0, 0, 17), 50.0)).volume_ml == 0


def test_a_visit_that_is_largest_elsewhere_is_shown_there_too(study):
    x, y, z = np.rint(study.lesions[0].sizes[0].centre)
    outlines = ellipsoid((x, y, z - 3), (10, 10, 4)), ellipsoid((x, y, z), (12, 12, 4))
    lesion = Lesion("drawn", (*map(measure_outline, outlines), None), (*outlines, None))
    text = text_of(render_change_report(replace(study, lesions=(lesion,))))
    assert re.search(r"1[34] × 1[34] mm here; largest 20 × 20 mm, 3 mm lower", text)
    assert text.count("where it is largest") == 1


def test_an_absorbed_lesion_is_not_plotted_as_gone(study):
    centre = np.rint(study.lesions[0].sizes[0].centre)
    mass, parts = ellipsoid(centre, (18, 9, 9)), []
    for shift, radius in ((-9, 7), (9, 5)):
        outlines = ellipsoid(centre + np.array([shift, 0, 0]), (radius,) * 3), mass
        parts.append(Lesion("drawn", (*map(measure_outline, outlines), None), (*outlines, None)))
    page = render_change_report(replace(study, lesions=link_lesions(parts)))
    assert [page.count(f"<title>Lesion {label}: ") for label in (1, 2)] == [2, 1]
    assert "merged with lesion 1; together larger" in page


def test_a_target_is_chosen_by_number_or_point_and_must_exist_at_the_baseline(study, heads):
    assert with_targets(study, [tuple(centre_of(heads[0].tumour)), 1]).targets == (1,)
    with pytest.raises(InputError, match="no lesion 9"):
        with_targets(study, [9])
    with pytest.raises(InputError, match="No lesion that was measured lies at"):
        with_targets(study, [(40.0, 40.0, 40.0)])
    late = replace(study.lesions[0], sizes=(None, *study.lesions[0].sizes[1:]))
    with pytest.raises(InputError, match="no size at the baseline"):
        with_targets(replace(study, lesions=(late,)), [1])


def test_the_command_measures_a_diameter_and_drawn_masks(heads, tmp_path, capsys):
    for number, head in enumerate(heads[:2]):
        write_volume(head.volume, tmp_path / f"scan{number}.nii")
        write_volume(head.tumour, tmp_path / f"mask{number}.nii")
    ends = centre_of(heads[0].tumour) + np.outer([-11, 11], (1, 0, 0))
    ruler = {"type": "Line", "controlPoints": [{"position": end} for end in ends.tolist()]}
    ruler["coordinateSystem"] = "LPS"
    (tmp_path / "ruler.mrk.json").write_text(json.dumps({"markups": [ruler]}))
    arguments = ["change", *sorted(tmp_path.glob("scan*")), "-o", tmp_path / "out", "--target", 1]
    arguments += ["--diameter", tmp_path / "ruler.mrk.json"]
    arguments += ["--drawn", f"{tmp_path / 'mask0.nii'},{tmp_path / 'mask1.nii'}"]
    with pytest.raises(SystemExit) as ended:
        main(list(map(str, arguments)))
    assert ended.value.code == 0
    result = json.loads((tmp_path / "out" / "result.json").read_text())
    outlined, drawn = ([size["volume_ml"] for size in each["sizes"]] for each in result["lesions"])
    assert outlined == pytest.approx(BALLS_ML, rel=0.07)
    assert drawn == pytest.approx(
        [0.008 * np.count_nonzero(h.tumour.array) for h in heads[:2]], rel=0.01
    )
    assert result["visits"][0]["lesion_count"] == 1  # both are the one tumour
    assert "\n".join(result["summary"]) in capsys.readouterr().out
    with (tmp_path / "out" / "targets.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["measure"] == "volume"]
    assert [float(row["value"]) for row in rows] == pytest.approx(outlined, abs=0.001)
    assert [row["crossed"] for row in rows] == ["", "40"]


def test_typed_values_are_read_in_their_frame(tmp_path):
    assert diameter_ends("(1, 2, 3):(4, -5, 6)", Axes.RAS) == [[[-1, -2, 3], [-4, 5, 6]]]
    assert (target_of("2", None), target_of("1.5,-30,4", Axes.RAS)) == (2, [-1.5, 30, 4])
    (with_comma := tmp_path / "Doe, Jane.nii").touch()
    assert drawn_masks(str(with_comma), 2) == [with_comma, None]
    assert [each and each.name for each in drawn_masks(",b.nii,", 3)] == [None, "b.nii", None]


@pytest.mark.parametrize(
    ("read", "text", "given", "cause"),
    [
        (diameter_ends, "1,2,3", None, "not two points"),
        (target_of, "1,2,3", None, "repeat --target"),
        (target_of, "1.5", None, "neither a lesion's number"),
        (drawn_masks, "a,b", 3, "each of the 3 scans"),
        (drawn_masks, ",", 2, "neither one mask"),
    ],
)
def test_a_value_that_cannot_be_read_is_named(read, text, given, cause):
    with pytest.raises(InputError, match=cause):
        read(text, given)


def test_a_file_of_scattered_points_is_no_diameter(tmp_path):
    (tmp_path / "points.csv").write_text("label,l,p,s\na,0,0,0\nb,9,0,0\n")
    assert diameter_ends(str(tmp_path / "points.csv"), None) == [[[0, 0, 0], [9, 0, 0]]]
    (tmp_path / "points.csv").write_text("label,l,p,s\na,0,0,0\nb,9,0,0\nc,0,9,0\n")
    with pytest.raises(InputError, match="other marks than rulers"):
        diameter_ends(str(tmp_path / "points.csv"), None)


def test_the_real_meningioma_is_stable_and_named_by_the_atlas():
    scans = (real(f"contrast/meningioma_5mm_{visit}") for visit in ("baseline", "followup"))
    result = measure_change(*scans, lesions=[(3, -29, 29)], atlas=real("atlas"))
    assert re.match(
        r"Left-sided lesion 1 \(.*(Frontal|Cingulate)\), stable: 3\d x", result.summary[1]
    )
    assert len(result.sums) == 6
    assert not any(each.crossed for each in result.sums)
