"""What the headers say of a series' sequence.

Acquisition parameters come first, since they are the scanner's own. A description is whatever
someone typed, so it decides only what they leave open. The limits on the timing are the usual
ranges of head protocols at 1.5 and 3 T.
"""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from .tags import Tags

OWN_MODEL = "landmarkreg"  # the maker's model name in the series that we derive
FLAIR_INVERSION_MS = 1400.0  # nulling fluid takes 1600 to 2800 ms
STIR_INVERSION_MS = 300.0  # nulling fat takes 150 to 250 ms
LONG_ECHO_MS = 60.0  # T2 weighting in a spin echo
SUSCEPTIBILITY_ECHO_MS = 13.0  # T2* weighting in a gradient echo
GRADIENT_ECHO_MS = 6.0  # no spin echo is this short
SHORT_REPETITION_MS = 1200.0  # T1 weighting in a spin echo
BALANCED_REPETITION_MS, BALANCED_FLIP_DEGREES = 12.0, 35.0  # CISS and FIESTA: bright fluid


class Protocol(NamedTuple):
    """``name`` may identify a patient. A time or an angle that is not stated is 0."""

    name: str
    modality: str
    body_part: str
    image_type: tuple[str, ...]
    technique: tuple[str, ...]
    is_own: bool
    echo_ms: float
    repetition_ms: float
    inversion_ms: float
    flip_degrees: float


def _any_word(words: str) -> re.Pattern[str]:
    """A match may not begin or end between two Latin letters. Other scripts have no such ends."""
    edge = "(?:(?<![a-z])|(?![a-z]))"
    return re.compile(f"{edge}(?:{'|'.join(words.split())}){edge}")


_BY_IMAGE_TYPE = {
    "localiser": {"LOCALIZER"},
    "diffusion": {"DIFFUSION", "ADC", "EADC", "TRACEW", "FA"},
    "perfusion": {"PERFUSION", "ASL", "FMRI", "MOSAIC"},
    "angiography": {"ANGIO", "TOF", "FLOW_ENCODED"},
    "derived": {
        *("MIP", "MNIP", "MINIP", "MAX_IP", "MIN_IP", "PROJECTION IMAGE", "SCREEN SAVE"),
        *("SUB", "SUBTRACTION", "P", "PHASE", "T1 MAP", "T2 MAP", "FAT", "OPP_PHASE"),
    },
}
_BY_NAME = {
    "localiser": _any_word(r"locali[sz]\w* loc scout survey smartbrain calibration 3.?plane 定位"),
    "diffusion": _any_word(r"[de]?dwi dti e?adc tracew? diffus\w* difus\w* diff 弥散 拡散"),
    "perfusion": _any_word(r"perf perfus\w* pwi dsc dce p?c?asl r?cb[vf] bold fmri"),
    "susceptibility": _any_word(r"swi swip swan t2\* t2.?star hemo"),
    "angiography": _any_word(r"tof mra mrv angio\w*"),
    "derived": _any_word(r"sub(?!-) subtra\w* mip minip map"),
}
_WEIGHTINGS = {  # in order: a "T1 FLAIR" is a T1, and a "T2 FLAIR" a FLAIR
    "T1": re.compile(r"(?<![a-ce-z])[es]?[tт]1(?!\d)|mp.?2?rage|bravo|spgr|(?<![a-z])(tfl|vibe)"),
    "FLAIR": re.compile(r"flair|dark.?fluid|da.fl"),
    "T2": re.compile(r"(?<![a-ce-z])[es]?[tт]2(?!\d)|(?<![a-z])(ciss|fiesta|stir)"),
    "PD": _any_word(r"pdw? dp proton"),
}
_NOT_HEAD = _any_word(r"[ctl]?spine [hbl]ws rachis chest thorax abdomen pelvis")
_HEAD = _any_word(r"head\w* brain skull")
_AGENT = r"(?:km|gd|gad|gado\w*|ce|mdc|civ|cte|[ck]ontrast\w*|inj\w*|контраст\w*)"
_WITHOUT = "(?:pre|no|non|without|wo|w.o|ohne|vor|sans|avant|sin|sem|senza|zonder|bez|без)"
_TREATMENT = r"(?![\W_]?(?:op|surg|treat|rt|srs))"
# In order: "without contrast" holds "contrast", and "+C pre-biopsy" holds "pre".
_CONTRAST_WORDS = (
    (_any_word(rf"{_WITHOUT}[\W_]*(?:c|{_AGENT}) 平扫 単純 [非未]造影 造影前 조영.?전"), False),
    (_any_word(rf"(?:post)?{_AGENT} \+\s?[cс] c\s?\+ 造影 增强 增強 조영"), True),
    (_any_word(rf"pre{_TREATMENT} nati[vf]\w* plain unenhanced"), False),
    (_any_word(f"post{_TREATMENT}"), True),
)


