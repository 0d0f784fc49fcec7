"""Makes 537fdef.json and 537fdef.tar.xz, by running that commit on the generated head.

    git worktree add RELEASE 537fdef
    cd Testing && PYTHONPATH=RELEASE xvfb-run ../.venv/bin/python -m release.record

It may import that commit's internals, which no longer change. Timings aside, a rerun gives the
same files. Run it only to record more of that release: a failing test means a broken promise.
"""

import contextlib
import gzip
import json
import re
import runpy
import shutil
import subprocess
import sys
import tarfile
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import SimpleITK as sitk

import LandmarkRegistrationLib as library

from . import surface, uses
from .oldest import write_dicom
from .stored import ARCHIVE, COMMIT
from .uses import ATLAS, BASELINE, CT, FOLLOWUP, LESION

RELEASE = Path(library.__file__).parents[1]
SPACING_MM = 4.0
# Working data that no page and no docstring offers: a program can only hand it back.
OPAQUE = re.compile(
    r"\.atlas\.(pose|detail|texture|brain|ventricles|reach)\.|\.(views|masses|brightened)\[|"
    r"\.outcome\['(?!verdict|reasons|warnings|structures|contacts)"
)
EVERYDAY = re.compile(r"\.(array|affine|to_sitk)$")


def write_scans():
    """Free of noise and in few grey levels, so that they pack small."""
    from LandmarkRegistrationLib.validation.phantom_tissues import CONTRAST_T1, Tissue

    from LandmarkRegistrationLib.validation.phantom import demo_pair
    from LandmarkRegistrationLib.validation.synthetic_ct import HOUNSFIELD

    def write(head, array, path):
        sitk.WriteImage(head.volume.with_array(array).to_sitk(), path)

    Path(ATLAS).mkdir(parents=True)
    first, second, _ = demo_pair(SPACING_MM)
    for head, path in ((first, BASELINE), (second, FOLLOWUP)):
        write(head, np.rint(head.render(CONTRAST_T1).array / 16).astype(np.uint8), path)
    write(first, (50 * np.rint(first.render(HOUNSFIELD).array / 50)).astype(np.int16), CT)
    write(second, second.tumour.array.astype(np.uint8), LESION)
    write_dicom(FOLLOWUP, Path("scans/dicom"))

    points = first.volume.to_world(np.moveaxis(np.indices(first.volume.shape), 0, -1))
    deep = np.linalg.norm((points - (0, 10, 8)) / (35, 50, 22), axis=-1) < 1
    brain = first.fraction(Tissue.GREY_MATTER, Tissue.WHITE_MATTER).array > 0.5
    ventricles = deep & (first.fraction(Tissue.CSF).array > 0.5)
    labels = np.select([ventricles, brain & (points[..., 0] > 0), brain], [1, 2, 3])
    write(first, labels.astype(np.uint8), f"{ATLAS}/labels.nii.gz")
    shutil.copy(BASELINE, f"{ATLAS}/template.nii.gz")
    names = "label,name\n1,Lateral ventricle\n2,Left hemisphere\n3,Right hemisphere\n"
    Path(ATLAS, "names.csv").write_text(names)
    pair = f"id,baseline,followup,followup_series\nP01,{BASELINE},{FOLLOWUP},\n"
    Path("pair.csv").write_text(pair)
    Path("pairs.csv").write_text(f"{pair}P/02,{BASELINE},scans/dicom,7\n")


def run_commands():
    """Returns the facts of the files that they write."""
    lines = {
        "register": [BASELINE, FOLLOWUP],
        "warp": [BASELINE, FOLLOWUP],
        "fuse": [CT, FOLLOWUP],
        "atlas": [FOLLOWUP, "--atlas", ATLAS, "--lesion", LESION],
        "change": [BASELINE, FOLLOWUP, "--days", uses.DAYS],
    }
    for name, arguments in lines.items():
        status, printed = uses.landmarkreg(name, *arguments, "-o", name)
        assert status == 0, printed
    for name in uses.BATCHES:
        assert uses.batch(Path(), name)[0] == 0
    Path("points").mkdir()
    for suffix in ("mrk.json", "fcsv", "csv", "tsv"):
        assert uses.landmarkreg("landmarks", BASELINE, "-o", f"points/baseline.{suffix}")[0] == 0
    pair = ("register/baseline.mrk.json", "register/followup.mrk.json")
    assert uses.landmarkreg("compare", *pair, "-o", "points/comparison.csv")[0] == 0
    folders = (*lines, "batch", "points")
    facts = {f"files of {name}": surface.files(Path(name), name) for name in folders}
    for name in ("warp", "fuse", "atlas"):  # the rest is megabytes
        for path in Path(name).iterdir():
            if path.name != "result.json":
                path.unlink()
    return facts


def offered(where):
    return not OPAQUE.search(where)


def without_repeats(facts):
    """Lists a volume's members in full for the baseline, and elsewhere the everyday ones."""
    for owner in [at.removesuffix(".with_array") for at in facts if at.endswith(".with_array")]:
        if owner != "register().baseline.volume":
            facts = {
                where: what
                for where, what in facts.items()
                if not where.startswith(f"{owner}.") or EVERYDAY.match(where.removeprefix(owner))
            }
    return facts


def call_functions():
    return {
        name: without_repeats(surface.members(uses.call(name, Path()), f"{name}()", offered))
        for name in uses.FUNCTIONS
    }


