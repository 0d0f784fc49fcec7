"""Fitting a labelled brain atlas to a scan (Cuisenaire et al. 1996)."""

from .folder import find_atlas_files
from .measures import find_contacts
from .outputs import file_names, save_atlas_result
from .pipeline import fit_atlas
from .result import AtlasResult
