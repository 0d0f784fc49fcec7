"""The state as the text that a saved scene holds. Every later release must read each format."""

import json
from base64 import b64decode, b64encode
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from ...core.errors import InputError
from ...core.landmarks import Landmark
from ...core.plain import from_plain, to_plain
from ...elastic import Pairs
from .state import Alignment, Matches, Settings, State

FORMAT = 1
DAMAGED = "The registration saved in this scene is damaged; run it again."


def format_state(state: State | None, settings: Settings) -> str:
    document: dict[str, Any] = {"format": FORMAT, "settings": to_plain(settings)}
    if state is not None:
        sets = {"detected": state.detected, "automatic": state.automatic, "manual": state.manual}
        document["sets"] = {name: _fields(each) for name, each in sets.items() if each}
        # Written once, as every set that has matches has those of the same two scans.
        if matches := next((each.matches for each in sets.values() if each and each.matches), None):
            document["matches"] = _packed(matches)
        document |= {"active": state.active, "extents": state.extents.tolist()}
    return json.dumps(document)


def format_visits(states: Sequence[State], shown: int) -> str:
    """The follow-ups besides the one ``shown`` (from 1), which has the text of ``format_state``."""
    others = [format_state(each, Settings()) for n, each in enumerate(states, 1) if n != shown]
    return json.dumps({"format": FORMAT, "shown": shown, "others": others}) if others else ""


def parse_visits(text: str, state: State) -> tuple[list[State], int]:
    """Every follow-up's state, and the place from 1 of ``state`` among them."""
    try:
        document: Any = json.loads(text) if text else {"shown": 1, "others": []}
        others, place = [parse_state(each)[0] for each in document["others"]], document["shown"] - 1
        return list(filter(None, [*others[:place], state, *others[place:]])), place + 1
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(DAMAGED) from error


def parse_state(text: str) -> tuple[State | None, Settings]:
    if not text:
        return None, Settings()
    try:
        document = json.loads(text)
        if document["format"] <= FORMAT:
            return _state(document), from_plain(Settings, dict(document["settings"]))
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(DAMAGED) from error
    raise InputError("This scene was saved by a later release; update the extension to open it.")


def _state(document: dict[str, Any]) -> State | None:
    if "sets" not in document:
        return None
    matches = _unpacked(document["matches"]) if "matches" in document else None
    sets = {name: _alignment(each, matches) for name, each in dict(document["sets"]).items()}
    extents = np.array(document["extents"], float).reshape(2, 8, 3)
    return State(
        sets["detected"], sets["automatic"], extents, sets.get("manual"), document["active"]
    )


def _fields(alignment: Alignment) -> dict[str, Any]:
    return {
        "landmarks": [[_point_fields(p) for p in each.values()] for each in alignment.landmarks],
        "excluded": sorted(alignment.excluded),
        "matrix": to_plain(alignment.matrix),
        "outcome": alignment.outcome,
        "current": alignment.current,
        "matched": alignment.matches is not None,
        "warp": (warp := alignment.warp) and {"asked": warp.asked, "outcome": warp.outcome},
    }


@lru_cache(maxsize=1)
def _packed(matches: Matches) -> dict[str, Any]:
    """The numbers as one piece of text, since the state is written at every step of a drag."""
    pairs = matches.pairs
    numbers = np.column_stack([pairs.fixed, pairs.moving, pairs.uncertainty_mm]).astype("<f8")
    packed = b64encode(numbers.tobytes()).decode()
    return {"labels": list(pairs.labels), "numbers": packed, "smoothing": matches.smoothing}


def _unpacked(given: dict[str, Any]) -> Matches:
    labels = np.array(given["labels"], object)
    numbers = np.frombuffer(b64decode(given["numbers"]), "<f8").reshape(len(labels), 7)
    pairs = Pairs(labels, numbers[:, :3], numbers[:, 3:6], numbers[:, 6])
    return Matches(pairs, given["smoothing"])


def _point_fields(landmark: Landmark) -> dict[str, Any]:
    names = ("position", "status", "uncertainty_mm") if landmark.placed else ()
    return {name: getattr(landmark, name) for name in ("label", "note", *names)}


def _alignment(given: dict[str, Any], matches: Matches | None) -> Alignment:
    matrix = None if given["matrix"] is None else np.array(given["matrix"], float).reshape(4, 4)
    matches = matches if given.get("matched") else None
    return from_plain(Alignment, given, matrix=matrix, matches=matches)
