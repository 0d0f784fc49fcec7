"""The user's label reaches every report, and stays text there."""

import json
import re
from html import escape

import pytest
import typer

from LandmarkRegistrationLib import InputError
from LandmarkRegistrationLib.cli.app import app, main
from LandmarkRegistrationLib.core.case_label import case_label
from LandmarkRegistrationLib.io.images.writing import write_volume
from LandmarkRegistrationLib.report.frame import interval
from LandmarkRegistrationLib.report.page import Html, document
from LandmarkRegistrationLib.validation.phantom.head import generate_head

LABEL = '=Müller & "7" </style><b>{0}\\'


def run(*arguments):
    with pytest.raises(SystemExit) as stop:
        main([str(argument) for argument in arguments])
    return stop.value.code


def test_every_command_that_writes_a_report_takes_a_label():
    commands = typer.main.get_command(app).commands
    for name in ("register", "change", "fuse", "warp", "atlas", "batch", "validate", "demo"):
        assert any("--label" in option.opts for option in commands[name].params), name


def test_the_label_heads_each_report_of_a_comparison(tmp_path):
    for seed in (0, 1):
        write_volume(generate_head(spacing=3.0, seed=seed).volume, tmp_path / f"{seed}.nii")
    assert run("change", *sorted(tmp_path.iterdir()), "-o", tmp_path / "out", "--label", LABEL) == 0
    for folder in (tmp_path / "out", tmp_path / "out" / "visit_1"):
        page = (folder / "report.html").read_text("utf-8")
        assert f'<main><p class="label"><bdi>{escape(LABEL)}</bdi>' in page
        assert json.loads((folder / "result.json").read_text())["label"] == LABEL


def test_the_running_head_spells_the_label_and_cannot_end_the_style():
    page = document("Title", label=case_label(Html(LABEL)))
    (head,) = re.findall(r'@top-left \{ content: "([\\0-9a-f]*)"', page)
    assert "".join(chr(int(code, 16)) for code in head.split("\\")[1:]) == LABEL
    assert (page.count("</style>"), page.count("<b>")) == (1, 0)


def test_a_label_is_one_line_of_text():
    assert case_label(" Case\r\n7\t\x1bB ") == "Case 7 B"
    with pytest.raises(InputError, match="must be text, not int"):
        case_label(7)


def test_an_undecodable_label_is_refused_before_any_scan_is_read(tmp_path, capsys):
    assert run("register", "absent", "absent", "-o", tmp_path, "--label", "M\udcfcller") == 2
    assert "label is not in the terminal's encoding" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("days", "words"),
    [(None, "at an unknown"), (0, "on the day"), (1, "1 day after"), (-90.0, "90 days before")],
)
def test_an_interval_is_put_in_words_even_when_unknown(days, words):
    assert interval(days).startswith(words)
