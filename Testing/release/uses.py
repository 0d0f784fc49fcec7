"""The uses of the product that are recorded from the release and repeated by the tests."""

import contextlib
import io
import json

import LandmarkRegistrationLib as library

from . import surface

BASELINE, FOLLOWUP, CT, LESION = (
    f"scans/{name}.nii.gz" for name in ("baseline", "followup", "ct", "lesion")
)
ATLAS = "scans/atlas"
DAYS = 90
# By the folder that each writes: the table, and the options.
BATCHES = {
    "batch": ("pairs.csv", []),
    "batch_change": ("pair.csv", ["--change"]),
    "batch_surface": ("pair.csv", ["--until", "surface", "--transform-only"]),
}
# By command: the function that does its work, and the one that saves the result.
METHODS = {
    "register": ("register", "save_result"),
    "warp": ("warp", "save_warp"),
    "fuse": ("fuse", "save_fusion"),
    "atlas": ("fit_atlas", "save_atlas_result"),
    "change": ("measure_change", "save_change"),
}
FUNCTIONS = ["find_landmarks", "read_landmarks", *(name for name, _ in METHODS.values())]
# The logic's members that docs/slicer.md and docs/slicer-methods.md show, and their siblings.
LOGIC = {
    "": "register refine export use_method choose chosen compare export_comparison matrix verdict "
    "outcome transform_node scans_changed",
    "edit.": "move snap include add_pair remove_pair back_to_automatic lock undo redo can_undo "
    "can_redo use set_blind clear_manual load_manual",
    "change.": "find outline export regions problem",
    "change.lesions.": "measure segmentations names paint remove",
    "atlas.": "fit export verdict outcome segmentation scan highlight",
    "elastic.": "smooth match field outcome problem",
    "workspace.": "run nodes.ensure",
}
PROBES = [[0.0, 0.0, 0.0], [-30.0, -8.0, 32.0], [40.0, 50.0, 10.0]]


def landmarkreg(*arguments):
    """The exit status and what was printed."""
    printed = io.StringIO()
    with contextlib.redirect_stdout(printed):
        try:
            status = surface.console_script()[1]([str(each) for each in arguments])
        except SystemExit as end:
            status = end.code
    return status or 0, printed.getvalue()


def batch(root, name, output=None):
    table, options = BATCHES[name]
    return landmarkreg("batch", root / table, "-o", output or root / name, "--jobs", 1, *options)


def call(function, root):
    """What a public function returns for the scans under ``root``."""
    pair = (root / BASELINE, root / FOLLOWUP)
    arguments, options = {
        "find_landmarks": (pair[:1], {}),
        "read_landmarks": ([root / "register/baseline.mrk.json"], {}),
        "register": (pair, {}),
        "warp": (pair, {}),
        "fuse": ((root / CT, pair[1]), {}),
        "fit_atlas": ((pair[1], root / ATLAS), {"lesion": root / LESION}),
        "measure_change": (pair, {"days": [DAYS]}),
    }[function]
    return getattr(library, function)(*arguments, **options)


def logic_members(logic, follow=lambda where: True):
    facts = {}
    for owner, names in LOGIC.items():
        for path in (owner + name for name in names.split()):
            value = logic
            with contextlib.suppress(AttributeError):  # reported as gone
                for name in path.split("."):
                    value = getattr(value, name)
                facts |= surface.members(value, f"logic.{path}", follow)
    facts |= surface.members(logic.compare(), "logic.compare()", follow)
    if not logic.change.problem:
        facts |= surface.members(
            logic.change.lesions.measure(), "logic.change.lesions.measure()", follow
        )
    return facts


def shown(logic):
    """What a script can read of the scene through the logic, as plain values."""
    seen = {"matrix": logic.matrix.tolist()}
    seen |= {key: list(logic.outcome[key]) for key in ("reasons", "warnings")}
    seen["verdict"] = logic.verdict
    if logic.elastic.field is not None:
        seen["warped"] = logic.elastic.field.map(PROBES).tolist()
    if not logic.change.problem:
        seen["regions"] = [[r.direction, r.volume_ml, *r.centre] for r in logic.change.regions]
        seen["lesions"] = {
            key: [lesion.source, *([s.volume_ml, s.long_mm, s.short_mm] for s in lesion.sizes)]
            for key, lesion in logic.change.lesions.measure().items()
        }
    if logic.atlas.verdict:
        seen["atlas"] = {
            key: logic.atlas.outcome[key] for key in ("verdict", "structures", "contacts")
        }
    return json.loads(json.dumps(seen))
