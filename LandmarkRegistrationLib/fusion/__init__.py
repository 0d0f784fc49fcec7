"""Registration across modalities, by edges and ridges (Maintz, van den Elsen and Viergever)."""

from .alignment import Aligner
from .cranium import Cranium, find_cranium
from .features import FEATURES
from .outputs import file_names, save_fusion
from .pipeline import fuse
from .result import FusionResult
