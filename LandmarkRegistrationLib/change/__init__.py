"""What changed between aligned visits: maps, regions and lesions. See docs/change.md."""

from .cells import LESION_HEADINGS, lesion_cells, region_cells, visit_cells
from .editing import EDITED, join_lesions, redraw_lesion, split_lesion
from .findings import Findings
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
from .places import side_of, slice_numbers
from .result import ChangeResult, Visit, size_fields
from .sizes import Size, measure_outline
from .summary import headline, summary_sentences
from .uncertainty import with_uncertainty
