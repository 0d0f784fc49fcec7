"""What changed between aligned visits: maps, regions and lesions. See docs/change.md."""

from .lesions import Lesion, visit_name
from .maps import ChangeMap, Region
from .outputs import file_names, save_change
from .pipeline import compare_visits, measure_change, measure_lesion
from .report import region_cells, side_of, size_cells, slice_numbers
from .result import ChangeResult, size_fields
from .sizes import Size, measure_outline
