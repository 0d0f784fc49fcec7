"""Keeping a node of the user's out of the views that show another scan, until it is freed.

Slicer gives no notice before it saves, so the node itself holds a note of how it was found.
"""

import json
from collections.abc import Sequence
from typing import Any

from .nodes import MODULE, Nodes

FOUND = f"{MODULE}.Found"


def confine(display: Any, views: Sequence[str]) -> None:
    """``views`` are IDs. The node appears in none that it was not in before."""
    if display.GetVisibility():
        display.SetAttribute(FOUND, json.dumps(display.GetViewNodeIDs()))
        if allowed := list(filter(display.IsDisplayableInView, views)):
            display.SetViewNodeIDs(allowed)
        else:
            display.SetVisibility(False)


def free_all(nodes: Nodes) -> None:
    for display in nodes.of_class("vtkMRMLDisplayNode"):
        if found := display.GetAttribute(FOUND):
            display.RemoveAttribute(FOUND)
            display.SetViewNodeIDs(json.loads(found))
            display.SetVisibility(True)
