"""What changed between aligned visits: maps, regions and lesions. See docs/change.md."""

from .editing import join_lesions, redraw_lesion, split_lesion
from .lesions import Event, Lesion, Status, summed, visit_name
from .linking import link_lesions, share_within
from .maps import ChangeMap, Region
from .outputs import file_names, save_change
from .pipeline import (
    compare_visits,
    measure_change,
    measure_diameter,
    measure_drawn,
    measure_lesion,
)
from .report import region_cells, side_of, size_cells, slice_numbers
from .result import ChangeResult, size_fields
from .sizes import Size, measure_outline
from .uncertainty import with_uncertainty