def read_protocol(tags: Tags) -> Protocol:
    technique = [*tags.words("ScanningSequence"), *tags.words("EchoPulseSequence")]
    if tags.text("EchoPlanarPulseSequence") == "YES":
        technique.append("EP")
    image_type = tags.words("FrameType") or tags.words("ImageType")
    technique += tags.words("AcquisitionContrast") + tags.words("ComplexImageComponent")
    technique += ["ANGIO"] * (tags.text("AngioFlag") == "Y")
    technique += ["DIFFUSION"] * (tags.number("DiffusionBValue") > 0)
    return _shared(
        tags.text("SeriesDescription") or tags.text("ProtocolName"),
        tags.text("Modality"),
        tags.text("BodyPartExamined"),
        tuple(image_type),
        tuple(technique),
        tags.text("ManufacturerModelName") == OWN_MODEL,
        tags.number("EffectiveEchoTime", "EchoTime"),
        tags.number("RepetitionTime"),
        tags.number("InversionTimes", "InversionTime"),
        tags.number("FlipAngle"),
    )


_shared = lru_cache(64)(Protocol)  # one object for all the slices of a series


def sequence_of(protocol: Protocol) -> str:
    """One of ``SEQUENCES``, a word for a series that shows no plain anatomy, or empty."""
    name, marks = _folded(protocol.name), {*protocol.image_type[2:], *protocol.technique}
    if protocol.is_own:
        return "derived"
    if stated := [kind for kind, words in _BY_IMAGE_TYPE.items() if marks & words]:
        return stated[0]
    place = f"{protocol.body_part.lower()} {name}"
    if _NOT_HEAD.search(place) and not _HEAD.search(place):
        return "not of the head"
    if other := [kind for kind, words in _BY_NAME.items() if words.search(name)]:
        return other[0]
    if protocol.modality not in ("MR", "OT", ""):
        return "CT" if protocol.modality == "CT" else "neither MR nor CT"
    named = next((kind for kind, words in _WEIGHTINGS.items() if words.search(name)), "")
    timed = _by_timing(protocol)
    # Some scanners leave out the inversion time, without which a FLAIR reads as a T2, and a
    # prepared T1 as proton density.
    if not protocol.inversion_ms and (timed, named) in (("T2", "FLAIR"), ("PD", "T1")):
        return named
    return timed or named


def named_contrast(protocol: Protocol) -> bool | None:
    """Whether the description says that contrast was given; None if it says neither."""
    name = _folded(protocol.name)
    return next((given for words, given in _CONTRAST_WORDS if words.search(name)), None)


def _by_timing(protocol: Protocol) -> str:
    echo, repetition, inversion = protocol.echo_ms, protocol.repetition_ms, protocol.inversion_ms
    technique = set(protocol.technique)
    if "EP" in technique:
        return "echo-planar"
    if not (echo and repetition):
        return ""
    if technique & {"GR", "GRADIENT"} or echo < GRADIENT_ECHO_MS:
        if echo >= SUSCEPTIBILITY_ECHO_MS:
            return "susceptibility"
        is_fast = repetition < BALANCED_REPETITION_MS
        return "T2" if is_fast and protocol.flip_degrees >= BALANCED_FLIP_DEGREES else "T1"
    if 0 < inversion < STIR_INVERSION_MS:
        return "T2"
    if echo >= LONG_ECHO_MS:
        untimed = "IR" in technique and not inversion
        return "FLAIR" if inversion >= FLAIR_INVERSION_MS or untimed else "T2"
    return "T1" if inversion or "IR" in technique or repetition < SHORT_REPETITION_MS else "PD"


def _folded(name: str) -> str:
    """In lower case and without accents, so that "pré" is "pre"."""
    letters = unicodedata.normalize("NFKD", name.casefold())
    return unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", letters))
