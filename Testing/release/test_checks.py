"""The checks themselves: an addition passes, and whatever would break a caller fails."""

import dataclasses
import json
from enum import StrEnum
from typing import Annotated

import pytest
import typer

import LandmarkRegistrationLib as library

from . import oldest, surface
from .stored import read_json
from .surface import broken, released


@pytest.mark.parametrize(
    ("later", "keeps"),
    [
        (lambda a, b=1, *, c="x": None, True),
        (lambda a, b=1, d=2, *, e=3, c="x": None, True),
        (lambda a=0, b=1, *, c="x": None, True),
        (lambda a, b=1: None, False),
        (lambda z, b=1, *, c="x": None, False),
        (lambda a, d=2, b=1, *, c="x": None, False),
        (lambda a, *, b=1, c="x": None, False),
        (lambda a, b=2, *, c="x": None, False),
        (lambda a, b, *, c="x": None, False),
        (lambda a, b=1, *, c="x", d: None, False),
    ],
)
def test_parameters(later, keeps):
    promised = surface.parameters(lambda a, b=1, *, c="x": None, "f")
    assert bool(broken(promised, surface.parameters(later, "f"))) != keeps


def test_a_lost_name_or_base_class(monkeypatch):
    monkeypatch.setattr(library, "__all__", [name for name in library.__all__ if name != "fuse"])
    monkeypatch.setitem(vars(library), "InputError", type("InputError", (Exception,), {}))
    faults = broken(released("names"), surface.names())
    assert {"fuse is gone", "InputError is ValueError is gone"} <= set(faults)


def test_a_lost_member_of_a_result(returned):
    result, promised = returned("register"), released("register")
    stages = {**result.stages, "fine": None, "later": result.stages["fine"]}
    altered = dataclasses.replace(result, stages=stages)
    faults = broken(promised, surface.members(altered, "register()", promised.__contains__))
    assert "register().stages['fine'].matrix is gone" in faults
    assert all("['fine']" in fault for fault in faults)


def test_a_lost_key_or_column(kept, tmp_path):
    result = read_json(kept / "change/result.json")
    result["visits"][0]["later"] = result["visits"][0].pop("increase_ml")
    (tmp_path / "result.json").write_text(json.dumps(result))
    (tmp_path / "regions.csv").write_text("visit,later\n")
    faults = broken(released("files of change"), surface.files(tmp_path, "change"))
    assert [fault for fault in faults if fault.startswith("change/result.json")] == [
        "change/result.json['visits'][*]['increase_ml'] is gone"
    ]
    assert "change/regions.csv['volume_ml'] is gone" in faults


def test_a_lost_short_form_or_choice():
    def facts(flags, choices):
        app = typer.Typer(rich_markup_mode=None, context_settings={"help_option_names": ["-h"]})
        kind = StrEnum("Kind", choices)

        @app.command()
        def go(scan: str, until: Annotated[kind, typer.Option(*flags)] = "a"): ...

        app.callback()(lambda: None)
        return surface.commands(app)

    promised = facts(["--until", "-u"], "a b c")
    assert not broken(promised, facts(["--until", "-u", "--stop"], "a b c d"))
    assert broken(promised, facts(["--until"], "a b")) == [
        "landmarkreg go takes -u is gone",
        "landmarkreg go --until c is gone",
    ]


def test_every_dependency_has_a_bound_and_slicers_own_are_those_of_5_10():
    bundled = "numpy==2.0.2 scipy==1.13.1 SimpleITK==2.5.2 pydicom==2.4.4 Pillow==11.2.1"
    assert set(bundled.split()) <= set(oldest.pins(oldest.dependencies()))
    assert oldest.pins(["a>=1.2,<2; os_name == 'nt'"]) == ["a==1.2; os_name == 'nt'"]
    with pytest.raises(ValueError, match="no lower bound"):
        oldest.pins(["rich"])
