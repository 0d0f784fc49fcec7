"""The panel's exports into a folder that holds something already."""

import hashlib

from LandmarkRegistrationLib.core.transforms import rigid_matrix
from LandmarkRegistrationLib.gui.panel import dialogs
from LandmarkRegistrationLib.validation.phantom.head import generate_head


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {
        path.relative_to(folder).as_posix(): hashlib.sha256(path.read_bytes()).hexdigest()
        for path in files
    }


def register_another_patient(user):
    motions = (None, rigid_matrix((0.05, 0, 0.1), (4, -3, 2)))
    heads = (generate_head(spacing=3, person=1, motion=motion) for motion in motions)
    user.logic.choose(*user.add(*(head.volume for head in heads)))
    user.press("register")
    assert user.logic.verdict != "fail"


def test_a_second_export_leaves_no_file_of_the_earlier_patient(found, tmp_path, monkeypatch):
    user, folder = found, tmp_path / "out"
    assert {"lesions.csv", "visit_1/transform.tfm"} <= set(user.export(folder)["files"])
    earlier = contents(folder)
    (folder / "visit_1" / "notes.txt").write_text("mine")
    register_another_patient(user)
    monkeypatch.setattr(dialogs, "choice", lambda *_: "Replace them")
    user.logic.edit.include("nose", False)  # so that there is only an alignment to export
    result = user.export(folder)

    now = contents(folder)
    assert earlier.keys() - now.keys()  # the two exports write different files
    assert now.keys() == {*result["files"], "result.json", "visit_1/notes.txt"}
    assert not [name for name in now if now[name] == earlier.get(name)]
    assert (folder / "visit_1" / "notes.txt").read_text() == "mine"


def test_an_earlier_result_stays_unless_the_user_agrees(user, tmp_path, monkeypatch):
    user.logic.export(tmp_path)
    earlier, questions = contents(tmp_path), []
    monkeypatch.setattr(dialogs, "folder", lambda *_: str(tmp_path))
    monkeypatch.setattr(dialogs, "choice", lambda _, question, __: questions.append(question))
    user.press("export")
    assert questions == ["This folder already holds results."]
    assert contents(tmp_path) == earlier


def test_a_file_of_the_users_is_kept_and_the_refusal_shown(user, tmp_path, monkeypatch):
    user.logic.edit.include("nose", False)
    (tmp_path / (name := "registered.nii.gz")).write_text("mine")
    before = contents(tmp_path)
    monkeypatch.setattr(dialogs, "folder", lambda *_: str(tmp_path))
    monkeypatch.setattr(dialogs, "choice", lambda *_: "Replace them")
    user.press("export")
    assert user.find("notice").isVisible()
    assert f"holds {name}" in user.reads("notice")
    assert user.panel.context.notice[1]
    assert contents(tmp_path) == before
