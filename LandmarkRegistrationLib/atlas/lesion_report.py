"""The part of the report that says where a lesion lies."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from ..core.transforms import apply_affine
from ..core.volume import Volume
from ..report.page import Html, folded, join, quiet, section, slice_row, table, tag
from ..report.slices import PLANES
from .measures import NEAR_MM, find_contacts
from .pictures import BLUE, GREEN, ORANGE, PINK, SKY, VIEW_MM, YELLOW, AtlasSlices, Tint, View
from .result import AtlasResult, Contact

COLOURS = (ORANGE, SKY, YELLOW, BLUE, PINK, GREEN)  # and so the most structures that are drawn
HEADINGS = ["Structure", "Overlap", "Share of the lesion", "Share of the structure"]
NAMED, NAMED_SHARE = 3, 0.05  # in the opening sentence
SURROUNDINGS_MM = 35.0
MOST_FOCI, FOCI_APART_MM = 3, 30.0
GUIDES = {
    "lesion": "The mask is outlined in black and white, and was left out of the fit.",
    "bright mass": "No mask marks this region. It was found by its brightness alone, so its "
    "outline is rough and it need not be a tumour.",
}


def lesion_sections(result: AtlasResult, slices: AtlasSlices) -> Html:
    """One for the lesion mask and one for unmarked masses, as far as there are any."""
    sections = []
    if result.lesion is not None:
        sections.append(_section("lesion", result.lesion, result.contacts, result, slices))
    if result.mass is not None:
        contacts = find_contacts(result.mass, result.labels, result.structures)
        sections.append(_section("bright mass", result.mass, contacts, result, slices))
    return join(*sections)


def describe(subject: str, contacts: Sequence[Contact]) -> str:
    """A sentence on what the lesion overlaps most, or failing that what it lies nearest to."""
    start = f"The {subject} ({sum(each.overlap_ml for each in contacts):.1f} mL)"
    labelled = [each for each in contacts if each.label]
    if not labelled:
        return f"{start} lies more than {NEAR_MM:.0f} mm from any labelled structure."
    first = labelled[0]
    if not first.overlap_ml:
        return f"{start} overlaps no label, and lies {first.distance_mm:.1f} mm from {first.name}."
    main = [first, *(each for each in labelled[1:NAMED] if each.share_of_lesion >= NAMED_SHARE)]
    shares = [f"{_percent(each.share_of_lesion)} in {each.name}" for each in main]
    shares += [
        f"{_percent(each.share_of_lesion)} where the atlas has no label"
        for each in contacts
        if not each.label and each.share_of_lesion >= NAMED_SHARE
    ]
    *others, last = shares
    return f"{start} lies {', '.join(others)}{' and ' if others else ''}{last}."


def _section(
    subject: str,
    mask: Volume,
    contacts: Sequence[Contact],
    result: AtlasResult,
    slices: AtlasSlices,
) -> Html:
    labelled = [each for each in contacts if each.label]
    drawn, others = labelled[: len(COLOURS)], labelled[len(COLOURS) :]
    tints = [Tint(str(n + 1), COLOURS[n], [each.label]) for n, each in enumerate(drawn)]
    rows = [_row(tint.key(each.name), each) for tint, each in zip(tints, drawn, strict=True)]
    rows += [_row(each.name, each) for each in contacts if not each.label]
    lead = describe(subject, contacts)
    if result.verdict == "fail":
        lead = "The fit failed, so the names below cannot be trusted."
    figures = (
        slices.tinted(View(plane, centre, width), subject.capitalize(), result.labels, tints, mask)
        for centre, width in _foci(mask, result.head_frame)
        for plane in PLANES
    )
    more = f"{len(others)} more, overlapped or within {NEAR_MM:.0f} mm"
    return section(
        f"Where the {subject} lies",
        "",
        tag("p", tag("strong", lead)),
        table(HEADINGS, rows),
        slice_row(figures),
        quiet(
            f"{GUIDES[subject]} Inside it the labels are carried on from the brain around it, so a "
            "structure that it has only pushed aside may be listed as overlapped."
        ),
        folded(more, table(HEADINGS, (_row(each.name, each) for each in others))) if others else "",
    )


def _foci(mask: Volume, head_frame: np.ndarray) -> list[tuple[np.ndarray, float]]:
    """A centre in the head's frame and a picture's width, for the largest foci that lie apart."""
    parts, _ = ndimage.label(mask.array, np.ones((3, 3, 3)))
    owners = parts[parts > 0]
    points = apply_affine(np.linalg.inv(head_frame), mask.to_world(np.argwhere(parts)))
    foci: list[tuple[np.ndarray, float]] = []
    for label in np.argsort(-np.bincount(owners)[1:], kind="stable") + 1:
        own = points[owners == label]
        # The middle of a ring or a crescent lies outside it.
        middle = own[np.argmin(np.linalg.norm(own - np.median(own, axis=0), axis=1))]
        if all(np.linalg.norm(middle - centre) > FOCI_APART_MM for centre, _ in foci):
            foci.append((middle, min(2 * (np.abs(own - middle).max() + SURROUNDINGS_MM), VIEW_MM)))
        if len(foci) == MOST_FOCI:
            break
    return foci


def _row(name: str, contact: Contact) -> list[str]:
    if not contact.overlap_ml:
        return [name, f"none, {contact.distance_mm:.1f} mm away", "", ""]
    share = contact.share_of_structure
    of_structure = "" if share is None else _percent(share)
    return [name, f"{contact.overlap_ml:.2f} mL", _percent(contact.share_of_lesion), of_structure]


def _percent(share: float) -> str:
    return f"{share:.0%}" if share >= 0.01 else "under 1%"
