"""Plain values that are saved with the scene beside the state, each with a format of its own."""

import dataclasses
import json
from functools import lru_cache
from typing import Any

from ...core.plain import to_plain
from ...core.result import Result
from .nodes import Nodes

FORMAT = 1


class Record:
    """One that is damaged, or of a later release, reads as empty: its work can be run again."""

    def __init__(self, nodes: Nodes, name: str) -> None:
        self._nodes, self._name = nodes, name
        self._parse = lru_cache(maxsize=1)(_parse)

    def read(self) -> dict[str, Any]:
        """The same object for as long as the record is the same."""
        return self._parse(self._nodes.read(self._name))

    def write(self, fields: dict[str, Any]) -> None:
        if fields or self._nodes.read(self._name):
            text = json.dumps(to_plain(fields | {"format": FORMAT})) if fields else ""
            self._nodes.write(self._name, text)


def _parse(text: str) -> dict[str, Any]:
    try:
        fields = json.loads(text)
        return fields if fields["format"] <= FORMAT else {}
    except (ValueError, KeyError, TypeError):
        return {}


def judgement(result: Result) -> dict[str, Any]:
    """What every result has: ``verdict``, ``reasons`` and ``warnings``."""
    return {each.name: to_plain(getattr(result, each.name)) for each in dataclasses.fields(Result)}
