"""The subtraction and its regions as nodes."""

import numpy as np

from ...change import ChangeMap
from .nodes import Nodes
from .outputs import REGIONS, SCAN_COLOURS, SUBTRACTION, VOLUME
from .segments import Segment, add_segments, new_segmentation, tight
from .volumes import fill

SUBTRACTION_WINDOW = (-60.0, 60.0)  # percent of white matter
DIRECTIONS = {
    "increase": Segment("increase", "Increased signal", SCAN_COLOURS[1], 1),
    "decrease": Segment("decrease", "Decreased signal", SCAN_COLOURS[0], 2),
}


def add_maps(nodes: Nodes, change: ChangeMap, earlier: ChangeMap | None = None) -> None:
    """Against an ``earlier`` follow-up there are no regions: those need the baseline."""
    subtraction = change.subtraction
    if earlier is not None:
        subtraction = subtraction.with_array(subtraction.array - earlier.subtraction.array)
    node = nodes.ensure(SUBTRACTION, VOLUME, "")
    node.SetName(f"Subtraction (follow-up minus {'previous visit' if earlier else 'baseline'})")
    fill(node, subtraction, window=SUBTRACTION_WINDOW)
    if earlier is not None:
        nodes.remove(REGIONS)
        return
    values = np.zeros(len(change.regions) + 1, np.uint8)
    for region in change.regions:
        values[region.label] = DIRECTIONS[region.direction].label
    regions = new_segmentation(nodes, REGIONS, "Regions of change", change.labels)
    if labels := tight(change.labels.with_array(values[change.labels.array])):
        add_segments(regions, labels, DIRECTIONS.values())