def save_scene(scene, name):
    """Thins out the large nodes that are only drawn, and takes this folder's path out."""
    import slicer
    import vtk

    for node in scene.GetNodesByClass("vtkMRMLModelNode"):
        if node.GetSaveWithScene() and node.GetPolyData().GetNumberOfPoints() > 500:
            thin = vtk.vtkQuadricClustering()
            thin.SetNumberOfDivisions(6, 6, 6)
            thin.SetInputData(node.GetPolyData())
            thin.Update()
            node.SetAndObservePolyData(thin.GetOutput())
    node = scene.GetFirstNodeByName("Follow-up less baseline")
    if node and node.GetSpacing()[0] < SPACING_MM:
        voxels = slicer.util.arrayFromVolume(node)[::8, ::8, ::8].round()
        slicer.util.updateVolumeFromArray(node, voxels)
        node.SetSpacing(*np.multiply(node.GetSpacing(), 8))
    if node := scene.GetFirstNodeByName("Follow-up to baseline (elastic)"):
        node.SetAndObserveTransformFromParent(vtk.vtkTransform())  # opening draws it afresh
    saved = Path(f"{name}.mrb").absolute()
    assert scene.WriteToMRB(str(saved))
    with zipfile.ZipFile(saved) as source, zipfile.ZipFile(f"scenes/{name}.mrb", "w") as target:
        for item in source.namelist():
            content = source.read(item)
            if item.endswith(".mrml"):
                content = content.replace(f"{Path.cwd()}/".encode(), b"")
            target.writestr(zipfile.ZipInfo(item), content)
    saved.unlink()


def use_logic():
    """Saves a scene of each method with what it showed, and returns the logic's facts."""
    from LandmarkRegistrationLib.gui.desktop.window import shared_window
    from LandmarkRegistrationLib.gui.scene.volumes import add_volume
    from LandmarkRegistrationLib.io.scans import read_scan
    from Testing.gui import scripted_module

    window = shared_window()
    panel, scene, shown, facts = window.add_panel(), window.scene, {}, {}
    sys.modules["slicer.ScriptedLoadableModule"] = scripted_module
    entry = runpy.run_path(str(RELEASE / "LandmarkRegistration/AnatomicalLandmarkRegistration.py"))
    logic = entry["AnatomicalLandmarkRegistrationLogic"]()
    Path("scenes").mkdir()

    def load(*paths):
        return [add_volume(scene, read_scan(path).volume, Path(path).name[:-7]) for path in paths]

    def keep(name):
        shown[name] = uses.shown(logic)
        if name != "fusion":
            facts[f"logic, {name}"] = without_repeats(uses.logic_members(logic, offered))
        if name != "elastic":
            with tempfile.TemporaryDirectory() as folder:
                logic.export(folder)
                facts[f"export, {name}"] = surface.files(Path(folder), "export")
        save_scene(scene, name)

    baseline, followup = load(BASELINE, FOLLOWUP)
    logic.register(baseline, followup)
    logic.edit.include("nose", False)
    logic.refine()
    logic.change.find()
    logic.atlas.fit(baseline, ATLAS, logic.change.lesions.segmentations[0], "Lesion 1")
    keep("rigid")
    logic.use_method("elastic")
    logic.elastic.smooth(30)
    logic.refine()
    keep("elastic")
    scene.Clear(0)
    logic.use_method("fusion")
    logic.register(*load(CT, FOLLOWUP))
    keep("fusion")
    Path("scenes/expected.json").write_text(json.dumps(shown, indent=1))
    panel.exit()
    logic.workspace.close()
    window.finalize()
    rigid = facts["logic, rigid"]
    facts["logic, elastic"] = {k: v for k, v in facts["logic, elastic"].items() if k not in rigid}
    return facts


def check_no_paths(name, content):
    if name.endswith(".mrb"):
        with zipfile.ZipFile(name) as scene:
            for item in scene.namelist():
                check_no_paths(item, scene.read(item))
    content = gzip.decompress(content) if name.endswith(".gz") else content
    for folder in (tempfile.gettempdir(), Path.home(), RELEASE, sys.prefix, surface.HERE):
        text = re.sub(rb"base64,[\w+/=]+", b"", content)
        assert f"{folder}/".encode() not in text, f"{name} holds a path under {folder}"


def pack():
    """One archive, in which the many copies of a scan or a report cost nothing."""
    with tarfile.open(ARCHIVE, "w:xz", preset=9) as archive:
        for path in sorted(path for path in Path().rglob("*") if path.is_file()):
            check_no_paths(path.as_posix(), path.read_bytes())
            item = tarfile.TarInfo(path.as_posix())
            item.size = path.stat().st_size
            with path.open("rb") as file:
                archive.addfile(item, file)


def main():
    state = subprocess.check_output(
        ["git", "describe", "--always", "--dirty", "--exclude=*"], cwd=RELEASE
    )
    if not (state.startswith(COMMIT.encode()) and b"dirty" not in state):
        sys.exit(f"Put an unchanged checkout of {COMMIT} on PYTHONPATH.")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        write_scans()
        facts = {"names": surface.names(), "commands": surface.commands()}
        facts |= run_commands() | call_functions() | use_logic()
        pack()
    surface.RECORD.write_text(json.dumps(facts, indent=0) + "\n", "utf-8")


if __name__ == "__main__":
    main()
