"""The subtraction and its regions as nodes."""

import numpy as np

from ...change import ChangeMap
from .nodes import Nodes
from .outputs import SUBTRACTION
from .segments import Segment, add_segments, new_segmentation, tight
from .volumes import fill

REGIONS = "change_regions"
SUBTRACTION_NAME = "Subtraction (follow-up minus baseline)"
RANGE_PERCENT = 60.0  # of white matter: from black to mid-grey, and from there to white
DIRECTIONS = {
    "increase": Segment("increase", "Increased signal", (1.0, 0.5, 0.1), 1),
    "decrease": Segment("decrease", "Decreased signal", (0.2, 0.65, 1.0), 2),
}


def add_maps(nodes: Nodes, change: ChangeMap) -> None:
    node = nodes.ensure(SUBTRACTION, "vtkMRMLScalarVolumeNode", SUBTRACTION_NAME)
    fill(node, change.subtraction, window=(-RANGE_PERCENT, RANGE_PERCENT))
    values = np.zeros(len(change.regions) + 1, np.uint8)
    for region in change.regions:
        values[region.label] = DIRECTIONS[region.direction].label
    regions = new_segmentation(nodes, REGIONS, "Regions of change", change.labels)
    if labels := tight(change.labels.with_array(values[change.labels.array])):
        add_segments(regions, labels, DIRECTIONS.values())
