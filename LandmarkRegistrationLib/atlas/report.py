"""The report on a fitted atlas: a single HTML file that needs no network."""

from collections.abc import Iterable, Mapping
from functools import partial

from ..core.volume import Volume
from ..report.frame import evidence_table, quantity, report_page, stage_table
from ..report.page import Html, folded, join, quiet, section, slice_row, table, tag
from ..report.slices import AXIAL, CORONAL, SAGITTAL, Plane
from .lesion_report import lesion_sections
from .lobes import LOBES, lobe_of
from .pictures import BLUE, GREEN, ORANGE, PINK, SKY, VERMILION, YELLOW, AtlasSlices, Tint, View
from .pipeline import STEP_TITLES
from .result import AtlasResult

HEADLINES = {
    "pass": "Pass: the atlas fits this scan",
    "review": "Review: check the outlines before you use these labels",
    "fail": "Fail: do not use these labels",
}
# Slices, by their mm from the middle of the brain.
SURFACE_VIEWS = ((AXIAL, 6), (CORONAL, -10), (SAGITTAL, 8))
LOBE_VIEWS = (
    *((AXIAL, up) for up in (-30, 0, 35)),
    *((CORONAL, -10), (SAGITTAL, 6), (SAGITTAL, 40)),
)
SULCUS_VIEWS = ((AXIAL, 45), (CORONAL, 0), (SAGITTAL, 45))
LOBE_COLOURS = (BLUE, GREEN, YELLOW, PINK, SKY, ORANGE, VERMILION)  # in the order of LOBES
OTHER_COLOUR = "#cccccc"
MAIN_SULCI = {
    "Central sulcus": ("CS", ORANGE),
    "Lateral fissure": ("LF", YELLOW),
    "Parieto-occipital sulcus": ("PO", PINK),
}
WHOLE = 0.98  # share in the scan from which a structure counts as whole

Cuts = Iterable[tuple[Plane, int]]


def render_atlas_report(result: AtlasResult) -> str:
    """The verdict, what a lesion touches, the lobes, the outlines and the volumes, as HTML.

    It names neither the files nor the patient.
    """
    slices, lesion = AtlasSlices(result), result.lesion or result.mass

    def keyed(subject: str, labels: Volume, tints: Mapping[str, Tint], cuts: Cuts) -> Html:
        shown = {title: tint for title, tint in tints.items() if tint.labels}
        figures = (
            slices.tinted(v, subject, labels, [*shown.values()], lesion) for v in _views(cuts)
        )
        keys = (tag("span", tint.key(title), css="key") for title, tint in shown.items())
        return join(tag("p", *keys), slice_row(figures))

    return report_page(
        "Atlas",
        result,
        lesion_sections(result, slices),
        section(
            "The whole brain",
            "Borders are the atlas's, bent to this brain. They may be several millimetres off, "
            "most of all in the cortex, so the volumes are estimates. Slices follow the head's own "
            "axes, and the patient's right (R) is on the left.",
            keyed("Lobes", result.labels, _lobe_tints(result), LOBE_VIEWS),
            folded("The volume of each structure", _volumes(result)),
        ),
        section(
            "Check the fit",
            "The yellow line should follow the brain's surface, and the blue line the ventricles.",
            slice_row(map(slices.surfaces, _views(SURFACE_VIEWS))),
        ),
        folded(
            "Sulci",
            quiet("They are found in the scan itself, and named after the regions beside them."),
            keyed("Sulci", result.sulcus_labels, _sulcus_tints(result), SULCUS_VIEWS),
            _sulci(result),
        ),
        folded("Stages and evidence", _stages(result), evidence_table(result.evidence)),
        headlines=HEADLINES,
    )


def _views(cuts: Cuts) -> list[View]:
    return [View(plane, plane.foot(at)) for plane, at in cuts]


def _lobe_tints(result: AtlasResult) -> dict[str, Tint]:
    lobes = {label: lobe_of(name) for label, name in result.names.items()}
    tints = {
        title: Tint(mark, colour, [label for label in lobes if lobes[label] == title])
        for (title, (mark, _)), colour in zip(LOBES.items(), LOBE_COLOURS, strict=True)
    }
    ventricles = result.atlas.ventricle_labels
    others = [label for label in lobes if not lobes[label] and label not in ventricles]
    return dict(reversed(tints.items())) | {"Other labels": Tint("", OTHER_COLOUR, others)}


def _sulcus_tints(result: AtlasResult) -> dict[str, Tint]:
    tints = {
        title: Tint(mark, colour, [s.label for s in result.sulci if s.name.startswith(title)])
        for title, (mark, colour) in MAIN_SULCI.items()
    }
    others = [each.label for each in result.sulci if not each.name.startswith(tuple(MAIN_SULCI))]
    return tints | {"Other sulci": Tint("", BLUE, others)}


def _volumes(result: AtlasResult) -> Html:
    return table(
        ["Structure", "Label", "Volume", "Note"],
        (
            [
                each.name,
                str(each.label),
                f"{each.volume_ml:.2f} mL",
                "" if each.in_scan >= WHOLE else f"only {each.in_scan:.0%} is in the scan",
            ]
            for each in sorted(result.structures, key=lambda each: each.name)
        ),
    )


def _sulci(result: AtlasResult) -> Html:
    return table(
        ["Sulcus", "Label", "Volume"],
        (
            [each.name, str(each.label), f"{each.volume_ml:.2f} mL"]
            for each in sorted(result.sulci, key=lambda each: each.name)
        ),
    )


def _stages(result: AtlasResult) -> Html:
    steps, mm = result.steps.values(), partial(quantity, unit="mm", absent="not found")
    figures = {
        "Chamfer distance": [mm(step.chamfer_mm) for step in steps],
        "Brain alone": [mm(step.brain_mm) for step in steps],
        "Ventricles alone": [mm(step.ventricles_mm) for step in steps],
    }
    return stage_table(result.steps, STEP_TITLES, figures)
