"""What CMake installs, the catalog entry, and the viewer as a command."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from LandmarkRegistrationLib.cli.app import main

HERE = Path(__file__).parent
ROOT = HERE.parents[1]
NAME = "AnatomicalLandmarkRegistration"


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def files(folder):
    found = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder) for path in found if "__pycache__" not in path.parts}


def test_cmake_installs_every_file_and_registers_the_self_test(tmp_path):
    if not shutil.which("cmake"):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("CMake is not installed")
    build, modules = tmp_path / "build", tmp_path / "modules"
    # Nothing is compiled, so the machine need not have the compilers that Slicer asks for.
    settings = ("COMPILER=cmake", "COMPILER_FORCED=ON", "COMPILER_ID_RUN=ON")
    no_compilers = [f"-DCMAKE_{language}_{each}" for language in ("C", "CXX") for each in settings]
    run("cmake", "-S", ROOT, "-B", build, f"-DSlicer_DIR={HERE}", *no_compilers)
    run("cmake", "--install", build, "--prefix", tmp_path)
    wanted = {
        folder / path
        for folder in map(Path, ("LandmarkRegistrationLib", "Resources"))
        for path in files(ROOT / folder)
    }
    assert Path("LandmarkRegistrationLib/report/page.css") in wanted
    assert files(modules) == wanted | {Path(f"{NAME}.py")}
    assert not list(modules.rglob("*.pyc"))
    assert f"{NAME}.py" in run("ctest", "--test-dir", build, "--show-only")
    code = "from LandmarkRegistrationLib.gui.panel.resources import ICON; print(ICON)"
    icon = Path(run(sys.executable, "-c", code, cwd=modules).strip())
    assert icon.is_file()
    assert icon.is_relative_to(modules)


def test_the_catalog_entry_has_only_keys_that_the_catalog_knows():
    required = {"$schema", "category", "scm_url"}
    optional = {"scm_revision", "scm_type", "build_dependencies", "build_subdirectory", "tier"}
    assert required <= set(json.loads((ROOT / f"{NAME}.json").read_text())) <= required | optional


def test_the_catalog_finds_its_addresses_in_the_plain_text_of_the_cmake_file():
    entry, text = (
        json.loads((ROOT / f"{NAME}.json").read_text()),
        (ROOT / "CMakeLists.txt").read_text(),
    )
    values = dict(re.findall(r'set\(EXTENSION_(\w+) "([^"]*)"\)', text))
    home = entry["scm_url"].removesuffix(".git")
    assert home.rpartition("/")[2].startswith("Slicer")
    assert (values["HOMEPAGE"], values["CATEGORY"]) == (home, entry["category"])
    for name in ("ICONURL", "SCREENSHOTURLS"):
        assert (ROOT / values[name].removeprefix(f"{home}/raw/{entry['scm_revision']}/")).is_file()


@pytest.mark.skipif(sys.platform != "linux", reason="only X11 has a DISPLAY")
@pytest.mark.parametrize(
    ("arguments", "cause"),
    [([], "no display"), (["absent.nii"], "absent.nii"), (["a.mrb"], "not a Slicer scene")],
)
def test_the_viewer_names_what_it_lacks(monkeypatch, capsys, arguments, cause):
    monkeypatch.delenv("DISPLAY", raising=False)
    with pytest.raises(SystemExit, match="2"):
        main(["view", *arguments])
    assert cause in capsys.readouterr().err
